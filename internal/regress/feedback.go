package regress

import (
	"cmp"
	"math"
	"slices"

	"apefit/internal/numeric"
	"apefit/internal/screen"

	"gonum.org/v1/gonum/mat"
)

// A digital controller's command is the measured state of half a sample, or a few, ago: u = −K·y(t − δ) ≈ −K·y + K·δ·ẏ. Command and
// state together then reproduce the measured ẏ, noise and all, as ẏ = y/δ + u/(K·δ), whatever the plant. Such a feedback artefact
// shows as an unstable pole 1/δ that is nearly as fast as the sampling. A reference dilutes it: the fit then explains a share
// R² of Y, with the pole R²/δ. Since differentiated noise falls fast with the bandwidth, a narrower band may still be sound.
const (
	artefactSamples = 6  // δ/R² in samples: a slower pole may be real
	artefactEffect  = 25 // rows·effect, which is t² for independent rows: the pole is no chance
)

// artefact is what feedback would fake.
type artefact struct {
	bands  []bool  // those whose fit has the pole
	column int     // the term of Y's own sensor that carries it
	theta  float64 // that term's undiluted coefficient, or 0 if no band has the pole
}

// feedbackArtefact looks at each band's least-squares fit. Its pole is the slope of Y in the state: Σ Δf·Y / Σ Y² a row,
// with f the sum of the terms that use Y's own sensor.
func (e *regression) feedbackArtefact() artefact {
	y, found := len(e.Terms), artefact{bands: make([]bool, len(e.bands))}
	own := slices.DeleteFunc(numeric.Indices(y), func(c int) bool {
		return !slices.ContainsFunc(e.Terms[c].Sources, func(s string) bool { return slices.Contains(e.Known.Sources, s) })
	})
	if e.Order == 0 || e.Known.Order < e.Order || len(own) == 0 || e.varying(numeric.Indices(y)) == len(own) {
		return found
	}
	closest := math.Inf(1)
	for i, b := range e.bands {
		s, theta, pole := b.Sums, b.Fit.Theta, 0.0
		for _, c := range own {
			pole += theta[c] * s.Along[c] / (s.Energy(y) - s.Change[y]/4) // Along takes Y midway between rows
		}
		c := slices.MaxFunc(own, func(p, q int) int { return cmp.Compare(theta[p]*s.Along[p], theta[q]*s.Along[q]) })
		found.bands[i] = artefactSamples*pole > b.Step/e.bands[0].Step && s.Rows*b.Fit.Effect(c) > artefactEffect
		if found.bands[i] && b.Unexplained() < min(closest, 1) {
			closest = b.Unexplained()
			found.column, found.theta = c, theta[c]/(1-closest)
		}
	}
	return found
}

// addTo counts the part of the state that reproduces Y as noise, and in a band with the pole all of it that the other terms leave.
func (a artefact) addTo(noise *mat.SymDense, b *screen.Band) {
	if a.theta == 0 {
		return
	}
	faked := b.Sums.Energy(b.Sums.Width-1) / (a.theta * a.theta)
	if a.bands[b.Index] {
		faked = max(faked, 1/b.Fit.Inverse.At(a.column, a.column))
	}
	noise.SetSym(a.column, a.column, noise.At(a.column, a.column)+faked)
}
