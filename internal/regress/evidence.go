package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/screen"
)

// Low-passed noise has the spectrum of a random input, so every sensor counts as noise until the log shows otherwise.
// It is live, and carries a signal, if one of its terms
//   - explains a response: θ times its noise is part of the residual, so RSS/θ² bounds the energy of that noise;
//   - has a coefficient that chance does not give, where it is another sensor than Y's;
//   - varies far more than it does at rest; or
//   - is smooth in a band slower than any sensor's own filter.
const (
	strongEffect = 4    // the ratio of a term's variation to that bound which shows the term to be signal
	liveChance   = 1e-5 // the probability of a coefficient that noise alone would give; many bands and terms are tried
	liveContrast = 100  // of peak variance to that at rest: ten times in amplitude
	smoothness   = 0.04 // the share of a column's variance that may look like white noise if it is to count as smooth

	// A coefficient is tested only if its term explains so much of the residual, and so many rows' worth of it.
	leastTestedEffect, leastTestedRows = 0.03, 40
	// smallResidualChance is the probability with which a residual is allowed to be too small by luck.
	smallResidualChance = 0.001
	// A band is slow from the one before the signal's own, but not before the first of these and always from the second.
	firstSlowBand, surelySlowBand = 3, 6
)

// evidence is what all equations together show about the sensors.
type evidence struct {
	live map[string]bool
	// noiseShare holds the least bound that a residual puts on the share of noise in a term's energy.
	noiseShare map[termInBand]float64
}

type termInBand struct {
	text string
	band int
}

func gatherEvidence(equations []*regression) evidence {
	ev := evidence{map[string]bool{}, map[termInBand]float64{}}
	for _, e := range equations {
		for _, b := range e.bands {
			for c := range e.Terms {
				if b.Sums.Moves(c) && smooth(b.Sums, c) {
					e.signalBand = b.Index
				}
			}
		}
		for _, b := range e.bands {
			if !e.artefact.bands[b.Index] { // a fit that feedback fakes shows nothing
				ev.examine(e, b)
			}
		}
	}
	return ev
}

func smooth(s *moments.Sums, c int) bool { return s.Roughness(c) < smoothness*s.Spread(c) }

// slowAt reports whether what is smooth in this band is slower than a sensor's filter and about as slow as the signal.
func (e *regression) slowAt(b *screen.Band) bool {
	return b.Index >= min(max(e.signalBand-1, firstSlowBand), surelySlowBand)
}

func (ev evidence) examine(e *regression, b *screen.Band) {
	_, explains := e.screened.Misfit(b.Sums)
	e.responds = e.responds || explains
	var errors *uncertainty
	// Any column with a mean can fit Y's mean, so only a fit of the centred rows shows that a column's variation is signal.
	centred, allowance := b.Sums.Centred(), residualAllowance(b.Sums)
	varied := centred.LeastSquares(b.Fit.Columns)
	for c, term := range e.Terms {
		noise := e.noiseByResidual(centred, &varied, allowance, c)
		// Noise from Y's own sensor can fit Y, and needs the verdict's whole margin. Another sensor's needs half of it.
		leniency := 1.0
		if e.exogenous(c) {
			leniency = 2
		}
		share := max(e.noiseByResidual(centred, &b.Fit, allowance, c)/leniency, min(noise/leniency, centred.Energy(c))) / b.Sums.Energy(c)
		key := termInBand{term.Text, b.Index}
		if known, ok := ev.noiseShare[key]; share < 1 && (!ok || share < known) {
			ev.noiseShare[key] = share
		}
		if e.constant(c) || ev.allLive(term.Sources) && e.responds {
			continue
		}
		acts := strongEffect*noise < b.Sums.Spread(c)
		if !acts && e.exogenous(c) && b.Sums.Moves(c) && varied.Effect(c) > max(leastTestedEffect, leastTestedRows/b.Sums.Rows) {
			if errors == nil {
				errors = plainPart(b.Kept, b.Sums, b.Fit).uncertainty()
			}
			acts = math.Abs(b.Fit.Theta[c]) > numeric.TQuantile(liveChance, errors.freedom[c])*errors.stdError(c)
		}
		e.responds = e.responds || acts
		if acts || e.livelyIn(b, c) {
			ev.markLive(term.Sources)
		}
	}
	if explains && len(e.Known.Sources) == 1 {
		ev.markLive(e.Known.Sources)
	}
}

// lively reports whether a column shows a signal by itself: it rises far above its rest, or is smooth in a slow band.
func (e *regression) lively(c int) bool {
	return slices.ContainsFunc(e.bands, func(b *screen.Band) bool { return e.livelyIn(b, c) })
}

func (e *regression) livelyIn(b *screen.Band, c int) bool {
	return b.Sums.Moves(c) && (c < len(e.Terms) && b.Contrast(c) > liveContrast || e.slowAt(b) && smooth(b.Sums, c))
}

func (ev evidence) markLive(sources []string) {
	for _, s := range sources {
		ev.live[s] = true
	}
}

func (ev evidence) allLive(sources []string) bool {
	return !slices.ContainsFunc(sources, func(s string) bool { return !ev.live[s] })
}

// noiseByResidual returns allowance·RSS/θ², the bound on a column's noise energy. Terms of one sensor, such as y and y³,
// can cancel each other's noise, so the bound is wider by as much as their variations cancel.
func (e *regression) noiseByResidual(centred *moments.Sums, fit *moments.Solution, allowance float64, c int) float64 {
	w, apart := make([]float64, centred.Width), 0.0
	for i, term := range e.Terms {
		if slices.ContainsFunc(term.Sources, func(s string) bool { return slices.Contains(e.Terms[c].Sources, s) }) {
			w[i] = fit.Theta[i]
			apart += w[i] * w[i] * centred.Energy(i)
		}
	}
	bound := allowance * fit.RSS / (fit.Theta[c] * fit.Theta[c])
	if together := numeric.Quadratic(centred.Gram, w); apart > together {
		return bound * apart / max(together, 0)
	}
	return bound
}

// residualAllowance returns the factor by which an RSS may be too small by chance, which matters in a short log: ν over
// a low quantile of χ²(ν). Filtered rows count as half a degree of freedom each.
func residualAllowance(s *moments.Sums) float64 {
	freedom := max(s.Rows/2-float64(s.Width-1), 0.5)
	return freedom / distuv.ChiSquared{K: freedom}.Quantile(smallResidualChance)
}
