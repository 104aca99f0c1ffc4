package screen

import (
	"slices"

	"apefit/internal/moments"
	"apefit/internal/span"
)

const (
	// filterHalfWidth is how far to either side a row draws on the log, in steps of its band: 1.5, and a margin for rounding.
	filterHalfWidth = 1.6
	// joinSteps is the longest pause between two blocks, in steps, that does not end a span. A segment loses about that much at its ends.
	joinSteps = 4
)

// Band is one equation at one bandwidth, after rests and outliers are set aside.
type Band struct {
	Index int // in the filter bank
	*moments.Band
	Kept     []*moments.Block
	Sums     *moments.Sums    // of Kept
	Fit      moments.Solution // least squares on every column
	Resting  span.Set
	Outliers span.Set
	Misfits  span.Set // kept, although the equation fits them far worse than the rest

	found     span.Set // those of Outliers that no earlier search knew
	terms     []Term
	variances varianceRange
}

// fewestRows leaves a fit with a mean one degree of freedom.
func fewestRows(terms int) float64 { return float64(terms + 2) }

// EnoughRows returns the rows from which a fit can be compared with another: filtered rows are not independent, so it is six times the fewest.
func EnoughRows(terms int) float64 { return 6 * fewestRows(terms) }

// Unexplained returns 1 − R².
func (b *Band) Unexplained() float64 { return 1 - b.Sums.R2(b.Fit.RSS) }

// Contrast returns how many times a column's variance in its busiest stretch exceeds that at rest; 1 in a short log.
func (b *Band) Contrast(column int) float64 { return b.variances.contrast(column) }

// Used returns the stretches that the kept blocks cover.
func (b *Band) Used() span.Set {
	var used span.Set
	for _, block := range b.Kept {
		if last := len(used) - 1; last >= 0 && block.From-used[last].To < joinSteps*b.Step {
			used[last].To = block.To
		} else {
			used = append(used, block.Span)
		}
	}
	return used
}

// WithOutliers returns the sums of the kept blocks and of those that the outliers cost.
func (b *Band) WithOutliers() *moments.Sums {
	sums, padded := &moments.Total(b.Kept).Sums, spoilt(b.Band, b.Outliers)
	for _, block := range b.Blocks {
		if !block.Overflowed() && padded.Touches(block.From, block.To) {
			sums.Add(&block.Sums)
		}
	}
	return sums
}

// Within returns the blocks that another band has not set aside, or that band's own if there are too few.
func (b *Band) Within(other *Band) []*moments.Block {
	// A finer band reaches closer to the ends of a rest, and to those of the log.
	resting, used := other.Resting.Padded(joinSteps*other.Step), other.Used()
	blocks := slices.DeleteFunc(clearOf(b.Band, other.Outliers), func(block *moments.Block) bool {
		return resting.Contains(block.Middle()) && !used.Contains(block.Middle())
	})
	if len(blocks) < 2 {
		return other.Kept
	}
	return blocks
}

// spoilt returns where a band's rows draw on the spans, or are paired with earlier rows that do.
func spoilt(band *moments.Band, spans span.Set) span.Set {
	padded := slices.Clone(spans)
	for i := range padded {
		padded[i].To += moments.Lag * band.Step
	}
	return padded.Padded(filterHalfWidth * band.Step)
}

// clearOf returns the finite blocks whose rows draw on none of the spans.
func clearOf(band *moments.Band, spans span.Set) []*moments.Block {
	padded := spoilt(band, spans)
	return slices.DeleteFunc(slices.Clone(band.Blocks), func(b *moments.Block) bool { return b.Overflowed() || padded.Touches(b.From, b.To) })
}

// partition returns the blocks of the unmarked groups, and the spans of the marked ones, joined over less than a pause.
func partition(groups []moments.Group, marked []bool, pause float64) (blocks []*moments.Block, spans span.Set) {
	for i, g := range groups {
		switch {
		case !marked[i]:
			blocks = append(blocks, g.Blocks...)
		case i > 0 && marked[i-1] && g.From-groups[i-1].To < pause:
			spans[len(spans)-1].To = g.To
		default:
			spans = append(spans, g.Span)
		}
	}
	return blocks, spans
}

// widen marks the neighbours of what is marked.
func widen(marked []bool) []bool {
	wide := slices.Clone(marked)
	for i := 1; i < len(marked); i++ {
		wide[i], wide[i-1] = wide[i] || marked[i-1], wide[i-1] || marked[i]
	}
	return wide
}
