package estimate

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/pyramid"
)

// withoutOutliers sets aside the blocks that contradict the consensus of the others. A crash has the most leverage
// in the log, so the consensus starts from blocks of equal say, whatever their size.
func (e *equation) withoutOutliers(tiles []*pyramid.Tile) ([]*pyramid.Tile, pyramid.Spans) {
	all := blocks(tiles, max(rowsOf(tiles)/128, 6))
	if len(all) < 8 {
		return tiles, nil
	}
	marked := contradicting(all, consensus(all))
	var suspects []*pyramid.Tile
	for i, b := range all {
		if marked[i] {
			suspects = append(suspects, b.tiles...)
		}
	}
	kept, spans := partition(all, widen(marked))
	if len(suspects) == 0 || rowsOf(kept) < 0.4*rowsOf(tiles) {
		return tiles, nil
	}
	remainder, explains := e.misfit(&pyramid.Total(kept).Sums)
	own, _ := e.misfit(&pyramid.Total(suspects).Sums)
	manoeuvre := remainder > 0.1 && own < 0.1*remainder // the only part that fits, amid noise
	regime := rowsOf(suspects) > 0.15*rowsOf(tiles) && own < 0.25
	if !explains || manoeuvre || regime {
		return tiles, nil
	}
	return kept, spans
}

// consensus returns the residual weights of a fit in which no block counts for more than a typical one.
func consensus(all []block) []float64 {
	width := all[0].Width
	load := make([]float64, len(all)) // how much each block would dominate
	energies := make([]float64, len(all))
	for c := range width {
		for i, b := range all {
			energies[i] = b.Energy(c) / b.Rows
		}
		// Y counts against its usual size; a column that is seldom used is no outlier for being used.
		if usual := quantile(energies, 0.7); usual > 0 {
			floats.AddScaled(load, 1/usual, energies)
		}
	}
	var w []float64
	for range 6 {
		typical := quantile(load, 0.5)
		pooled := pyramid.NewSums(width)
		for i, b := range all {
			weight := 1.0
			if load[i] > 2*typical && typical > 0 {
				weight = 2 * typical / load[i]
			}
			floats.AddScaled(pooled.Gram, weight, b.Gram)
		}
		fit := leastSquares(&pooled, count(width-1))
		w = fit.residualWeights(width)
		for i, b := range all {
			load[i] = residualEnergy(&b.Sums, w) / b.Rows
		}
	}
	return w
}

// contradicting marks blocks whose residual is large both beside the other blocks' and beside their own signal.
// The second test spares a hard manoeuvre whose error merely grows with it.
func contradicting(all []block, w []float64) []bool {
	y := len(w) - 1
	modelled := slices.Clone(w)
	modelled[y] = 0
	residuals, shares, signals := make([]float64, len(all)), make([]float64, len(all)), make([]float64, len(all))
	for i, b := range all {
		residuals[i] = residualEnergy(&b.Sums, w) / b.Rows
		signals[i] = max(b.Energy(y), quadratic(b.Gram, modelled)) / b.Rows
		mean := floats.Dot(b.Sum, modelled) / b.Rows
		variation := max(b.Spread(y)/b.Rows, quadratic(b.Gram, modelled)/b.Rows-mean*mean)
		shares[i] = residuals[i] / max(variation, residuals[i])
	}
	large := max(30*quantile(residuals, 0.5), 10*quantile(residuals, 0.7), 1e-3*quantile(signals, 0.9))
	largeShare := min(max(10*quantile(shares, 0.5), 0.02), 0.4)
	marked := make([]bool, len(all))
	for i := range all {
		marked[i] = residuals[i] > large && shares[i] > largeShare
	}
	return marked
}
