package model

import (
	"maps"
	"slices"
	"strings"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
	"apefit/internal/regressor"
	"apefit/internal/system"
)

// Equation is one equation as the regression Y = Σ θ·Φ.
type Equation struct {
	Text string
	// Order is that of the highest derivative that stands outside every function and product of signals.
	Order int
	Known Term   // Y
	Terms []Term // in the order of the parameters; none if the equation serves only for simulation
	// Left and Right are what the paper calls ẋ and φ: Y = Left − Right.
	Left, Right string
}

// Term is what one parameter multiplies, or the known part.
type Term struct {
	Parameter  int    // −1 for the known part
	Text       string // without a leading minus
	Negated    bool
	Sources    []string // the columns that it is made of, sorted
	Held       bool     // all of them are held signals
	Adjustable bool     // auto values act on all of it that varies
	Switches   bool     // it has a sign, a comparison or another step in it
}

// String returns the term with its sign.
func (t Term) String() string {
	if t.Negated {
		return "-" + t.Text
	}
	return t.Text
}

type equation struct {
	Equation
	source  *entry
	sides   []*expr.Node
	columns []*expr.Node // Φ, then Y
}

// Equations returns the equations, split.
func (s *Spec) Equations() []Equation {
	var equations []Equation
	for _, e := range s.equations {
		equations = append(equations, e.Equation)
	}
	return equations
}

func (s *Spec) walkEquations(visit func(*expr.Node) bool) {
	for _, e := range s.equations {
		e.sides[0].Walk(visit)
		e.sides[1].Walk(visit)
	}
}

// define resolves every expression of the spec, and checks that they fit together.
func (s *Spec) define(equations, where *entry) error {
	r := &resolver{Spec: s}
	for _, kind := range []nameKind{constantName, signalName, derivedName} {
		for _, d := range s.defined[kind] {
			if err := r.complete(d, nil); err != nil {
				return err
			}
		}
	}
	if equations.kind == scalar && strings.HasPrefix(equations.text, "-") && !strings.Contains(equations.document.lines[equations.line-1], ":") {
		return equations.errorf("a list's dash needs a space after it; without one, it is a minus sign")
	}
	sources := equations.asList()
	if len(sources) > maxEquations {
		return equations.errorf("the spec has %d equations, beyond the limit of %d", len(sources), maxEquations)
	}
	size, terms := 0, 0
	for _, source := range sources {
		e, err := r.equation(source)
		if err != nil {
			return source.locate(err)
		}
		size, terms = size+e.sides[0].Size()+e.sides[1].Size(), terms+len(e.Terms)
		if size > expr.MaxSize {
			return source.errorf("written out in full, the equations are beyond the limit of %d operations and operands", expr.MaxSize)
		}
		if terms > maxTerms {
			return source.errorf("counting a parameter once in each equation that has it, the spec is beyond the limit of %d", maxTerms)
		}
		s.equations = append(s.equations, e)
	}
	if where != nil {
		var err error
		if s.where, err = r.read(where); err != nil {
			return err
		}
		if !s.where.Varies() {
			return where.errorf("this is the same on every row; where takes a condition, such as 35 < time < 65")
		}
		s.Where = where.text
		if s.where.HasParameter() || s.where.Find(isAuto) != nil {
			return where.errorf("where picks the rows before anything is fitted, so it cannot use a parameter or an auto value")
		}
	}
	if err := s.checkParametersUsed(); err != nil {
		return err
	}
	if err := s.checkStrayOptions(); err != nil {
		return err
	}
	s.system = &system.Model{Where: s.where, CheckTimings: s.checkTimings}
	for _, e := range s.equations {
		s.system.Equations = append(s.system.Equations, system.Equation{Left: e.sides[0], Right: e.sides[1], Equation: regressor.Equation{Order: e.Order, Columns: e.columns}})
	}
	return s.assignRoles()
}

func (s *Spec) checkParametersUsed() error {
	used := make([]bool, len(s.Parameters))
	for _, e := range s.equations {
		for _, t := range e.Terms {
			used[t.Parameter] = true
		}
	}
	if i := slices.Index(used, false); i >= 0 {
		name := s.Parameters[i].Name
		return s.names[name].key.errorf("the parameter %s is unused: no equation depends on it; use it, or remove it from parameters", name)
	}
	return nil
}

func (r *resolver) equation(source *entry) (*equation, error) {
	if source.kind != scalar {
		return nil, source.errorf("an equation is one line of text, such as der(v) = u - c*v; put quotes around one that has a colon")
	}
	sides, err := expr.ParseEquation(source.text)
	if err != nil {
		return nil, err
	}
	var parts [2]expr.Parts
	for i := range sides {
		if sides[i], err = r.resolve(sides[i], source); err != nil {
			return nil, err
		}
		if parts[i], err = expr.Split(sides[i]); err != nil {
			return nil, err
		}
	}
	if parts[0][expr.Known] == nil {
		parts[0], parts[1] = parts[1], parts[0]
	}
	left, right := parts[0][expr.Known], parts[1][expr.Known]
	if left == nil {
		return nil, source.errorf("every term has a parameter, so all of them being 0 would fit; only their ratios can be found: make one a constant, or divide by it")
	}
	if !sides[0].Varies() && !sides[1].Varies() {
		return nil, source.errorf("this equation uses nothing from the log")
	}
	e := &equation{source: source, sides: sides}
	e.Text, e.Left, e.Right = strings.Join(strings.Fields(source.text), " "), left.String(), expr.OrZero(right).String()
	terms := parts[1].Minus(parts[0])
	for _, i := range slices.Sorted(maps.Keys(terms))[1:] { // the first is the known part
		e.Terms, e.columns = append(e.Terms, describe(i, terms[i])), append(e.columns, terms[i])
	}
	known := expr.Sum(left, expr.Negative(right))
	e.Known, e.columns = describe(expr.Known, known), append(e.columns, known)
	for _, column := range e.columns {
		for order := range expr.ByOrder(column) {
			e.Order = max(e.Order, order)
		}
	}
	return e, nil
}

func describe(parameter int, n *expr.Node) Term {
	t := Term{Parameter: parameter, Text: n.String(), Sources: n.Columns(), Held: n.Varies() && evaluator.IsHeld(n)}
	t.Switches = n.Find(func(m *expr.Node) bool {
		return m.Varies() && (m.Op >= expr.Less && m.Op <= expr.If || m.Op == expr.Call && slices.Contains([]string{"sign", "floor", "ceil", "round", "mod"}, m.Text))
	}) != nil
	fixed := expr.Addends(n, func(m *expr.Node) int { return map[bool]int{true: 1}[m.Find(isAuto) != nil] })[0]
	t.Adjustable = n.Find(isAuto) != nil && (fixed == nil || !fixed.Varies() || fixed.Find(isAuto) != nil)
	if n.Op == expr.Neg {
		t.Text, t.Negated = n.Args[0].Operand(), true
	}
	return t
}
