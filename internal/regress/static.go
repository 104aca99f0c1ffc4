package regress

import (
	"math"
	"slices"

	"apefit/internal/numeric"
)

// static reports whether the equation is solved as given, and its derivative has no effect. What is fitted is then a static
// relation, which may be the plant's or a controller's.
func (e *regression) static() bool {
	a := slices.Index(e.part.Columns, e.derivative)
	if a < 0 || e.Terms[e.derivative].Adjustable || tangled(e.verdict, e.derivative) || !slices.ContainsFunc(e.stateTerms(), func(c int) bool { return slices.Contains(e.part.Columns, c) }) {
		return false
	}
	return math.Abs(e.part.Theta[a]) < leastDivisor*e.part.uncertainty().stdError(a)
}

// copiesNoise reports whether Y is rough in the finest band, and a static relation explains that. Two sensors do not share
// their noise, but a controller's output is its sensor's.
func (e *regression) copiesNoise() bool {
	s, y := e.bands[0].Sums, len(e.Terms)
	return e.static() && !smooth(s, y) && strongEffect*numeric.Quadratic(s.Rough, e.part.Weights(y+1)) < s.Roughness(y)
}
