// Package system holds a spec's equations as expression trees, in the forms that the later stages need.
// It works on symbols, and evaluates nothing on a log.
package system

import (
	"math"
	"slices"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
	"apefit/internal/regressor"
)

// Model is a spec's equations. Its trees take one vector of unknowns: the parameters, then the auto values.
type Model struct {
	Equations []Equation
	Where     *expr.Node // nil keeps every row
	// CheckTimings refuses delays and lags that cannot be, given the unknowns and a log's sample interval.
	CheckTimings func(unknowns []float64, step float64) error
}

// Equation is two sides, and the regression that they split into.
type Equation struct {
	Left, Right *expr.Node
	regressor.Equation
}

// Regressions returns each equation's columns.
func (m *Model) Regressions() []regressor.Equation {
	var all []regressor.Equation
	for _, e := range m.Equations {
		all = append(all, e.Equation)
	}
	return all
}

// Timing is a delay and a lag, in seconds.
type Timing struct{ Delay, Lag float64 }

// Memory returns the longest total delay and the longest total time constant through which a column reaches an equation.
func (m *Model) Memory(unknowns []float64) Timing {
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
	return memory(&expr.Node{Op: expr.Add, Args: sides})
}

// Binding says where a log has the columns that a model names.
type Binding struct {
	*Model
	Columns map[string]string // the log's name for each of the spec's
	// Inputs counts those that the equations use. The ones that only Where uses come after them.
	Inputs int
	// Position returns the place of one of the spec's columns among the inputs.
	Position func(column string, held, whereOnly bool) int
}

// Settings completes an evaluator's settings for the equations. The log's columns in held are held whatever the spec says.
func (b *Binding) Settings(s evaluator.Settings, held []string) evaluator.Settings {
	s.Inputs = b.Inputs
	for _, e := range b.Equations {
		s.Width += 4 * len(e.Columns)
	}
	s.Input = func(column string, held bool) int { return b.Position(column, held, false) }
	s.Held = func(column string) bool { return slices.Contains(held, b.Columns[column]) }
	return s
}

// WhereSettings completes an evaluator's settings for Where.
func (b *Binding) WhereSettings(s evaluator.Settings) evaluator.Settings {
	s.Smoothing = 0 // or the rows would change with the bandwidth that they decide
	s.Input = func(column string, _ bool) int { return b.Position(column, true, true) }
	s.Held = func(string) bool { return false }
	return s
}
