package regress

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/numeric"
	"apefit/internal/screen"
)

// A digital controller's command is the measured state of half a sample, or a few, ago: u = −K·y(t − δ) ≈ −K·y + K·δ·ẏ. Command and
// state together then reproduce the measured ẏ, noise and all, as ẏ = y/δ + u/(K·δ), whatever the plant. Such a feedback artefact
// shows as an unstable pole 1/δ that is nearly as fast as the sampling. A reference dilutes it: the fit then explains a share
// R² of Y, with the pole R²/δ. Since differentiated noise falls fast with the bandwidth, a narrower band may still be sound.
//
// Coloured noise that is fed back biases a fit without that pole, and a controller's derivative term turns it into a stable one
// with a gain of the wrong sign. So once the command is seen to carry the state's noise, a band is also unsound if the noise makes
// most of Y, or if neither it nor any finer band shows the state above that noise.
const (
	artefactSamples = 6 // δ/R² in samples: a slower pole may be real
	// followedShare of the state is what the other terms explain, in some band, if a controller makes them follow it.
	// Where they neither do that nor fit its noise, the pole is the plant's own.
	followedShare = 1.0 / 3
	causalMisfit  = 0.25 // of 1 − R² in the finest band
	noiseBands    = 3    // the finest ones, in which what is rough is a sensor's noise
	soundMisfit   = 0.5  // of 1 − R²: the reference must move Y more than the noise does
)

// artefact is what feedback would fake.
type artefact struct {
	present bool
	bands   []bool  // those that are unsound
	column  int     // the term of Y's own sensor that carries it
	theta   float64 // that term's undiluted coefficient, or 0 if no band has the pole
}

// feedbackArtefact looks at the pole of each band's least-squares fit.
func (e *regression) feedbackArtefact() artefact {
	y, found := len(e.Terms), artefact{bands: make([]bool, len(e.bands))}
	own := e.stateTerms()
	if e.derivative != y || len(own) == 0 || e.varying(numeric.Indices(y)) == len(own) {
		return found
	}
	closest := math.Inf(1)
	for i, b := range e.bands {
		s, theta, pole := b.Sums, b.Fit.Theta, e.pole(b.Sums, b.Fit.Weights(y+1))
		c := slices.MaxFunc(own, func(p, q int) int { return cmp.Compare(theta[p]*s.Along[p], theta[q]*s.Along[q]) })
		found.bands[i] = artefactSamples*pole > b.Step/e.bands[0].Step && s.Rows*b.Fit.Effect(c) > screen.ClearEffect && (e.followed(c) || fitsNoise(b))
		if found.bands[i] && b.Unexplained() < min(closest, 1) {
			closest = b.Unexplained()
			found.present, found.column, found.theta = true, c, theta[c]/(1-closest)
		}
	}
	if at := slices.IndexFunc(own, e.feedsNoiseBack); at >= 0 && !found.present {
		found.present, found.column = true, own[at]
	}
	// A plant that is fast enough to pass on a rough input fits best in the finest band. A controller acts a sample late, and does not.
	onlyNoise := found.present && (found.theta != 0 || e.bands[0].Unexplained() > causalMisfit)
	for i, b := range e.bands {
		onlyNoise = onlyNoise && !slices.ContainsFunc(own, func(c int) bool { return aboveNoise(b, c) })
		found.bands[i] = found.present && (found.bands[i] || onlyNoise || b.Unexplained() > soundMisfit)
	}
	return found
}

// aboveNoise reports whether a column is too smooth to be noise. In the finest bands a sensor's own filter makes noise
// somewhat smooth, so there it takes more.
func aboveNoise(b *screen.Band, c int) bool {
	return smooth(b.Sums, c) || b.Index >= noiseBands && b.Sums.Spread(c) > excite.Margin*b.Sums.Roughness(c)
}

func (e *regression) followed(state int) bool {
	return slices.ContainsFunc(e.bands, func(b *screen.Band) bool {
		return b.Sums.Rows > screen.EnoughRows(len(e.Terms)) && 1/b.Fit.Inverse.At(state, state) < (1-followedShare)*b.Sums.Spread(state)
	})
}

// fitsNoise reports whether Y is rough in a band, and the fit explains some of that, as it cannot if the noise is Y's alone.
func fitsNoise(b *screen.Band) bool {
	const left = 0.95 // of the roughness
	s, y := b.Sums, b.Sums.Width-1
	return !smooth(s, y) && numeric.Quadratic(s.Rough, b.Fit.Weights(s.Width)) < left*s.Roughness(y)
}

// feedsNoiseBack reports whether, in one of the finest bands, the state is rough and most of another sensor's roughness is
// explained by the state's and the derivative's.
func (e *regression) feedsNoiseBack(state int) bool {
	y := len(e.Terms)
	for _, b := range e.bands[:min(noiseBands, len(e.bands))] {
		s := b.Sums
		for c := range y {
			if !e.exogenous(c) || smooth(s, state) || s.Rows < screen.EnoughRows(y) || slices.Contains(e.stateTerms(), c) {
				continue
			}
			common := mat.NewVecDense(2, []float64{s.Rough[state*s.Width+c], s.Rough[y*s.Width+c]})
			if 2*mat.Inner(common, numeric.Invert(numeric.Gather(s.Rough, s.Width, []int{state, y})), common) > s.Roughness(c) {
				return true
			}
		}
	}
	return false
}

// addTo counts the part of the state that reproduces Y as noise, and in a band that is unsound all of it that the other terms leave.
func (a artefact) addTo(noise *mat.SymDense, b *screen.Band) {
	faked := 0.0
	if a.theta != 0 {
		faked = b.Sums.Energy(b.Sums.Width-1) / (a.theta * a.theta)
	}
	if a.bands[b.Index] {
		faked = max(faked, 1/b.Fit.Inverse.At(a.column, a.column))
	}
	noise.SetSym(a.column, a.column, noise.At(a.column, a.column)+faked)
}

// feedbackBias returns the share by which the estimate may be too small where the noise that is fed back is as large as the
// reference. That noise is in the terms as well as in Y, and the past may not predict the reference, so least squares'
// attenuation by R² can remain.
func (e *regression) feedbackBias() float64 {
	if !e.artefact.present {
		return 0
	}
	return min(e.chosen.Unexplained(), 1)
}
