package regress

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/moments"
	"apefit/internal/span"
)

// worthwhile is the factor by which leaving blocks out must raise the ratio of what is explained to what is not.
const worthwhile = 1.5

// withoutOutliers sets aside the blocks that contradict the consensus of the others. A crash has the most leverage
// in the log, so the consensus starts from blocks of equal say, whatever their size.
func (e *equation) withoutOutliers(tiles []*moments.Block, step float64) ([]*moments.Block, span.Set) {
	all := blocks(tiles, max(rowsOf(tiles)/128, 6))
	if len(all) < 8 {
		return tiles, nil
	}
	marked, ratio := e.worst(all, contradicting(all, consensus(all)))
	if other, better := e.worst(all, contradicting(all, e.withoutOneStretch(all))); better > worthwhile*ratio {
		marked = other
	}
	var suspects []*moments.Block
	for i, b := range all {
		if marked[i] {
			suspects = append(suspects, b.tiles...)
		}
	}
	marked = widen(marked)
	kept, spans := partition(all, marked)
	if len(suspects) == 0 || rowsOf(kept) < 0.4*rowsOf(tiles) {
		return tiles, nil
	}
	remainder, explains := e.misfit(&moments.Total(kept).Sums)
	own, _ := e.misfit(&moments.Total(suspects).Sums)
	manoeuvre := remainder > 0.1 && own < 0.1*remainder // the only part that fits, amid noise
	regime := rowsOf(suspects) > 0.15*rowsOf(tiles) && own < 0.25
	if !explains || manoeuvre || regime {
		return tiles, nil
	}
	// Finer levels reach closer to the ends of the log.
	if marked[0] {
		spans[0].From -= 2 * step
	}
	if marked[len(all)-1] {
		spans[len(spans)-1].To += 4 * step
	}
	return kept, spans
}

// worst marks the first so many of the suspects, those without which the equation fits best. In a real flight the
// manoeuvres are suspect too, but the fit gets worse without them. It also returns the ratio reached, or 0 if it marks none.
func (e *equation) worst(all []block, suspects []int) ([]bool, float64) {
	marked := make([]bool, len(all))
	if len(suspects) == 0 {
		return marked, 0
	}
	sums := moments.NewSums(all[0].Width)
	for i, b := range all {
		if !slices.Contains(suspects, i) {
			sums.Add(&b.Sums)
		}
	}
	ratios := make([]float64, len(suspects)+1) // by the number left out
	for k := len(suspects); k >= 0; k-- {
		if k < len(suspects) {
			sums.Add(&all[suspects[k]].Sums)
		}
		share, _ := e.misfit(&sums)
		ratios[k] = (1 - share) / share
	}
	most := slices.Max(ratios)
	if !(most > worthwhile*ratios[0]) {
		return marked, 0
	}
	for _, i := range suspects[:slices.IndexFunc(ratios, func(r float64) bool { return r >= 0.9*most })] {
		marked[i] = true
	}
	return marked, most
}

// withoutOneStretch returns the residual weights of the best fit that leaves out an eighth of the blocks, in one piece.
// It is the better start where most of a log is too quiet to have an opinion.
func (e *equation) withoutOneStretch(all []block) []float64 {
	const pieces = 16
	width := all[0].Width
	sums := make([]moments.Sums, min(pieces, len(all)))
	for i := range sums {
		sums[i] = moments.NewSums(width)
		for _, b := range all[i*len(all)/len(sums) : (i+1)*len(all)/len(sums)] {
			sums[i].Add(&b.Sums)
		}
	}
	var w []float64
	least := math.Inf(1)
	for skip := range len(sums) - 1 {
		others := moments.NewSums(width)
		for i := range sums {
			if i != skip && i != skip+1 {
				others.Add(&sums[i])
			}
		}
		fit := leastSquares(&others, count(width-1))
		if share := 1 - determination(&others, fit.rss); w == nil || share < least {
			w, least = fit.residualWeights(width), share
		}
	}
	return w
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
		pooled := moments.NewSums(width)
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

// contradicting lists, the worst first, the blocks whose residual is large both beside the other blocks' and beside their own signal.
// The second test spares a hard manoeuvre whose error merely grows with it.
func contradicting(all []block, w []float64) []int {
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
	largeShare := min(max(10*quantile(shares, 0.5), 0.1), 0.4)
	suspects := slices.DeleteFunc(count(len(all)), func(i int) bool { return !(residuals[i] > large && shares[i] > largeShare) })
	slices.SortStableFunc(suspects, func(a, b int) int { return cmp.Compare(residuals[b], residuals[a]) })
	return suspects
}
