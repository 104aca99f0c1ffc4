package online

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/kernel"
	"apefit/internal/span"
	"apefit/nbe"
)

const (
	paperMode  = "paper"
	paperKappa = 0.01
)

// treatment is how the regression's rows become Φ_f and Y: filtered, then weighted, gated and scaled.
type treatment struct {
	kappa       float64
	robust      bool      // one more order of filter, and rows fade in after a start
	weights     []float64 // by equation
	scales      []float64 // by parameter: Φ is divided by it, and Θ multiplied
	regressions []regression
	offsets     []offset   // that those are centred by
	closed      []span.Set // by equation: where the gate is shut
}

// Tuning holds every setting of the replay, given or chosen.
type Tuning struct {
	data              *dataset.Dataset
	found             *estimate.Estimate
	regressions       []regression
	replayed, scanned *treatment // may be the same
	alpha             float64    // 0 if there are no windows to find
	noise             mat.Symmetric

	informative float64 // seconds
	weakest     float64 // the least eigenvalue of the scaled information, among the excited columns
}

// Tune chooses so that nothing depends on the units of the columns or of the clock. docs/method.md has the reasons.
func Tune(data *dataset.Dataset, found *estimate.Estimate) *Tuning {
	t := &Tuning{data: data, found: found, regressions: linearise(found, data.Parameters)}
	c := data.Spec.Estimator
	chosen := t.choose()
	plain := &treatment{
		regressions: t.regressions,
		kappa:       cmp.Or(c.Kappa, paperKappa), weights: slices.Repeat([]float64{1}, len(found.Equations)),
		scales: slices.Repeat([]float64{1}, data.Parameters), closed: make([]span.Set, len(found.Equations)),
	}
	t.scanned, t.replayed = chosen, chosen
	if data.Spec.Alpha > 0 {
		t.scanned, t.alpha, t.noise = plain, data.Spec.Alpha, nil
	}
	if c.Mode == paperMode {
		t.replayed = plain
	}
	if c.Kappa > 0 && c.Mode != paperMode || c.Weights != nil || c.Scales != nil || c.Mode == paperMode && (c.Gate || c.Outliers) {
		given := *t.replayed
		given.kappa, given.scales = cmp.Or(c.Kappa, given.kappa), slices.Clone(given.scales)
		for i, p := range data.Spec.Parameters {
			for _, l := range data.Logs {
				given.scales[l.Place(i)] = cmp.Or(c.Scales[p.Name], given.scales[l.Place(i)])
			}
		}
		if c.Weights != nil {
			given.weights = slices.Concat(c.Weights, given.weights[len(c.Weights):])
		}
		given.closed = t.closedSpans(c.Gate)
		t.replayed = &given
	}
	return t
}

// choose returns the robust treatment, and sets what follows from it.
func (t *Tuning) choose() *treatment {
	n := t.data.Parameters
	chosen := &treatment{
		kappa: t.found.TimeScale / 2, robust: true, weights: slices.Repeat([]float64{1}, len(t.found.Equations)),
		scales: make([]float64, n), closed: t.closedSpans(true),
	}
	chosen.regressions, chosen.offsets = centre(t.regressions, t.found)
	information, noise := mat.NewSymDense(n, nil), mat.NewSymDense(n, nil)
	excited, reference := t.found.Independent(n), 0.0
	for i, fit := range t.found.Fits {
		if fit == nil {
			continue
		}
		sums := fit.Sums
		if chosen.regressions[i].centred {
			sums = fit.Offset.Sums
		}
		// An exact equation must not drown the others in rounding.
		variance := max(fit.Variance, 1e-8*sums.Energy(sums.Width-1)/sums.Rows)
		reference = cmp.Or(reference, variance)
		chosen.weights[i] = math.Sqrt(reference / variance)
		seconds, regressors := fit.Used.Length(), t.regressions[i].regressors
		t.informative = max(t.informative, seconds)
		gram, share := sums.GramOf(sums.Terms()), seconds*reference/variance
		for p, first := range regressors {
			for q, second := range regressors[:p+1] {
				information.SetSym(p, q, information.At(p, q)+share*form(first, second, gram.At)/sums.Rows)
				noise.SetSym(p, q, noise.At(p, q)+share*form(first, second, fit.Noise.At))
			}
		}
	}
	t.informative = cmp.Or(t.informative, t.data.Duration(), t.data.Step())
	for p := range n {
		chosen.scales[p] = math.Sqrt(information.At(p, p))
		if !(chosen.scales[p] > 1e-150) {
			chosen.scales[p] = 1
		}
	}
	scaledNoise := mat.NewSymDense(n, nil)
	least := func(noiseShare float64) float64 {
		matrix, eigen := make([]float64, n*n), kernel.NewEigen(n)
		for p := range n {
			for q := range p + 1 {
				per := 1 / chosen.scales[p] / chosen.scales[q]
				scaledNoise.SetSym(p, q, noiseShare*per*noise.At(p, q)/t.informative)
				if excited[p] && excited[q] {
					matrix[p*n+q] = per * (information.At(p, q) - noiseShare*noise.At(p, q))
				} else if p == q {
					matrix[p*n+q] = 1
				}
			}
		}
		eigen.Factorize(matrix, n)
		return eigen.Values[0]
	}
	t.weakest = max(least(0), 1e-10)
	if !slices.ContainsFunc(t.found.Standings[:n], func(s estimate.Standing) bool { return !s.Known() }) {
		level := least(1)
		if level < t.weakest/2 { // the bound on the noise comes from another bandwidth, and is loose at this one
			level = least(0)
		}
		// A window holds an eighth of the information, or less in a log that is long beside its time scale.
		share := min(1.0/8, max(100*t.found.TimeScale/t.informative, 1e-3))
		t.alpha = max(level, 1e-13) * share
	} else {
		least(excite.Margin)
	}
	t.noise = scaledNoise
	return chosen
}

func (t *Tuning) closedSpans(gate bool) []span.Set {
	closed := make([]span.Set, len(t.found.Fits))
	for i, fit := range t.found.Fits {
		if fit == nil {
			continue
		}
		closed[i] = fit.Outliers.Padded(3 * fit.Step) // the filter remembers an outlier for a while
		if gate {
			closed[i] = span.Union(slices.Concat(closed[i], fit.Resting))
		}
	}
	return closed
}

// Config returns an estimator's constants, for the replayed treatment.
func (t *Tuning) Config(method nbe.Method) nbe.Config {
	n, given := t.data.Parameters, t.data.Spec.Estimator
	c := nbe.PaperConfig(method, n)
	if given.Mode != paperMode {
		c.K0, c.L0, c.MMax = 1e3/t.weakest, 2/t.informative, 100*float64(n)
		c.GammaMax, c.Rate = 10*c.K0, max(50/t.informative, 1/(40*t.replayed.kappa))
		gain := 10 * c.Rate / t.weakest
		if method == nbe.GBE {
			gain = c.Rate * t.informative
		}
		c.Gain = slices.Repeat([]float64{gain}, n)
	}
	c.L0, c.Ell0, c.MMax, c.Rate = cmp.Or(given.L0, c.L0), cmp.Or(given.Ell0, c.Ell0), cmp.Or(given.MMax, c.MMax), cmp.Or(given.Rate, c.Rate)
	c.GammaMax = cmp.Or(given.GammaMax, c.GammaMax)
	if given.K0 > c.GammaMax {
		c.GammaMax = 10 * given.K0
	}
	c.K0 = cmp.Or(given.K0, min(c.K0, c.GammaMax))
	for i, p := range t.data.Spec.Parameters {
		for _, l := range t.data.Logs {
			c.Initial[l.Place(i)] = p.Initial
			if gains := given.Gains[string(method)]; gains != nil {
				c.Gain[l.Place(i)] = gains[i]
			}
		}
	}
	for _, o := range t.replayed.offsets {
		o.start(c.Initial)
	}
	floats.Mul(c.Initial, t.replayed.scales)
	return c
}

// Filter returns the replay's κ, the factor of each equation, and what each parameter's column of Φ is divided by.
func (t *Tuning) Filter() (kappa float64, weights, scales []float64) {
	return t.replayed.kappa, t.replayed.weights, t.replayed.scales
}
