package model

import (
	"slices"
	"strings"

	"apefit/internal/expr"
	"apefit/internal/system"
)

// Equation is one equation as the regression Y = Σ θ·Φ. In a model that has no such form, because of a hidden state or
// of how its parameters enter, it has no Terms: Left and Right are then its sides, and Known is their difference.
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
	Order      int      // of its highest derivative outside every function and product of signals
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
	source   *entry
	sides    []*expr.Node
	implicit bool // made by integral()
}

// Equations returns the equations, split.
func (s *Spec) Equations() []Equation {
	var equations []Equation
	for _, e := range s.equations {
		if !e.implicit {
			equations = append(equations, e.Equation)
		}
	}
	return equations
}

// trees returns one node that holds the equations and the states' initial values, for walks that visit each signal once.
func (s *Spec) trees() *expr.Node {
	var all []*expr.Node
	for _, e := range s.equations {
		all = append(all, e.sides...)
	}
	for _, state := range s.system.States {
		all = append(all, expr.OrZero(state.Initial))
	}
	return expr.New(expr.Add, all...)
}

func (r *resolver) readEquations(equations *entry) error {
	if equations.kind == scalar && strings.HasPrefix(equations.text, "-") && !strings.Contains(equations.document.lines[equations.line-1], ":") {
		return equations.errorf("a list's dash needs a space after it; without one, it is a minus sign")
	}
	sources := equations.asList()
	if len(sources) > maxEquations {
		return equations.errorf("the spec has %d equations, beyond the limit of %d", len(sources), maxEquations)
	}
	if len(sources) == 0 {
		return equations.errorf("the list of equations is empty; add one such as der(v) = u - c*v - k*y")
	}
	for _, source := range sources {
		e, err := r.equation(source)
		if err != nil {
			return source.locate(err)
		}
		r.equations = append(r.equations, e)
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
	for i := range sides {
		sides[i], err = r.resolve(sides[i], source)
		if err != nil {
			return nil, err
		}
	}
	if !sides[0].Varies() && !sides[1].Varies() {
		return nil, source.errorf("this equation uses nothing from the log")
	}
	return &equation{Equation: Equation{Text: strings.Join(strings.Fields(source.text), " ")}, source: source, sides: sides}, nil
}

// expand multiplies out the equations twice: in all unknowns for the solvers, and in the parameters alone for Y = ΦΘ.
func (s *Spec) expand() error {
	brief := s.trees().Size() > maxWrittenOut+1
	inUnknowns, inParameters := expr.NewExpander((*expr.Node).HasUnknown, brief), expr.NewExpander((*expr.Node).HasParameter, brief)
	var splits []*system.Expansion
	terms := 0
	for _, e := range s.equations {
		expansion, err := system.Expand(inUnknowns, e.sides[0], e.sides[1])
		split := expansion
		if err == nil && len(s.autos) > 0 {
			split, err = system.Expand(inParameters, e.sides[0], e.sides[1])
		}
		if err != nil {
			return e.source.locate(err)
		}
		_, addends := expansion.Terms()
		terms += len(addends)
		if terms > maxTerms {
			return e.source.errorf("counting a parameter once in each equation that has it, the spec is beyond the limit of %d", maxTerms)
		}
		e.Order = split.Order()
		full := system.Equation{Text: e.Text, Left: e.sides[0], Right: e.sides[1], Order: e.Order, Implicit: e.implicit}
		if !full.Left.HasState() && !full.Right.HasState() && e.Order <= system.MaxOrder {
			full.Known, full.Terms = expansion.Regression()
			if full.Known == nil {
				return e.source.errorf("this equation says nothing: the derivative of a constant is 0")
			}
		}
		s.system.Equations, splits = append(s.system.Equations, full), append(splits, split)
	}
	if err := s.checkAnchored(splits); err != nil {
		return err
	}
	s.split(splits)
	return s.checkParametersUsed(splits)
}

// split gives the equations their public form, which is Y = ΦΘ if all of them have it.
func (s *Spec) split(splits []*system.Expansion) {
	s.nonlinear = slices.IndexFunc(s.system.Equations, func(e system.Equation) bool { return e.Known == nil })
	if s.nonlinear < 0 {
		s.nonlinear = slices.IndexFunc(splits, func(split *system.Expansion) bool {
			known, terms := split.Terms()
			return known == nil || slices.ContainsFunc(terms, func(t system.Term) bool { return t.Coefficient.Op != expr.Parameter || t.Signal.HasParameter() })
		})
	}
	s.system.Linear = s.nonlinear < 0
	for i, e := range s.equations {
		left, right := e.sides[0], e.sides[1]
		if s.system.Linear {
			known, terms := splits[i].Terms()
			var columns []*expr.Node
			for _, t := range terms {
				e.Terms, columns = append(e.Terms, Term(system.Describe(t.Coefficient.Index, t.Signal))), append(columns, t.Signal)
			}
			s.system.Equations[i].Columns = append(columns, known)
			left, right = splits[i].Sides()
		}
		e.Left, e.Right = left.String(), expr.OrZero(right).String()
		e.Known = Term(system.Describe(expr.Known, expr.Sum(left, expr.Negative(right))))
	}
}

// checkAnchored refuses a model in which nothing sets the parameters' common scale.
func (s *Spec) checkAnchored(splits []*system.Expansion) error {
	if slices.ContainsFunc(splits[:len(s.Equations())], (*system.Expansion).Anchored) || slices.ContainsFunc(s.system.Unknowns, func(u system.Unknown) bool { return u.PriorStd > 0 }) {
		return nil
	}
	return s.equations[0].source.errorf("every term has a parameter, so all of them being 0 would fit; only their ratios can be found: make one a constant, or divide by it")
}

func (s *Spec) checkParametersUsed(splits []*system.Expansion) error {
	var all []*expr.Node
	for _, split := range splits {
		_, terms := split.Terms()
		for _, t := range terms {
			all = append(all, t.Coefficient, t.Signal)
		}
	}
	for _, state := range s.system.States {
		all = append(all, expr.OrZero(state.Initial))
	}
	used := parametersIn(expr.New(expr.Add, all...))
	for i, p := range s.Parameters {
		if !slices.Contains(used, i) {
			return s.names[p.Name].key.errorf("the parameter %s is unused: no equation depends on it; use it, or remove it from parameters", p.Name)
		}
	}
	return nil
}

// parametersIn returns the indices of the parameters in n, as they first occur.
func parametersIn(n *expr.Node) (indices []int) {
	n.Walk(func(m *expr.Node) bool {
		if m.Op == expr.Parameter && !slices.Contains(indices, m.Index) {
			indices = append(indices, m.Index)
		}
		return m.HasParameter()
	})
	return indices
}
