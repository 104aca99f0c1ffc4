package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"apefit/excite"
	"apefit/internal/moments"
)

// A column's spectrum does not tell low-passed noise from a random input, so every column counts as noise until the
// log gives evidence that it is not. This file collects that evidence as upper bounds on the noise's Gram matrix.
const (
	// smoothness is the share of a column's variance that may look like noise if the column is to count as smooth.
	smoothness = 0.04
	// liveFloor is the share of a live sensor's variance that is presumed to be noise too slow to be seen.
	liveFloor = 0.005
	// strongEffect is the ratio of a term to the residual that shows the term to be signal.
	strongEffect = 4
)

// evidence is what all equations together show about the sensors.
type evidence struct {
	live map[string]bool // sensors seen to carry a signal
	// verified holds, by term and level, the least share of the term's energy that a residual allows to be noise.
	verified map[termAtLevel]float64
}

type termAtLevel struct {
	text  string
	level int
}

func gatherEvidence(equations []*equation) evidence {
	ev := evidence{map[string]bool{}, map[termAtLevel]float64{}}
	for _, e := range equations {
		for _, v := range e.views {
			for c := range e.Terms {
				if moves(v.sums, c) && v.sums.Rough[c*v.sums.Width+c] < smoothness*v.sums.Spread(c) {
					e.signalLevel = v.level
				}
			}
		}
		for _, v := range e.views {
			ev.examine(e, v)
		}
	}
	return ev
}

func (ev evidence) examine(e *equation, v *view) {
	_, explains := e.misfit(v.sums)
	e.responds = e.responds || explains
	var errors *uncertainty
	// Means can be fitted by any columns that have them. That a column's variation is signal takes a fit of the variations.
	spread := centred(v.sums)
	varied := leastSquares(spread, v.all.columns)
	for c, term := range e.Terms {
		noise := e.noiseByResidual(v, spread, &varied, c)
		// Noise from Y's own sensor can fit Y, and needs the verdict's whole margin. Another sensor's needs half of it.
		leniency := 1.0
		if e.foreign(c) {
			leniency = 2
		}
		share := max(e.noiseByResidual(v, spread, &v.all, c)/leniency, min(noise/leniency, spread.Energy(c))) / v.sums.Energy(c)
		key := termAtLevel{term.Text, v.level}
		if known, ok := ev.verified[key]; share < 1 && (!ok || share < known) {
			ev.verified[key] = share
		}
		if len(term.Sources) == 0 || ev.allLive(term.Sources) && e.responds {
			continue
		}
		acts := strongEffect*noise < v.sums.Spread(c)
		if !acts && e.foreign(c) && moves(v.sums, c) && varied.effect(c) > max(0.03, 40/v.sums.Rows) {
			if errors == nil {
				errors = plainPart(v.kept, v.sums, v.all).uncertainty()
			}
			acts = math.Abs(v.all.theta[c]) > tQuantile(1e-5, errors.freedom[c])*errors.stdError(c)
		}
		e.responds = e.responds || acts
		if acts || v.rest.contrast(c) > 100 || e.slowAt(v) && v.sums.Rough[c*v.sums.Width+c] < smoothness*v.sums.Spread(c) {
			ev.markLive(term.Sources)
		}
	}
	if explains && len(e.Known.Sources) == 1 {
		ev.markLive(e.Known.Sources)
	}
}

func (ev evidence) markLive(sources []string) {
	for _, s := range sources {
		ev.live[s] = true
	}
}

func (ev evidence) allLive(sources []string) bool {
	return !slices.ContainsFunc(sources, func(s string) bool { return !ev.live[s] })
}

// noiseByResidual bounds a column's noise energy: θ times that noise is part of the residual. Terms of one sensor, such
// as y and y³, can cancel each other's noise, so the bound is wider by as much as their variations cancel.
func (e *equation) noiseByResidual(v *view, spread *moments.Sums, fit *squares, c int) float64 {
	w, apart := make([]float64, v.sums.Width), 0.0
	for i, term := range e.Terms {
		if slices.ContainsFunc(term.Sources, func(s string) bool { return slices.Contains(e.Terms[c].Sources, s) }) {
			w[i] = fit.theta[i]
			apart += w[i] * w[i] * spread.Energy(i)
		}
	}
	bound := v.allowance() * fit.rss / (fit.theta[c] * fit.theta[c])
	if together := quadratic(spread.Gram, w); apart > together {
		return bound * apart / max(together, 0)
	}
	return bound
}

// allowance is the factor by which a residual may be too small by chance, which matters in a short log.
func (v *view) allowance() float64 {
	if v.chance == 0 {
		freedom := max(v.sums.Rows/2-float64(len(v.all.columns)), 0.5)
		v.chance = freedom / distuv.ChiSquared{K: freedom}.Quantile(0.001)
	}
	return v.chance
}

// slowAt reports whether what is smooth at this level is slower than a sensor's filter and about as slow as the signal.
func (e *equation) slowAt(v *view) bool { return v.level >= min(max(e.signalLevel-1, 3), 6) }

// noise returns the tightest bound on the noise in Φ's Gram matrix at one level.
func (ev evidence) noise(e *equation, v *view) *mat.SymDense {
	n := len(e.Terms)
	gram := gather(v.sums.Gram, v.sums.Width, count(n))
	bound := mat.NewSymDense(n, nil)
	for c, term := range e.Terms {
		share, ok := ev.verified[termAtLevel{term.Text, v.level}]
		if !ok {
			share = 1
		}
		if len(term.Sources) > 0 {
			bound.SetSym(c, c, share*gram.At(c, c))
		}
	}
	if !e.responds {
		return bound
	}
	// At finer levels, low-passed noise would be smooth, and pass for signal.
	if v.level >= min(e.signalLevel-2, 3) {
		bound = lesser(bound, ev.noiseOfLiveSensors(e, v), gram)
	}
	if e.slowAt(v) {
		rough := gather(v.sums.Rough, v.sums.Width, count(n))
		rough.ScaleSym(1/(strongEffect*smoothness), rough)
		bound = lesser(bound, rough, gram)
	}
	return bound
}

// noiseOfLiveSensors takes the noise of live sensors from their fourth differences, plus a floor. Terms of the same
// sensors, such as w and w², share their noise, so that being alike is not held against them.
func (ev evidence) noiseOfLiveSensors(e *equation, v *view) *mat.SymDense {
	s, spread := v.sums, centred(v.sums)
	bound := mat.NewSymDense(len(e.Terms), nil)
	for i, a := range e.Terms {
		if !ev.allLive(a.Sources) {
			bound.SetSym(i, i, s.Energy(i))
			continue
		}
		share, roughShare := e.noiseShares(v, spread, a.Sources)
		for j, b := range e.Terms[:i+1] {
			if len(a.Sources) == 0 || !slices.Equal(a.Sources, b.Sources) {
				continue
			}
			floor, rough := liveFloor*spread.Gram[i*s.Width+j], s.Rough[i*s.Width+j]
			switch {
			case a.Held && b.Held: // a command is applied as logged, however rough
				bound.SetSym(i, j, floor)
			case share < roughShare:
				bound.SetSym(i, j, floor+share*spread.Gram[i*s.Width+j])
			default:
				bound.SetSym(i, j, floor+rough)
			}
		}
	}
	return bound
}

// noiseShares returns two measures of the share of noise in what the terms of some sensors contribute together: what the
// residual leaves room for, and what looks rough. The first is the smaller for an input that is itself as rough as noise.
func (e *equation) noiseShares(v *view, spread *moments.Sums, sources []string) (byResidual, byRoughness float64) {
	const curvature = 10 // noise weighs more in the difference between w and w² than in either
	w := make([]float64, v.sums.Width)
	for c, term := range e.Terms {
		if slices.Equal(term.Sources, sources) {
			w[c] = v.all.theta[c]
		}
	}
	together := quadratic(spread.Gram, w)
	return curvature * v.allowance() * v.all.rss / together, quadratic(v.sums.Rough, w) / together
}

// lesser returns the smaller of two bounds in each of the directions that diagonalise both.
func lesser(a, b, gram *mat.SymDense) *mat.SymDense {
	n := gram.SymmetricDim()
	scales := unitScales(gram)
	a, b = rescale(a, scales), rescale(b, scales)
	sum := mat.NewSymDense(n, nil)
	sum.AddSym(a, b)
	for i := range n {
		sum.SetSym(i, i, sum.At(i, i)*(1+1e-9)+1e-14)
	}
	white, colour := whitening(sum)
	var whitened, vectors, directions mat.Dense
	whitened.Product(white, a, white.T())
	var eigen mat.EigenSym
	least := a
	if eigen.Factorize(mat.NewSymDense(n, whitened.RawMatrix().Data), true) {
		eigen.VectorsTo(&vectors)
		directions.Mul(colour, &vectors)
		least = mat.NewSymDense(n, nil)
		for i, share := range eigen.Values(nil) {
			least.SymRankOne(least, max(0, min(share, 1-share)), directions.ColView(i))
		}
	}
	for i, s := range scales {
		scales[i] = 1 / s
	}
	return rescale(least, scales)
}

// whitening returns W with W·gram·Wᵀ = I, and its inverse.
func whitening(gram mat.Symmetric) (white, colour *mat.Dense) {
	factor, scales := factorize(gram)
	var lower, inverse mat.TriDense
	factor.LTo(&lower)
	_ = inverse.InverseTri(&lower) // poor condition is the verdict's business
	white, colour = mat.DenseCopyOf(&inverse), mat.DenseCopyOf(&lower)
	white.Apply(func(_, j int, x float64) float64 { return x * scales[j] }, white)
	colour.Apply(func(i, _ int, x float64) float64 { return x / scales[i] }, colour)
	return white, colour
}

// judge gives the verdict of the bandwidth that shows the most columns excited.
func (ev evidence) judge(e *equation) {
	merit, echoes := math.Inf(-1), e.echoes()
	for _, v := range e.views {
		noise := ev.noise(e, v)
		addEchoes(noise, v, echoes)
		verdict := excite.Judge(gather(v.sums.Gram, v.sums.Width, count(len(e.Terms))), noise, v.sums.Rows, e.precedence())
		found, most := len(verdict.Excited), len(e.verdict.Excited)
		if found < most {
			continue
		}
		if m := v.merit(verdict.Excited); found > most || m > merit {
			e.verdict, e.judged, e.noise, merit = verdict, v, noise, m
		}
	}
}

// precedence orders the terms so that relations read as people think of them: inputs in terms of states and constants.
func (e *equation) precedence() []int {
	rank := func(c int) int {
		switch {
		case len(e.Terms[c].Sources) == 0:
			return 0
		case e.Terms[c].Negated || !e.foreign(c):
			return 1
		}
		return 2
	}
	order := count(len(e.Terms))
	slices.SortStableFunc(order, func(a, b int) int { return rank(a) - rank(b) })
	return order
}
