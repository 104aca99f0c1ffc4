package screen

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/span"
)

// worthwhile is the factor by which leaving groups out must raise the ratio of what is explained to what is not.
const worthwhile = 1.5

// withoutOutliers sets aside the groups that contradict the consensus of the others. A crash has the most leverage
// in the log, so the consensus starts from groups of equal say, whatever their size.
func (e Equation) withoutOutliers(blocks []*moments.Block, step float64) ([]*moments.Block, span.Set) {
	all := moments.Groups(blocks, max(moments.Rows(blocks)/128, 6))
	if len(all) < 8 {
		return blocks, nil
	}
	marked, ratio := e.worst(all, contradicting(all, consensus(all)))
	if other, better := e.worst(all, contradicting(all, e.withoutOneStretch(all))); better > worthwhile*ratio {
		marked = other
	}
	var suspects []*moments.Block
	for i, b := range all {
		if marked[i] {
			suspects = append(suspects, b.Blocks...)
		}
	}
	marked = widen(marked)
	kept, spans := partition(all, marked)
	if len(suspects) == 0 || moments.Rows(kept) < 0.4*moments.Rows(blocks) {
		return blocks, nil
	}
	remainder, explains := e.Misfit(&moments.Total(kept).Sums)
	own, _ := e.Misfit(&moments.Total(suspects).Sums)
	manoeuvre := remainder > 0.1 && own < 0.1*remainder // the only part that fits, amid noise
	regime := moments.Rows(suspects) > 0.15*moments.Rows(blocks) && own < 0.25
	if !explains || manoeuvre || regime {
		return blocks, nil
	}
	// Finer bands reach closer to the ends of the log.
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
func (e Equation) worst(all []moments.Group, suspects []int) ([]bool, float64) {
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
		share, _ := e.Misfit(&sums)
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

// withoutOneStretch returns the residual weights of the best fit that leaves out an eighth of the groups, in one piece.
// It is the better start where most of a log is too quiet to determine a fit.
func (e Equation) withoutOneStretch(all []moments.Group) []float64 {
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
		fit := others.LeastSquares(numeric.Indices(width - 1))
		if share := 1 - others.R2(fit.RSS); w == nil || share < least {
			w, least = fit.Weights(width), share
		}
	}
	return w
}

// consensus returns the residual weights of a fit in which no group counts for more than a typical one.
func consensus(all []moments.Group) []float64 {
	width := all[0].Width
	load := make([]float64, len(all)) // how much each group would dominate
	energies := make([]float64, len(all))
	for c := range width {
		for i, b := range all {
			energies[i] = b.Energy(c) / b.Rows
		}
		// Y counts against its usual size; a column that is seldom used is no outlier for being used.
		if usual := numeric.Quantile(energies, 0.7); usual > 0 {
			floats.AddScaled(load, 1/usual, energies)
		}
	}
	var w []float64
	for range 6 {
		typical := numeric.Quantile(load, 0.5)
		pooled := moments.NewSums(width)
		for i, b := range all {
			weight := 1.0
			if load[i] > 2*typical && typical > 0 {
				weight = 2 * typical / load[i]
			}
			floats.AddScaled(pooled.Gram, weight, b.Gram)
		}
		fit := pooled.LeastSquares(numeric.Indices(width - 1))
		w = fit.Weights(width)
		for i, b := range all {
			load[i] = b.ResidualEnergy(w) / b.Rows
		}
	}
	return w
}

// contradicting lists, the worst first, the groups whose residual is large both beside the other groups' and beside their own signal.
// The second test spares a hard manoeuvre whose error merely grows with it.
func contradicting(all []moments.Group, w []float64) []int {
	y := len(w) - 1
	modelled := slices.Clone(w)
	modelled[y] = 0
	residuals, shares, signals := make([]float64, len(all)), make([]float64, len(all)), make([]float64, len(all))
	for i, b := range all {
		residuals[i] = b.ResidualEnergy(w) / b.Rows
		signals[i] = max(b.Energy(y), numeric.Quadratic(b.Gram, modelled)) / b.Rows
		mean := floats.Dot(b.Sum, modelled) / b.Rows
		variation := max(b.Spread(y)/b.Rows, numeric.Quadratic(b.Gram, modelled)/b.Rows-mean*mean)
		shares[i] = residuals[i] / max(variation, residuals[i])
	}
	large := max(30*numeric.Quantile(residuals, 0.5), 10*numeric.Quantile(residuals, 0.7), 1e-3*numeric.Quantile(signals, 0.9))
	largeShare := min(max(10*numeric.Quantile(shares, 0.5), 0.1), 0.4)
	suspects := slices.DeleteFunc(numeric.Indices(len(all)), func(i int) bool { return !(residuals[i] > large && shares[i] > largeShare) })
	slices.SortStableFunc(suspects, func(a, b int) int { return cmp.Compare(residuals[b], residuals[a]) })
	return suspects
}
