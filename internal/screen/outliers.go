package screen

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/span"
)

// The log is cut into groups of rows, and fitted with bounded influence, since a crash has the most leverage in it. A group
// misfits if its residual is far above the median group's. Consecutive such groups are one event. An event is left out, as
// an outlier, unless modelerror.go finds that the equation and not the log is at fault.
const (
	outlierGroups, outlierGroupRows, fewestOutlierGroups = 128, 6, 8
	// restSteps is the pause between two blocks, in steps, from which it is more than the ends of two segments.
	restSteps = 16

	misfitRatio = 30   // of mean squares, to the median group's: 5.5 deviations
	misfitShare = 0.1  // of the group's own variation, so that an error which merely grows with the motion is none
	misfitFloor = 1e-3 // of the largest term in the log's busiest tenth, so that the quadrature's error in a clean log is none
	// Once begun, an event goes on down to these lower multiples of the median and of that floor.
	tailRatio, tailFloor = 10, 0.01
	// notableMisfit is the share of the largest term's variation from which a misfit that is kept is worth a warning: 5% in size.
	notableMisfit = 0.0025
	// misfitWeight is the share of the other groups' RSS from which the misfitting ones matter to the fit.
	misfitWeight = 0.5
)

// findOutliers returns the blocks that are kept, the stretches that are left out, and those that misfit and are kept.
func (e Equation) findOutliers(blocks []*moments.Block, step float64) (kept []*moments.Block, outliers, misfits span.Set) {
	groups := groupsBetweenRests(blocks, step)
	if len(groups) < fewestOutlierGroups {
		return blocks, nil, nil
	}
	w := boundedInfluenceFit(groups)
	misfit := misfitting(groups, w)
	if slices.Contains(misfit, true) && slices.Contains(misfit, false) { // once more, from an efficient fit of the others
		others := sumOf(groups, misfit, false)
		fit := others.LeastSquares(others.Terms())
		w = fit.Weights(others.Width)
		misfit = misfitting(groups, w)
	}
	matters := func(marked []bool) bool {
		return slices.Contains(marked, true) && sumOf(groups, marked, true).ResidualEnergy(w) > misfitWeight*sumOf(groups, misfit, false).ResidualEnergy(w)
	}
	if !matters(misfit) {
		return blocks, nil, nil
	}
	wild := e.accidents(groups, misfit, w)
	if !matters(wild) {
		clear(wild)
	}
	core := slices.Clone(wild)
	for i := 1; i < len(wild); i++ { // an event begins and ends within a group
		if groups[i].From-groups[i-1].To < restSteps*step {
			wild[i], wild[i-1] = wild[i] || core[i-1], wild[i-1] || core[i]
		}
	}
	kept, outliers = partition(groups, wild, restSteps*step)
	// Finer bands reach closer to the ends of the log.
	if wild[0] {
		outliers[0].From -= stepsBefore * step
	}
	if wild[len(wild)-1] {
		outliers[len(outliers)-1].To += stepsAfter * step
	}
	return kept, outliers, keptMisfits(groups, wild, step)
}

// groupsBetweenRests makes groups that reach over no stretch which has been set aside.
func groupsBetweenRests(blocks []*moments.Block, step float64) (groups []moments.Group) {
	rows, from := max(moments.Rows(blocks)/outlierGroups, outlierGroupRows), 0
	for to := 1; to <= len(blocks); to++ {
		if to == len(blocks) || blocks[to].From-blocks[to-1].To >= restSteps*step {
			run := blocks[from:to]
			groups, from = append(groups, moments.Groups(run, min(rows, moments.Rows(run)))...), to
		}
	}
	return groups
}

// keptMisfits returns the stretches that misfit notably even when the fit includes them.
func keptMisfits(groups []moments.Group, wild []bool, step float64) (spans span.Set) {
	kept := sumOf(groups, wild, false)
	fit := kept.LeastSquares(kept.Terms())
	w := fit.Weights(kept.Width)
	rough := misfitting(groups, w)
	for i := range rough {
		rough[i] = rough[i] && !wild[i]
	}
	if rss := sumOf(groups, rough, true).ResidualEnergy(w); rss > misfitWeight*(fit.RSS-rss) && rss > notableMisfit*largestVariation(kept, w) {
		_, spans = partition(groups, rough, restSteps*step)
	}
	return spans
}

// largestVariation returns that of the largest term, Y included.
func largestVariation(s *moments.Sums, w []float64) (largest float64) {
	for c, weight := range w {
		largest = max(largest, weight*weight*s.Spread(c))
	}
	return largest
}

// sumOf adds the groups whose mark is the one wanted.
func sumOf(groups []moments.Group, marks []bool, wanted bool) *moments.Sums {
	sums := moments.NewSums(groups[0].Width)
	for i, g := range groups {
		if marks[i] == wanted {
			sums.Add(&g.Sums)
		}
	}
	return &sums
}

// boundedInfluenceFit returns the residual weights of a Mallows-type GM-estimate, by iteratively reweighted least squares.
// A group's weight is the product of two of the form min(1, 2·median/x): one for the size of its columns, and one for
// its residual. The first keeps a stretch of high leverage from drawing the fit through itself.
func boundedInfluenceFit(groups []moments.Group) (w []float64) {
	const (
		rounds     = 6
		usualShare = 0.7 // the quantile that gives a column its usual size; one that is seldom used has none, and is not counted
	)
	width := groups[0].Width
	sizes, residuals, energies := make([]float64, len(groups)), make([]float64, len(groups)), make([]float64, len(groups))
	for c := range width {
		for i, g := range groups {
			energies[i] = g.Energy(c) / g.Rows
		}
		if usual := numeric.Quantile(energies, usualShare); usual > 0 {
			floats.AddScaled(sizes, 1/usual, energies)
		}
	}
	bySize := bounded(sizes)
	for range rounds {
		pooled := moments.NewSums(width)
		for i, weight := range bounded(residuals) {
			floats.AddScaled(pooled.Gram, bySize[i]*weight, groups[i].Gram)
		}
		fit := pooled.LeastSquares(pooled.Terms())
		w = fit.Weights(width)
		for i, g := range groups {
			residuals[i] = g.ResidualEnergy(w) / g.Rows
		}
	}
	return w
}

func bounded(squares []float64) []float64 {
	weights, bound := slices.Repeat([]float64{1}, len(squares)), 2*numeric.Quantile(squares, 0.5)
	for i, x := range squares {
		if x > bound && bound > 0 {
			weights[i] = bound / x
		}
	}
	return weights
}

// misfitting marks the groups that misfit. An event goes on for as long as the residual stays far above the median.
func misfitting(groups []moments.Group, w []float64) []bool {
	y := len(w) - 1
	modelled := slices.Clone(w)
	modelled[y] = 0
	residuals, signals := make([]float64, len(groups)), make([]float64, len(groups))
	for i, g := range groups {
		residuals[i] = g.ResidualEnergy(w) / g.Rows
		for c, weight := range w {
			signals[i] = max(signals[i], weight*weight*g.Energy(c)/g.Rows)
		}
	}
	floor := misfitFloor * numeric.Quantile(signals, 0.9)
	median := numeric.Quantile(residuals, 0.5)
	large, tail := max(misfitRatio*median, floor), max(tailRatio*median, tailFloor*floor)
	marked := make([]bool, len(groups))
	for i, g := range groups {
		mean := floats.Dot(g.Sum, modelled) / g.Rows
		variation := max(g.Spread(y)/g.Rows, numeric.Quadratic(g.Gram, modelled)/g.Rows-mean*mean)
		marked[i] = residuals[i] > max(large, misfitShare*variation) || i > 0 && marked[i-1] && residuals[i] > tail
	}
	for i := len(groups) - 2; i >= 0; i-- {
		marked[i] = marked[i] || marked[i+1] && residuals[i] > tail
	}
	return marked
}
