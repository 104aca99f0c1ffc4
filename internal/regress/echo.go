package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// A digital controller's command is the state of half a sample, or a few, ago. Command and state then differ by a multiple
// of the state's derivative, and reproduce Y exactly, with absurd parameters. Such a fit has a term of Y's own sensor
// whose rate of change is Y: an unstable pole that is nearly as fast as the sampling.

// echoes returns, by term, the parameter of a term that does so, and otherwise 0.
func (e *equation) echoes() []float64 {
	const (
		slowest  = 6 // samples: a pole slower than this may be real
		inPhase  = 0.5
		closeFit = 0.05
	)
	y, found := len(e.Terms), make([]float64, len(e.Terms))
	if e.Order == 0 || !slices.ContainsFunc(count(y), e.foreign) {
		return found
	}
	for _, v := range e.views {
		s, samplesPerRow := v.sums, v.Step/e.views[0].Step
		for c, theta := range v.all.theta {
			change := math.Abs(theta) * math.Sqrt(s.Change[c]*s.Spread(y))
			if !e.foreign(c) && v.unexplained() < closeFit && theta*s.Along[c] > inPhase*change && slowest*change > samplesPerRow*s.Spread(y) {
				found[c] = theta
			}
		}
	}
	return found
}

// addEchoes counts the part of a column that reproduces Y as noise.
func addEchoes(noise *mat.SymDense, v *view, echoes []float64) {
	for c, theta := range echoes {
		if theta != 0 {
			noise.SetSym(c, c, noise.At(c, c)+v.sums.Energy(len(echoes))/(theta*theta))
		}
	}
}
