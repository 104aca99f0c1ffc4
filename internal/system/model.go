// Package system holds a spec's equations as expression trees, in the forms that the later stages need.
// It works on symbols, and evaluates nothing on a log.
package system

import (
	"math"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
	"apefit/internal/regressor"
)

// Model is a spec's equations. Its trees take one vector: the unknowns, and then a log's stored values.
type Model struct {
	Equations []Equation   // the spec's in its order, then the implicit ones
	Where     *expr.Node   // nil keeps every row
	Unknowns  []Unknown    // the parameters, then the auto values
	States    []State      // those that are not logged
	Stored    []*expr.Node // the leaves that stand for stored values, in the vector's order
	Derived   []Derived
	Tables    []Table
	Objective string // auto, equation or output
	// Linear says that each equation is Y = ΦΘ in the parameters, once the auto values are given.
	Linear bool

	// CheckTimings refuses delays and lags that cannot be, given the vector and a log's sample interval.
	CheckTimings func(unknowns []float64, step float64) error
	// Timings returns those of the signals that have a delay or a lag, given the vector.
	Timings func(unknowns []float64) map[string]Timing
	// Refuse returns a *model.Error at the line of an equation.
	Refuse func(equation int, format string, args ...any) error
}

// Unknown is a parameter or an auto value.
type Unknown struct {
	Name, Unit string
	Auto       bool
	Role       string  // delay, lag or highpass if it is by itself such a setting; otherwise empty
	Min, Max   float64 // ±Inf where open
	Initial    float64 // NaN if not given
	PriorMean  float64
	PriorStd   float64 // 0 without a prior
	PerLog     bool
}

// State is a signal that is not logged, and that a differential equation gives.
type State struct {
	Name     string
	Initial  *expr.Node // does not vary, but may hold unknowns; nil if it is fitted in each segment
	Integral bool       // made by integral(), and so 0 at the log's first row only
}

// Derived is a function of the unknowns that the spec asks for.
type Derived struct {
	Name, Unit string
	Node       *expr.Node
}

// Table is an interp whose values are fitted: its argument, and its outer knots.
type Table struct {
	X           *expr.Node
	First, Last float64
}

// Equation is two sides, and their expansion Known = Σ Coefficient·Signal.
type Equation struct {
	Text        string
	Left, Right *expr.Node
	Order       int        // of the highest derivative that stands outside every function and product of signals
	Known       *expr.Node // nil, with no Terms, if a hidden state or an Order above 2 leaves no equation error
	Terms       []Term
	Implicit    bool // defines the state of an integral(); results do not list it
	// Columns are Φ and then Y of a Linear model, with the auto values inside them. Otherwise they are nil.
	Columns []*expr.Node
}

// Term is an addend of an equation.
type Term struct {
	Coefficient *expr.Node // a function of the unknowns alone, or 1
	Signal      *expr.Node // with the unknowns that cannot be pulled out
}

// Regressions returns each equation's columns, for a Linear model.
func (m *Model) Regressions() []regressor.Equation {
	var all []regressor.Equation
	for _, e := range m.Equations {
		all = append(all, regressor.Equation{Order: e.Order, Columns: e.Columns})
	}
	return all
}

// Timing is a delay and a lag, in seconds.
type Timing struct{ Delay, Lag float64 }

// Memory returns the longest total delay and the longest total time constant through which a column reaches an equation.
func (m *Model) Memory(unknowns []float64) Timing { return m.memory(unknowns, nil) }

func (m *Model) memory(unknowns []float64, chosen map[string]*expr.Node) Timing {
	known := map[*expr.Node]Timing{}
	var memory func(n *expr.Node) Timing
	memory = func(n *expr.Node) Timing {
		longest, done := known[n]
		if done {
			return longest
		}
		for _, a := range n.Args {
			inner := memory(a)
			longest = Timing{max(longest.Delay, inner.Delay), max(longest.Lag, inner.Lag)}
		}
		if n.IsFilter() {
			switch setting := n.Args[1].Evaluate(unknowns); {
			case n.Op == expr.Delay:
				longest.Delay += max(setting, 0)
			case n.Op == expr.Lag:
				longest.Lag += setting
			case setting > 0:
				longest.Lag += 1 / (2 * math.Pi * setting)
			}
		}
		known[n] = longest
		return longest
	}
	var sides []*expr.Node
	for _, e := range m.Equations {
		sides = append(sides, e.Left, e.Right)
	}
	return memory(evaluator.Chooser(chosen)(expr.New(expr.Add, sides...)))
}
