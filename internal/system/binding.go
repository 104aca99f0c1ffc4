package system

import (
	"math"
	"slices"

	"apefit/internal/evaluator"
)

// Binding says where a log has the columns that a model names. Its methods take the unknowns, and add the stored values.
type Binding struct {
	*Model
	Columns map[string]string // the log's name for each of the spec's
	Values  []float64         // of Stored; NaN for one that nothing needs
	// Inputs counts those that the equations use. The ones that only Where uses come after them.
	Inputs int
	// Position returns the place of one of the spec's columns among the inputs.
	Position func(column string, held, whereOnly bool) int
}

// Vector returns what the model's trees take on this log. An unknown that is not given is NaN.
func (b *Binding) Vector(unknowns []float64) []float64 {
	if len(b.Values) == 0 {
		return unknowns
	}
	vector := slices.Repeat([]float64{math.NaN()}, len(b.Unknowns))
	copy(vector, unknowns)
	return append(vector, b.Values...)
}

// CheckTimings is the model's, on this log.
func (b *Binding) CheckTimings(unknowns []float64, step float64) error {
	return b.Model.CheckTimings(b.Vector(unknowns), step)
}

// Memory is the model's, on this log.
func (b *Binding) Memory(unknowns []float64) Timing { return b.Model.Memory(b.Vector(unknowns)) }

// Settings completes an evaluator's settings for the equations. The log's columns in held are held whatever the spec says.
func (b *Binding) Settings(s evaluator.Settings, held []string) evaluator.Settings {
	s.Inputs, s.Unknowns = b.Inputs, b.Vector(s.Unknowns)
	for _, e := range b.Equations {
		s.Width += 4 * max(len(e.Columns), len(e.Terms))
	}
	s.Input = func(column string, held bool) int { return b.Position(column, held, false) }
	s.Held = func(column string) bool { return slices.Contains(held, b.Columns[column]) }
	return s
}

// WhereSettings completes an evaluator's settings for Where.
func (b *Binding) WhereSettings(s evaluator.Settings) evaluator.Settings {
	s.Unknowns = b.Vector(s.Unknowns)
	s.Smoothing = 0 // or the rows would change with the bandwidth that they decide
	s.Input = func(column string, _ bool) int { return b.Position(column, true, true) }
	s.Held = func(string) bool { return false }
	return s
}
