package system

import (
	"math"
	"slices"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
)

// Catalog is what a log offers to a spec's names.
type Catalog struct {
	Columns []string
	Aliases map[string]string // the column, by its second name
	Texts   []string          // the columns that can be compared with text
	Values  map[string]float64
	// Match returns the name of a column that is 1 where a text column holds the text.
	Match func(column, text string) (string, error)
	// First is set for the log whose stored values serve the derived quantities.
	First bool
}

// Integral is an input that the log does not have: it is computed from the other inputs.
type Integral struct {
	Column    string
	Integrand *expr.Node
	Backward  bool // each sample stands for the interval that ends at it
}

// Requirement says that Where keeps no row on which one of the log's columns has another value.
type Requirement struct {
	Column string
	Value  float64
}

// Binding says where a log has the columns that a model names. Its methods take the unknowns, and add the stored values.
type Binding struct {
	*Model
	Columns   map[string]string     // the log's name for each of the spec's
	Values    []float64             // of Stored; NaN for one that nothing needs
	Chosen    map[string]*expr.Node // what each either() that varies is on this log, by its leaf's text
	Stores    []string              // the names of the stored values in use
	Integrals []Integral            // inner ones first
	Required  []Requirement
	// Inputs counts those that the equations use. The ones that only Where uses come after them.
	Inputs int
	// Position returns the place of one of the spec's columns among the inputs.
	Position func(column string, held, whereOnly bool) int
}

// IsIntegral reports whether an input is one of the Integrals.
func (b *Binding) IsIntegral(column string) bool {
	return slices.ContainsFunc(b.Integrals, func(i Integral) bool { return i.Column == column })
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
func (b *Binding) Memory(unknowns []float64) Timing { return b.memory(b.Vector(unknowns), b.Chosen) }

// Settings completes an evaluator's settings for the equations. The log's columns in held are held whatever the spec says.
func (b *Binding) Settings(s evaluator.Settings, held []string) evaluator.Settings {
	s.Inputs, s.Unknowns, s.Chosen = b.Inputs, b.Vector(s.Unknowns), b.Chosen
	for _, e := range b.Equations {
		s.Width += 4 * max(len(e.Columns), len(e.Terms))
	}
	s.Input = func(column string, held bool) int {
		if i := b.Position(column, held, false); i >= 0 {
			return i
		}
		return b.Position(column, !held, false) // an expression that the spec lacks takes the column as it was sampled
	}
	s.Held = func(column string) bool { return slices.Contains(held, b.Columns[column]) }
	return s
}

// WhereSettings completes an evaluator's settings for Where.
func (b *Binding) WhereSettings(s evaluator.Settings) evaluator.Settings {
	s.Unknowns, s.Chosen = b.Vector(s.Unknowns), b.Chosen
	s.Smoothing = 0 // or the rows would change with the bandwidth that they decide
	s.Input = func(column string, _ bool) int { return b.Position(column, true, true) }
	s.Held = func(string) bool { return false }
	return s
}
