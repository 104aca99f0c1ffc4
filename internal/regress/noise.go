package regress

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/screen"
)

// There are three upper bounds on the noise in ΣΦᵀΦ, and the least holds in each direction:
//   - all of a column's energy, or the share of it that some residual leaves room for (see evidence);
//   - for live sensors, the energy that their fourth differences would have as white noise, plus a floor;
//   - in a slow band, a multiple of that energy for any sensor.
const (
	// liveFloor is the share of a live sensor's variance that is presumed to be noise too slow to be seen.
	liveFloor = 0.005
	// firstLiveBand is the band from which fourth differences show a sensor's low-passed noise. In finer ones it is smooth, and would pass for signal.
	firstLiveBand = 3
)

// noise returns the tightest bound on the noise in Φ's Gram matrix in one band.
func (ev evidence) noise(e *regression, b *screen.Band) *mat.SymDense {
	n := len(e.Terms)
	gram := b.Sums.GramOf(numeric.Indices(n))
	bound := mat.NewSymDense(n, nil)
	for c, term := range e.Terms {
		share, ok := ev.noiseShare[termInBand{term.Text, b.Index}]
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
	if b.Index >= min(e.signalBand-2, firstLiveBand) {
		bound = lesser(bound, ev.noiseOfLiveSensors(e, b), gram)
	}
	if e.slowAt(b) {
		rough := numeric.Gather(b.Sums.Rough, b.Sums.Width, numeric.Indices(n))
		rough.ScaleSym(1/(strongEffect*smoothness), rough)
		bound = lesser(bound, rough, gram)
	}
	return bound
}

// noiseOfLiveSensors takes the noise of live sensors from their fourth differences, plus a floor. Terms of the same
// sensors, such as w and w², share their noise, so that being alike is not held against them.
func (ev evidence) noiseOfLiveSensors(e *regression, b *screen.Band) *mat.SymDense {
	s, centred := b.Sums, b.Sums.Centred()
	bound := mat.NewSymDense(len(e.Terms), nil)
	for i, a := range e.Terms {
		if !ev.allLive(a.Sources) {
			bound.SetSym(i, i, s.Energy(i))
			continue
		}
		share, roughShare := e.noiseShares(b, centred, a.Sources)
		for j, other := range e.Terms[:i+1] {
			if len(a.Sources) == 0 || !slices.Equal(a.Sources, other.Sources) {
				continue
			}
			floor, rough := liveFloor*centred.Gram[i*s.Width+j], s.Rough[i*s.Width+j]
			switch {
			case a.Held && other.Held: // a command is applied as logged, however rough
				bound.SetSym(i, j, floor)
			case share < roughShare:
				bound.SetSym(i, j, floor+share*centred.Gram[i*s.Width+j])
			default:
				bound.SetSym(i, j, floor+rough)
			}
		}
	}
	return bound
}

// noiseShares returns two measures of the share of noise in what the terms of some sensors contribute together: what the
// residual leaves room for, and what looks rough. The first is the smaller for an input that is itself as rough as noise.
func (e *regression) noiseShares(b *screen.Band, centred *moments.Sums, sources []string) (byResidual, byRoughness float64) {
	const curvature = 10 // noise weighs more in the difference between w and w² than in either
	w := make([]float64, b.Sums.Width)
	for c, term := range e.Terms {
		if slices.Equal(term.Sources, sources) {
			w[c] = b.Fit.Theta[c]
		}
	}
	together := numeric.Quadratic(centred.Gram, w)
	return curvature * residualAllowance(b.Sums) * b.Fit.RSS / together, numeric.Quadratic(b.Sums.Rough, w) / together
}

// lesser returns the smaller of two bounds in each of the directions that diagonalise both (a generalised eigenproblem).
// gram gives the columns their scale.
func lesser(a, b, gram *mat.SymDense) *mat.SymDense {
	n := gram.SymmetricDim()
	scales := numeric.UnitScales(gram)
	a, b = numeric.Rescale(a, scales), numeric.Rescale(b, scales)
	sum := mat.NewSymDense(n, nil)
	sum.AddSym(a, b)
	for i := range n {
		sum.SetSym(i, i, sum.At(i, i)*(1+1e-9)+1e-14)
	}
	white, colour := numeric.Whitening(sum)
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
	return numeric.Rescale(least, scales)
}
