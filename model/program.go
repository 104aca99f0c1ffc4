package model

import (
	"math"
	"slices"

	"apefit/internal/expr"
	"apefit/internal/regressor"
	"apefit/internal/system"
)

// Sampling says what a column does between its samples.
type Sampling uint8

const (
	Smooth   Sampling = iota // it runs through them
	Held                     // it keeps each value until the next
	HeldMean                 // likewise, and what counts is its mean over a step
)

// Input is a column that a program needs, on the common clock.
type Input struct {
	Column    string
	Sampling  Sampling
	Period    float64 // at which an angle wraps, or 0
	WhereOnly bool    // it picks rows and is not in the equations
}

// Program is a spec whose names are bound to the columns of a log.
type Program struct {
	spec    *Spec
	inputs  []Input
	binding system.Binding
}

// Compile binds the spec to a log that has the given columns. Its errors are *Error.
// A spec that needs more of a log, through param, integral or a comparison with text, is for apefit.Fit alone.
func (s *Spec) Compile(columns []string) (*Program, error) {
	return s.Bind(system.Catalog{Columns: columns})
}

// Bind is how apefit's own stages compile the spec. Other callers want [Spec.Compile].
func (s *Spec) Bind(log system.Catalog) (*Program, error) {
	p := &Program{spec: s}
	p.binding = system.Binding{
		Model: s.system, Columns: map[string]string{}, Chosen: map[string]*expr.Node{}, Position: p.position,
		Values: slices.Repeat([]float64{math.NaN()}, len(s.system.Stored)),
	}
	b := newBinder(p, log)
	for _, e := range s.equations {
		held := Held
		if e.Order > 0 {
			held = HeldMean
		}
		for _, side := range e.sides {
			b.addInputs(b.lookUp(side), Input{}, held)
		}
	}
	p.binding.Inputs = len(p.inputs)
	if b.err == nil && !slices.ContainsFunc(p.inputs, func(in Input) bool { return !p.binding.IsIntegral(in.Column) }) {
		return nil, s.equations[0].source.errorf("the equations use no column of the log")
	}
	if s.system.Where != nil {
		where := b.lookUp(s.system.Where)
		b.addInputs(where, Input{Sampling: Held, WhereOnly: true}, Held)
		b.addRequirements(where)
	}
	for _, state := range s.system.States {
		b.lookUp(expr.OrZero(state.Initial))
	}
	for _, d := range s.system.Derived {
		if log.First {
			b.lookUp(d.Node)
		}
	}
	if b.err != nil {
		return nil, b.err
	}
	return p, nil
}

// Inputs lists what Stream.Push takes, in order.
func (p *Program) Inputs() []Input { return slices.Clone(p.inputs) }

// reading is one way in which a node is read.
type reading struct {
	node *expr.Node
	use  Input
	held Sampling
}

// addInputs adds the columns in n. They are read as use says, and as held says inside a held signal.
func (b *binder) addInputs(n *expr.Node, use Input, held Sampling) {
	if b.err != nil || b.read[reading{n, use, held}] {
		return
	}
	b.read[reading{n, use, held}] = true
	switch n.Op {
	case expr.Column:
		if n.StandsFor(expr.Integral) { // so that the integrand is decoded, and its gaps are the equations' too
			if use.WhereOnly {
				b.addInputs(b.lookUp(n.Of.Args[0]), Input{Sampling: Held, WhereOnly: true}, Held)
			} else {
				b.addInputs(b.lookUp(n.Of.Args[0]), Input{}, HeldMean)
			}
		}
		use.Column = b.binding.Columns[n.Text]
		i := b.position(n.Text, use.Sampling != Smooth, use.WhereOnly)
		if i < 0 {
			b.inputs = append(b.inputs, use)
		} else {
			b.inputs[i].Sampling, b.inputs[i].Period = max(b.inputs[i].Sampling, use.Sampling), max(b.inputs[i].Period, use.Period)
		}
	case expr.Hold:
		use.Sampling = held
	case expr.Der, expr.Lag, expr.Delay, expr.Highpass:
		if !use.WhereOnly {
			use.Sampling, held = Smooth, HeldMean
		}
	case expr.Unwrap:
		use.Period = 2 * math.Pi / math.Abs(gain(n.Args[0], b.binding.Vector(nil)))
	}
	for _, a := range n.Args {
		b.addInputs(a, use, held)
	}
}

// addRequirements finds each column == value among the conditions that where joins with and.
func (b *binder) addRequirements(where *expr.Node) {
	if b.err != nil {
		return
	}
	require := func(column, value *expr.Node) {
		for column.Op == expr.Named || column.Op == expr.Hold {
			column = column.Args[0]
		}
		if column.Op == expr.Column && !column.StandsFor(expr.Integral) && !value.Varies() {
			b.binding.Required = append(b.binding.Required, system.Requirement{Column: b.binding.Columns[column.Text], Value: value.Evaluate(b.binding.Vector(nil))})
		}
	}
	where.Walk(func(n *expr.Node) bool {
		if n.StandsFor(expr.Equal) {
			require(n, expr.Constant(1))
		} else if n.Op == expr.Equal {
			require(n.Args[0], n.Args[1])
			require(n.Args[1], n.Args[0])
		}
		return n.Op == expr.And || n.Op == expr.Named || n.Op == expr.Hold
	})
}

// gain returns g if n is g times one column, and otherwise infinity.
func gain(n *expr.Node, values []float64) float64 {
	n = n.Bare()
	switch {
	case n.Op == expr.Column:
		return 1
	case n.Op == expr.Neg || n.Op == expr.Hold:
		return gain(n.Args[0], values)
	case n.Op == expr.Call && (n.Text == "rad" || n.Text == "deg"):
		return n.Function()(gain(n.Args[0], values), 0, 0)
	case n.Op == expr.Mul || n.Op == expr.Div:
		signal, factor := n.Args[0], n.Args[1]
		if n.Op == expr.Mul && factor.Varies() {
			signal, factor = factor, signal
		}
		if !factor.Varies() && !factor.HasUnknown() {
			if g := n.Function()(gain(signal, values), factor.Evaluate(values), 0); g != 0 && !math.IsNaN(g) {
				return g
			}
		}
	}
	return math.Inf(1)
}

// position returns the place of a column among the inputs, or −1.
func (p *Program) position(name string, held, whereOnly bool) int {
	return slices.IndexFunc(p.inputs, func(in Input) bool {
		return in.Column == p.binding.Columns[name] && in.WhereOnly == whereOnly && (whereOnly || (in.Sampling != Smooth) == held)
	})
}

// Smooths reports whether a derivative stands inside a function or a product, so that StreamOptions.Smoothing matters.
//
// Deprecated: Call apefit.Fit, which chooses the smoothing.
func (p *Program) Smooths() bool { return regressor.Smooths(p.spec.system.Regressions()) }

// Memory returns the longest total delay and the longest total time constant through which a column reaches an equation.
//
// Deprecated: Call apefit.Fit, which leaves out the start of each segment for as long as it takes.
func (p *Program) Memory(autos []float64) Timing {
	return Timing(p.binding.Memory(p.spec.unknowns(nil, autos)))
}

// Binding is how apefit's own stages take the program. Other callers want [Program.Stream].
func (p *Program) Binding() *system.Binding { return &p.binding }
