package regress

import (
	"math"
	"slices"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/screen"
)

// At each step of a held input the state has a kink, which the quadrature between samples does not know of. For ẏ = −a·y + …
// at an interval h, a row then errs by up to (a·h)²/12 of its derivative. Where that is more than leastQuadratureError, it
// widens the intervals, and draws a warning.
const leastQuadratureError = 0.01

// leastMidway is the share of a derivative's energy that must be left midway between the rows for a pole to show. Differentiated
// white noise leaves a quarter, and a tone at the Nyquist frequency nothing.
const leastMidway = 0.1

// stateTerms returns the columns that use the sensor of the highest derivative, other than that derivative. A term that
// switches has no slope, and is left out.
func (e *regression) stateTerms() []int {
	columns := append(slices.Clone(e.Terms), e.Known)
	if e.Order == 0 || columns[e.derivative].Order < e.Order {
		return nil
	}
	return slices.DeleteFunc(numeric.Indices(len(columns)), func(c int) bool {
		shared := slices.ContainsFunc(columns[c].Sources, func(s string) bool { return slices.Contains(columns[e.derivative].Sources, s) })
		return c == e.derivative || !shared || columns[c].Switches
	})
}

// pole returns a·h for ẏ = a·y + …, with h the interval of the rows, given the residual weights. With f the sum of the state's
// terms, it is the slope of Δf on the derivative d midway between the rows: Σ Δf·d / Σ d².
func (e *regression) pole(s *moments.Sums, w []float64) (slope float64) {
	d := e.derivative
	// A segment's end rows count half. Along[d] is half the difference of their squares, which stands for their sum where one is large.
	midway := s.Energy(d) - s.Change[d]/4 - math.Abs(s.Along[d])
	if midway < leastMidway*s.Energy(d) {
		return 0
	}
	for _, c := range e.stateTerms() {
		slope -= w[c] * s.Along[c] / (w[d] * midway)
	}
	return slope
}

// quadratureError returns (a·h)²/12 if the equation has a held input and that matters, and otherwise 0.
func (e *regression) quadratureError() float64 {
	held := e.Known.Held || slices.ContainsFunc(e.part.Columns, func(c int) bool { return e.Terms[c].Held })
	if !held || len(e.verdict.Relations) > 0 {
		return 0
	}
	if a := slices.Index(e.part.Columns, e.derivative); a >= 0 && e.part.sums.Rows*e.part.Effect(a) < screen.ClearEffect { // it has no time constant
		return 0
	}
	pace := e.pole(e.bands[0].Sums, e.part.Weights(len(e.Terms)+1))
	if share := pace * pace / 12; share > leastQuadratureError && !math.IsInf(share, 0) {
		return min(share, 1)
	}
	return 0
}
