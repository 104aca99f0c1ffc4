package screen

import (
	"iter"
	"slices"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/span"
)

// A rest is a stretch in which no column of Φ varies beyond its noise floor or has moved from where it last stood. The
// log is cut into groups of rows, and a column's floor is a low quantile of their variances. A constant column thus keeps
// nothing active, while a slow ramp and the start of each plateau count. The thresholds are multiples of the floor.
const (
	floorQuantile = 0.15 // a log must rest for this share of its length for the floor to be its noise
	leastFloor    = 1e-8 // of the peak variance, so that a noise-free decay comes to rest too
	busyVariance  = 6    // coloured noise in a short group scatters that much
	movedSquared  = 9    // a shift of the mean by three deviations
	edgeSquared   = 50   // a single block is away from a rest by seven deviations
	leastContrast = 25   // of peak to floor: a log that is about equally busy throughout has no rests

	// A group is a 64th of the log, but long enough for a variance and short enough to place a manoeuvre.
	restGroups, fewestGroupRows, mostGroupRows = 64, 32, 256
	fewestRestGroups                           = 4

	// A manoeuvre keeps so many steps of its band before its first motion and after its last, for the filter to settle.
	stepsBefore, stepsAfter = 2, 4
)

// varianceRange holds each column's variance in its quietest and its busiest stretches. It is empty for a short log.
type varianceRange struct{ floor, peak []float64 }

func (r varianceRange) contrast(column int) float64 {
	if r.floor == nil || r.peak[column] == 0 {
		return 1
	}
	return r.peak[column] / r.floor[column]
}

// findRests divides a band's blocks into the active ones and the spans of the others.
func findRests(blocks []*moments.Block, step float64) (active []*moments.Block, resting span.Set, variances varianceRange) {
	groups := moments.Groups(blocks, min(max(moments.Rows(blocks)/restGroups, fewestGroupRows), mostGroupRows))
	if len(groups) < fewestRestGroups {
		return blocks, nil, variances
	}
	moving, contrast := make([]bool, len(groups)), 0.0
	for _, c := range blocks[0].Terms() {
		floor, peak := markMotion(moving, groups, c)
		variances.floor, variances.peak = append(variances.floor, floor), append(variances.peak, peak)
		contrast = max(contrast, variances.contrast(c))
	}
	if contrast < leastContrast {
		return blocks, nil, variances
	}
	manoeuvres := variances.manoeuvres(groups, widen(moving), step)
	each, still := make([]moments.Group, len(blocks)), make([]bool, len(blocks))
	for i, b := range blocks {
		each[i], still[i] = moments.Group{Block: b, Blocks: blocks[i : i+1]}, !manoeuvres.Contains(b.Middle())
	}
	active, resting = partition(each, still, restSteps*step)
	return active, resting, variances
}

// markMotion marks the groups in which one column moves, and returns the range of its variance.
func markMotion(moving []bool, groups []moments.Group, c int) (floor, peak float64) {
	variances, size := make([]float64, len(groups)), 0.0
	for i, g := range groups {
		variances[i] = g.Spread(c) / g.Rows
		size = max(size, g.Energy(c)/g.Rows)
	}
	peak = slices.Max(variances)
	floor = max(numeric.Quantile(variances, floorQuantile), leastFloor*peak, 100*moments.Precision*size)
	stood := groups[0].Sum[c] / groups[0].Rows
	for i, g := range groups {
		mean := g.Sum[c] / g.Rows
		if variances[i] > busyVariance*floor || (mean-stood)*(mean-stood) > movedSquared*floor {
			moving[i], stood = true, mean
		}
	}
	return floor, peak
}

// manoeuvres returns the runs of moving groups, each trimmed to the blocks at which it leaves the rests beside it.
func (r varianceRange) manoeuvres(groups []moments.Group, moving []bool, step float64) (spans span.Set) {
	for from := 0; from < len(groups); from++ {
		to := from
		for to < len(groups) && moving[to] {
			to++
		}
		if to == from {
			continue
		}
		stretch := span.Span{From: groups[from].From, To: groups[to-1].To}
		if from > 0 {
			if b := r.departure(groups[from-1], slices.All(blocksOf(groups[from:min(from+2, to)]))); b != nil {
				stretch.From = max(stretch.From, b.From-stepsBefore*step)
			}
		}
		if to < len(groups) {
			if b := r.departure(groups[to], slices.Backward(blocksOf(groups[max(to-3, from):to]))); b != nil {
				stretch.To = min(stretch.To, b.To+stepsAfter*step)
			}
		}
		spans, from = append(spans, stretch), to
	}
	return spans
}

func blocksOf(groups []moments.Group) (blocks []*moments.Block) {
	for _, g := range groups {
		blocks = append(blocks, g.Blocks...)
	}
	return blocks
}

// departure returns the first of the blocks that is clearly away from a rest, or nil.
func (r varianceRange) departure(rest moments.Group, blocks iter.Seq2[int, *moments.Block]) *moments.Block {
	for _, b := range blocks {
		for c, floor := range r.floor {
			shift := b.Sum[c]/b.Rows - rest.Sum[c]/rest.Rows
			if b.Spread(c)/b.Rows+shift*shift > edgeSquared*floor {
				return b
			}
		}
	}
	return nil
}

// explainsRests reports whether the equation explains the best band's rests about as well as its manoeuvres, in any band.
// If that band has none, it takes those of the nearest finer one. What looks like rest beside a violent event is then ordinary motion.
func (e Equation) explainsRests(bands []*Band) bool {
	const (
		closeFit = 0.1 // a misfit that noise does not reach
		asWell   = 10  // times the manoeuvres' misfit: smaller motion stands lower above the same noise
	)
	best := Best(bands, bands[0].Sums.Terms())
	for len(best.Resting) == 0 {
		if best.Index == 0 {
			return false
		}
		best = bands[best.Index-1]
	}
	active, _ := e.Misfit(best.Sums)
	for _, b := range bands {
		resting := slices.DeleteFunc(slices.Clone(b.Blocks), func(block *moments.Block) bool {
			return block.Overflowed() || !best.Resting.Covers(block.From-stepsBefore*b.Step, block.To+stepsBefore*b.Step)
		})
		if len(resting) == 0 {
			break
		}
		if share, explains := e.Misfit(&moments.Total(resting).Sums); explains && share < max(closeFit, asWell*active) {
			return true
		}
	}
	return false
}
