package regress

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/model"
)

const (
	predictable        = 0.5 // the least canonical correlation at which a direction is instrumented: a weaker instrument costs over four times the variance
	maxAutocorrelation = 0.9 // of the residual: at 1, a constant column would have no instrument
	// negligibleBias is the effect per row from which least squares is kept. Its relative bias is at most 1/effect and its
	// relative standard error 1/√(effect·rows), so the first is then under a third of the second.
	negligibleBias = 10

	// A slow disturbance is followed through at most slowerBands coarser bands, while they have rowsPerTerm rows, and the
	// residual's autocorrelation is at least clearAutocorrelation and keeps the share lastingAutocorrelation of itself.
	slowerBands, rowsPerTerm                     = 3, 50
	clearAutocorrelation, lastingAutocorrelation = 0.3, 0.8
)

// part is an estimate from some blocks of one equation, with what its uncertainty takes.
type part struct {
	blocks []*moments.Block
	sums   *moments.Sums
	moments.Solution
	// The estimate solves (fromLagged·Lagged + fromGram·Gram)·w = 0, w being the residual weights. The two are scaled so that
	// the estimate's error is inverse times that expression at the true parameters. Both are nil for least squares.
	fromLagged, fromGram *mat.Dense
	rho                  float64
	twoSided             bool
	doubt                doubt
	slow                 *lowFrequency // nil unless the residual is that of a simulation, and coloured
}

func plainPart(blocks []*moments.Block, sums *moments.Sums, fit moments.Solution) *part {
	return &part{blocks: blocks, sums: sums, Solution: fit}
}

// instrumented estimates the columns' coefficients by instrumental variables: it solves Σ ζ_k·(Y_k − Φ_k·θ) = 0 with
//
//	ζ_k = Φ_k−L − ρ·Φ_k
//
// Rows L apart share no sample, so noise in Φ causes no bias. ρ is the residual's autocorrelation over L rows. A slow
// disturbance is in the earlier row too, and this pairs that row with the residual's innovation e_k − ρ·e_k−L alone.
// ρ is 0 where a term switches, as sign(v) does: it would put the weight on those instants, at which models are worst.
// In directions that earlier rows do not predict, such as a white input, Φ_k is its own instrument.
//
// An equation with no derivative, or with one varying term, cannot absorb a delay that the spec leaves out, and earlier
// rows alone would turn that delay into a bias. It takes ζ_k = (Φ_k−L + Φ_k+L)/2, which cancels it.
func (e *regression) instrumented(blocks []*moments.Block, columns []int) *part {
	sums := &moments.Total(blocks).Sums
	p := plainPart(blocks, sums, sums.LeastSquares(columns))
	r := len(columns)
	if !slices.ContainsFunc(numeric.Indices(r), func(a int) bool { return p.Effect(a) < negligibleBias*sums.Rows }) {
		return p
	}
	p.twoSided = e.twoSided(columns)
	if !p.twoSided && !e.switches() {
		p.rho = min(max(autocorrelation(sums, &p.Solution), 0), maxAutocorrelation)
	}
	gram := sums.GramOf(columns)
	white, _ := numeric.Whitening(gram)
	lagged := mat.NewDense(r, r, nil)
	products := p.lagged(sums)
	lagged.Apply(func(a, b int, _ float64) float64 { return products[columns[a]*sums.Width+columns[b]] }, lagged)

	// The singular values are the canonical correlations between the past and the present.
	spread := mat.NewSymDense(r, nil) // of the instruments
	for a := range r {
		for b := range a + 1 {
			spread.SetSym(a, b, (1-p.rho*p.rho)*gram.At(a, b)-p.rho*(lagged.At(a, b)+lagged.At(b, a)))
		}
	}
	whitePast, _ := numeric.Whitening(spread)
	var canonical, past, present mat.Dense
	canonical.Product(whitePast, lagged, white.T())
	var svd mat.SVD
	if !svd.Factorize(&canonical, mat.SVDFull) {
		return p
	}
	svd.UTo(&past)
	svd.VTo(&present)
	for i, correlation := range svd.Values(nil) {
		unused := &past
		if correlation >= predictable {
			unused = &present
		}
		unused.SetCol(i, make([]float64, r))
	}
	var fromLagged, fromGram, slope, other, scaling mat.Dense
	fromLagged.Mul(past.T(), whitePast)
	fromGram.Mul(present.T(), white)
	slope.Mul(&fromLagged, lagged)
	other.Mul(&fromGram, gram)
	slope.Add(&slope, &other)

	// Whitened, the slope is well-conditioned whatever the units: scaling = gram·slope⁻¹.
	var whiteSlope, inverse mat.Dense
	whiteSlope.Mul(&slope, white.T())
	if inverse.Inverse(&whiteSlope) != nil {
		return p
	}
	scaling.Product(gram, white.T(), &inverse)
	p.fromLagged, p.fromGram = new(mat.Dense), new(mat.Dense)
	p.fromLagged.Mul(&scaling, &fromLagged)
	p.fromGram.Mul(&scaling, &fromGram)

	var shift mat.VecDense
	shift.MulVec(p.Inverse, p.score(sums))
	for a := range p.Theta {
		p.Theta[a] += shift.AtVec(a)
	}
	p.RSS = sums.ResidualEnergy(p.Weights(sums.Width))
	return p
}

// autocorrelation returns the residual's correlation with itself over the lag.
func autocorrelation(s *moments.Sums, fit *moments.Solution) float64 {
	return numeric.Quadratic(s.Lagged, fit.Weights(s.Width)) / fit.RSS
}

// instrumentBlocks returns the blocks to estimate from. Where a slow disturbance lies under the noise, that is a coarser
// band than the chosen one, at which the disturbance's autocorrelation shows whole. Where ρ is not used, it is a finer
// one, at which the instruments reach less far.
func (e *regression) instrumentBlocks() []*moments.Block {
	b := e.chosen
	remembers := !e.twoSided(e.verdict.Excited) && !e.switches()
	for _, next := range e.bands[b.Index+1 : min(b.Index+1+slowerBands, len(e.bands))] {
		if !remembers || next.Sums.Rows < rowsPerTerm*float64(len(e.Terms)) || autocorrelation(next.Sums, &next.Fit) < max(clearAutocorrelation, lastingAutocorrelation*autocorrelation(b.Sums, &b.Fit)) {
			break
		}
		b = next
	}
	y := b.Sums.Width - 1
	turned := b == e.chosen && b.Sums.Lagged[y*b.Sums.Width+y] < 0 // by more than a quarter period over the lag
	if finer := b.Index - 1; (!remembers || turned) && finer >= 0 && !e.artefact.bands[finer] {
		b = e.bands[finer]
	}
	if b == e.chosen {
		return b.Kept
	}
	return b.Within(e.chosen)
}

func (e *regression) twoSided(columns []int) bool {
	return e.Order == 0 || e.varying(columns) == 1
}

func (e *regression) switches() bool {
	return slices.ContainsFunc(e.Terms, func(t model.Term) bool { return t.Switches })
}

// lagged returns the moments of the instruments with the rows.
func (p *part) lagged(s *moments.Sums) []float64 {
	products := make([]float64, len(s.Lagged))
	for at, x := range s.Lagged {
		products[at] = x - p.rho*s.Gram[at]
		if p.twoSided {
			products[at] = (x + s.Lagged[at%s.Width*s.Width+at/s.Width]) / 2
		}
	}
	return products
}

// score returns the moment condition over some rows, at the part's estimate.
func (p *part) score(s *moments.Sums) *mat.VecDense {
	w := p.Weights(s.Width)
	plain := mat.NewVecDense(len(p.Columns), numeric.MulRows(s.Gram, p.Columns, w))
	if p.fromLagged == nil {
		return plain
	}
	var score, lagged mat.VecDense
	score.MulVec(p.fromGram, plain)
	lagged.MulVec(p.fromLagged, mat.NewVecDense(len(p.Columns), numeric.MulRows(p.lagged(s), p.Columns, w)))
	score.AddVec(&score, &lagged)
	return &score
}

// variance returns the residual's variance per row.
func (p *part) variance() float64 {
	return p.RSS / max(p.sums.Rows-float64(len(p.Columns)), 1)
}
