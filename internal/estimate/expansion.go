package estimate

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/dataset"
	"apefit/internal/expr"
	"apefit/internal/regressor"
	"apefit/internal/system"
	"apefit/model"
)

// expansion is the model as regressions with one free coefficient a term, Y = Σ θᵢ·Φᵢ. The model says θ = g(x).
//
// An unknown inside a signal, such as a delay, is fixed at its value z₀ in the columns. One more column holds the
// equation's slope by it, and has the coefficient z − z₀.
type expansion struct {
	equations    []model.Equation // a term's Parameter is its coefficient's index
	columns      [][]regressor.Equation
	coefficients []coefficient
}

// coefficient is one entry of g.
type coefficient struct {
	node        *expr.Node
	log         *dataset.Log // whose unknowns it takes
	name        string
	slope, auto bool // it is a step z − z₀; z is an auto value
}

// expand returns the regressions at the unknowns x. With the coefficients of an earlier one, it adds the columns of slopes.
func (p *problem) expand(x, earlier []float64) *expansion {
	e := &expansion{columns: make([][]regressor.Equation, len(p.data.Logs))}
	if p.plain() {
		for i, u := range p.data.Model.Unknowns { // in their own order
			e.index(&expr.Node{Op: expr.Parameter, Index: i, Text: u.Name}, p.data.Logs[0], u.Name)
		}
	}
	for _, equation := range p.data.Model.Equations {
		e.equations = append(e.equations, model.Equation{Text: equation.Text, Order: equation.Order, Known: model.Term(system.Describe(-1, equation.Known))})
		for k := range e.columns {
			e.columns[k] = append(e.columns[k], regressor.Equation{Order: equation.Order})
		}
		for _, term := range equation.Terms {
			for _, logs := range p.groups(term.Coefficient) {
				name := p.nameOf(term.Coefficient, logs[0])
				e.add(model.Term(system.Describe(e.index(term.Coefficient, logs[0], name), term.Signal)), logs, func(*dataset.Log) *expr.Node { return term.Signal })
			}
		}
		for k := range e.columns {
			columns := &e.columns[k][len(e.equations)-1].Columns
			*columns = append(*columns, equation.Known)
		}
	}
	for i := range e.equations {
		if earlier != nil {
			p.addSlopes(e, i, x, earlier)
		}
	}
	return e
}

// groups returns all logs together, or each alone if n has a per-log parameter.
func (p *problem) groups(n *expr.Node) [][]*dataset.Log {
	if slices.ContainsFunc(system.UnknownsIn(n), func(i int) bool { return p.data.Model.Unknowns[i].PerLog }) {
		return slices.Collect(slices.Chunk(p.data.Logs, 1))
	}
	return [][]*dataset.Log{p.data.Logs}
}

// nameOf writes an expression with the names that its unknowns have on a log.
func (p *problem) nameOf(n *expr.Node, l *dataset.Log) string {
	return expr.Replace(n, func(m *expr.Node) *expr.Node {
		if m.Op != expr.Parameter {
			return nil
		}
		return (&expr.Node{Op: m.Op, Index: m.Index, Text: p.data.Unknowns[l.Place(m.Index)].Name}).With()
	}).String()
}

// index returns the place of a coefficient. Equations share one, but no equation has it twice.
func (e *expansion) index(n *expr.Node, l *dataset.Log, name string) int {
	i := slices.IndexFunc(e.coefficients, func(c coefficient) bool { return c.name == name && c.log == l })
	if last := len(e.equations) - 1; i < 0 || !n.HasUnknown() || last >= 0 && slices.ContainsFunc(e.equations[last].Terms, func(t model.Term) bool { return t.Parameter == i }) {
		i, e.coefficients = len(e.coefficients), append(e.coefficients, coefficient{node: n, log: l, name: name})
	}
	return i
}

// add gives the last equation a term whose column is 0 outside some logs.
func (e *expansion) add(term model.Term, logs []*dataset.Log, signal func(*dataset.Log) *expr.Node) {
	e.insert(len(e.equations)-1, term, logs, signal)
}

func (e *expansion) insert(equation int, term model.Term, logs []*dataset.Log, signal func(*dataset.Log) *expr.Node) {
	at := len(e.equations[equation].Terms)
	e.equations[equation].Terms = append(e.equations[equation].Terms, term)
	for k := range e.columns {
		column := expr.Constant(0)
		if i := slices.IndexFunc(logs, func(l *dataset.Log) bool { return l.Index == k }); i >= 0 {
			column = signal(logs[i])
		}
		e.columns[k][equation].Columns = slices.Insert(e.columns[k][equation].Columns, at, column)
	}
}

// addSlopes adds to an equation ∂(Σ θᵢ·Φᵢ − Y)/∂z, for each unknown z inside its signals.
func (p *problem) addSlopes(e *expansion, equation int, x, theta []float64) {
	source, terms := p.data.Model.Equations[equation], e.equations[equation].Terms
	columns := make([][]*expr.Node, len(e.columns))
	for k := range columns {
		columns[k] = slices.Clone(e.columns[k][equation].Columns)
	}
	for _, z := range innerUnknowns(source) {
		leaf := (&expr.Node{Op: expr.Parameter, Index: z}).With()
		moved := func(l *dataset.Log) (sum *expr.Node) {
			for c, column := range columns[l.Index] {
				factor := -1.0
				if c < len(terms) {
					factor = cmp.Or(theta[terms[c].Parameter], 1)
				}
				if slices.Contains(system.UnknownsIn(column), z) {
					sum = expr.Sum(sum, expr.New(expr.Mul, expr.Constant(factor), column))
				}
			}
			return expr.OrZero(sum)
		}
		for _, logs := range p.groups(leaf) {
			place := logs[0].Place(z)
			below, above := p.nudge(place, x[place])
			name := p.data.Unknowns[place].Name
			term := model.Term(system.Describe(0, dependentPart(moved(logs[0]), z)))
			term.Text, term.Negated, term.Adjustable, term.Order = "the effect of "+name, false, false, 0 // no equation is solved for it
			term.Parameter = slices.IndexFunc(e.coefficients, func(c coefficient) bool { return c.name == name && c.slope })
			if term.Parameter < 0 {
				step := coefficient{expr.New(expr.Sub, leaf, expr.Constant(x[place])), logs[0], name, true, place >= p.data.Parameters}
				term.Parameter, e.coefficients = len(e.coefficients), append(e.coefficients, step)
			}
			e.insert(equation, term, logs, func(l *dataset.Log) *expr.Node { return system.Secant(dependentPart(moved(l), z), z, below, above) })
		}
	}
}

// replayed returns the setting for a replay, which holds the auto values at their estimates. Their slopes, the dearest
// columns, then have nothing to add, and are 0.
func (p *problem) replayed(e *Estimate) dataset.Setting {
	setting := e.setting
	if !slices.ContainsFunc(e.form.coefficients, func(c coefficient) bool { return c.auto }) {
		return setting
	}
	setting.Unknowns, setting.Columns = slices.Concat(setting.Unknowns[:p.data.Parameters], e.Values[p.data.Parameters:]), nil
	for _, equations := range e.form.columns {
		equations = slices.Clone(equations)
		for i := range equations {
			equations[i].Columns = slices.Clone(equations[i].Columns)
			for c, term := range e.form.equations[i].Terms {
				if e.form.coefficients[term.Parameter].auto {
					equations[i].Columns[c] = expr.Constant(0)
				}
			}
		}
		setting.Columns = append(setting.Columns, equations)
	}
	return setting
}

// dependentPart returns the addends of n that an unknown acts on.
func dependentPart(n *expr.Node, unknown int) *expr.Node {
	return expr.OrZero(expr.Addends(n, func(m *expr.Node) int {
		if slices.Contains(system.UnknownsIn(m), unknown) {
			return 1
		}
		return 0
	})[1])
}

// innerUnknowns returns those that stand inside an equation's signals, as the model counts them.
func innerUnknowns(e system.Equation) []int {
	signals := []*expr.Node{e.Known}
	for _, term := range e.Terms {
		signals = append(signals, term.Signal)
	}
	return system.UnknownsIn(expr.New(expr.Add, signals...))
}

// function returns g, with its Jacobian.
func (e *expansion) function() func(x []float64) (values []float64, jacobian *mat.Dense) {
	type group struct {
		places   []int
		evaluate func([]float64) ([]float64, [][]float64)
	}
	var groups []group
	done := map[*dataset.Log]bool{}
	for _, first := range e.coefficients {
		if done[first.log] {
			continue
		}
		done[first.log] = true
		var places []int
		var nodes []*expr.Node
		for i, c := range e.coefficients {
			if c.log == first.log {
				places, nodes = append(places, i), append(nodes, c.node)
			}
		}
		groups = append(groups, group{places, first.log.Function(nodes...)})
	}
	return func(x []float64) ([]float64, *mat.Dense) {
		values, jacobian := make([]float64, len(e.coefficients)), mat.NewDense(len(e.coefficients), len(x), nil)
		for _, g := range groups {
			own, gradients := g.evaluate(x)
			for k, i := range g.places {
				values[i] = own[k]
				jacobian.SetRow(i, gradients[k])
			}
		}
		return values, jacobian
	}
}

func (e *expansion) nodes() (nodes []*expr.Node) {
	for _, c := range e.coefficients {
		nodes = append(nodes, c.node)
	}
	return nodes
}

func (e *expansion) names() (names []string) {
	for _, c := range e.coefficients {
		names = append(names, c.name)
	}
	return names
}
