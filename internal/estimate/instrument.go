package estimate

import (
	"gonum.org/v1/gonum/mat"

	"apefit/internal/pyramid"
)

// part is an estimate from some tiles of one equation, with what its uncertainty takes.
type part struct {
	tiles []*pyramid.Tile
	sums  *pyramid.Sums
	squares
	// The estimate solves (fromLagged·Lagged + fromGram·Gram)·w = 0, w being the residual weights. The two are scaled so that
	// the estimate's error is inverse times that expression at the true parameters. Both are nil for least squares.
	fromLagged, fromGram *mat.Dense
}

func plainPart(tiles []*pyramid.Tile, sums *pyramid.Sums, fit squares) *part {
	return &part{tiles: tiles, sums: sums, squares: fit}
}

// instrumented estimates the columns' parameters with earlier rows as instruments. Those share no noise with the present
// row, so noise in Φ causes no bias. In directions that earlier rows do not predict, such as a white input, the
// present row has to serve.
func instrumented(tiles []*pyramid.Tile, columns []int) *part {
	sums := &pyramid.Total(tiles).Sums
	p := plainPart(tiles, sums, leastSquares(sums, columns))
	r := len(columns)
	if r == 0 {
		return p
	}
	gram := gather(sums.Gram, sums.Width, columns)
	white, _ := whitening(gram)
	lagged := mat.NewDense(r, r, nil)
	lagged.Apply(func(a, b int, _ float64) float64 { return sums.Lagged[columns[a]*sums.Width+columns[b]] }, lagged)

	// The singular values are the canonical correlations between the past and the present.
	var canonical, past, present mat.Dense
	canonical.Product(white, lagged, white.T())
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
	fromLagged.Mul(past.T(), white)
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

// score returns the moment condition over some rows, at the part's estimate.
func (p *part) score(s *pyramid.Sums) *mat.VecDense {
	w := p.residualWeights(s.Width)
	plain := mat.NewVecDense(len(p.columns), multiply(s.Gram, s.Width, p.columns, w))
	if p.fromLagged == nil {
		return plain
	}
	var score, lagged mat.VecDense
	score.MulVec(p.fromGram, plain)
	lagged.MulVec(p.fromLagged, mat.NewVecDense(len(p.columns), multiply(s.Lagged, s.Width, p.columns, w)))
	score.AddVec(&score, &lagged)
	return &score
}

// variance returns the residual's variance per row.
func (p *part) variance() float64 {
	return p.rss / max(p.sums.Rows-float64(len(p.columns)), 1)
}
