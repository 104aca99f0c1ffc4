package regress

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/moments"
	"apefit/model"
)

const (
	predictable = 0.5 // the least canonical correlation at which a direction is instrumented
	maxMemory   = 0.9 // of the residual: at 1, a constant column would have no instrument
)

// part is an estimate from some tiles of one equation, with what its uncertainty takes.
type part struct {
	tiles []*moments.Block
	sums  *moments.Sums
	squares
	// The estimate solves (fromLagged·Lagged + fromGram·Gram)·w = 0, w being the residual weights. The two are scaled so that
	// the estimate's error is inverse times that expression at the true parameters. Both are nil for least squares.
	fromLagged, fromGram *mat.Dense
	memory               float64 // ρ
	twoSided             bool
}

func plainPart(tiles []*moments.Block, sums *moments.Sums, fit squares) *part {
	return &part{tiles: tiles, sums: sums, squares: fit}
}

// instrumented estimates the columns' parameters with earlier rows as instruments. Those share no noise with the present
// row, so noise in Φ causes no bias. In directions that earlier rows do not predict, such as a white input, the
// present row has to serve.
//
// An equation with no derivative, or with one varying term, cannot absorb a delay that the spec leaves out, and earlier
// rows alone would turn that delay into a bias. It takes earlier and later rows together, which cancels it.
//
// A slow disturbance reaches into the earlier rows too. If the residual keeps a share ρ of itself over the lag, the
// earlier row is paired with what is new, e_k − ρ·e_k−L, which is the same as the instrument z_k−L − ρ·z_k. That would
// put the weight on the instants at which a term such as sign(v) switches, where models are at their worst.
func (e *equation) instrumented(tiles []*moments.Block, columns []int) *part {
	sums := &moments.Total(tiles).Sums
	p := plainPart(tiles, sums, leastSquares(sums, columns))
	r := len(columns)
	// Where the residual is so small that the worst bias is a third of the standard error, least squares is the better estimate.
	if !slices.ContainsFunc(count(r), func(a int) bool { return p.effect(a) < 10*sums.Rows }) {
		return p
	}
	if p.twoSided = e.twoSided(columns); !p.twoSided && !e.switches() {
		p.memory = min(max(memory(sums, &p.squares), 0), maxMemory)
	}
	gram := gather(sums.Gram, sums.Width, columns)
	white, _ := whitening(gram)
	lagged := mat.NewDense(r, r, nil)
	products := p.lagged(sums)
	lagged.Apply(func(a, b int, _ float64) float64 { return products[columns[a]*sums.Width+columns[b]] }, lagged)

	// The singular values are the canonical correlations between the past and the present.
	spread := mat.NewSymDense(r, nil) // of the instruments
	for a := range r {
		for b := range a + 1 {
			spread.SetSym(a, b, (1-p.memory*p.memory)*gram.At(a, b)-p.memory*(lagged.At(a, b)+lagged.At(b, a)))
		}
	}
	whitePast, _ := whitening(spread)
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
	shift.MulVec(p.inverse, p.score(sums))
	for a := range p.theta {
		p.theta[a] += shift.AtVec(a)
	}
	p.rss = residualEnergy(sums, p.residualWeights(sums.Width))
	return p
}

// memory returns the residual's correlation with itself over the lag.
func memory(s *moments.Sums, fit *squares) float64 {
	return quadratic(s.Lagged, fit.residualWeights(s.Width)) / fit.rss
}

// instrumentLevel returns the tiles to estimate from. Where a slow disturbance lies under the noise, that is a coarser
// level than the chosen one, at which the disturbance's memory shows whole. Where the memory is not used, it is a finer
// one, at which the instruments reach less far.
func (e *equation) instrumentLevel() []*moments.Block {
	v := e.chosen
	if e.twoSided(e.verdict.Excited) || e.switches() {
		v = e.views[max(v.level-1, 0)]
	} else {
		for _, next := range e.views[v.level+1 : min(v.level+4, len(e.views))] {
			if next.sums.Rows < 50*float64(len(e.Terms)) || memory(next.sums, &next.all) < max(0.3, 0.8*memory(v.sums, &v.all)) {
				break
			}
			v = next
		}
	}
	if v == e.chosen {
		return v.kept
	}
	return v.within(e.chosen)
}

func (e *equation) twoSided(columns []int) bool {
	return e.Order == 0 || len(slices.DeleteFunc(slices.Clone(columns), func(c int) bool { return len(e.Terms[c].Sources) == 0 })) == 1
}

func (e *equation) switches() bool {
	return slices.ContainsFunc(e.Terms, func(t model.Term) bool { return t.Switches })
}

// lagged returns the moments of the instruments with the rows.
func (p *part) lagged(s *moments.Sums) []float64 {
	products := make([]float64, len(s.Lagged))
	for at, x := range s.Lagged {
		if products[at] = x - p.memory*s.Gram[at]; p.twoSided {
			products[at] = (x + s.Lagged[at%s.Width*s.Width+at/s.Width]) / 2
		}
	}
	return products
}

// score returns the moment condition over some rows, at the part's estimate.
func (p *part) score(s *moments.Sums) *mat.VecDense {
	w := p.residualWeights(s.Width)
	plain := mat.NewVecDense(len(p.columns), multiply(s.Gram, s.Width, p.columns, w))
	if p.fromLagged == nil {
		return plain
	}
	var score, lagged mat.VecDense
	score.MulVec(p.fromGram, plain)
	lagged.MulVec(p.fromLagged, mat.NewVecDense(len(p.columns), multiply(p.lagged(s), s.Width, p.columns, w)))
	score.AddVec(&score, &lagged)
	return &score
}

// variance returns the residual's variance per row.
func (p *part) variance() float64 {
	return p.rss / max(p.sums.Rows-float64(len(p.columns)), 1)
}
