package regress

import (
	"math"
	"slices"

	"apefit/internal/numeric"
	"apefit/internal/screen"

	"gonum.org/v1/gonum/mat"
)

// A digital controller's command is the state of half a sample, or a few, ago: u = −K·y(t − δ) ≈ −K·y + K·δ·ẏ. Command and
// state together then reproduce ẏ exactly, as ẏ = y/δ + u/(K·δ), whatever the plant. Such a feedback artefact shows as a close
// fit with an unstable pole 1/δ that is nearly as fast as the sampling.
const (
	artefactSamples = 6    // δ in samples: a slower pole may be real
	artefactPhase   = 0.5  // the least correlation of the term's change with Y, which makes it a pole and unstable
	artefactMisfit  = 0.05 // the largest 1 − R²
)

// feedbackArtefacts returns, by term, the coefficient of a term that is such a pole in some band, and otherwise 0.
func (e *equation) feedbackArtefacts() []float64 {
	y, found := len(e.Terms), make([]float64, len(e.Terms))
	if e.Order == 0 || !slices.ContainsFunc(numeric.Indices(y), e.exogenous) {
		return found
	}
	for _, b := range e.bands {
		s, samplesPerRow := b.Sums, b.Step/e.bands[0].Step
		for c, theta := range b.Fit.Theta {
			change := math.Abs(theta) * math.Sqrt(s.Change[c]*s.Spread(y))
			unstable, fast := theta*s.Along[c] > artefactPhase*change, artefactSamples*change > samplesPerRow*s.Spread(y)
			if !e.exogenous(c) && b.Unexplained() < artefactMisfit && unstable && fast {
				found[c] = theta
			}
		}
	}
	return found
}

// addFeedbackArtefacts counts the part of a column that reproduces Y as noise.
func addFeedbackArtefacts(noise *mat.SymDense, b *screen.Band, artefacts []float64) {
	for c, theta := range artefacts {
		if theta != 0 {
			noise.SetSym(c, c, noise.At(c, c)+b.Sums.Energy(len(artefacts))/(theta*theta))
		}
	}
}
