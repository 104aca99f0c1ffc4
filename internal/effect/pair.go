package effect

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// bestPair returns two candidates that together halve a residual, or nil. Each of two missing effects leaves the other's residual
// so coloured that neither need stand clear of chance alone. So the best probe is taken on trust, and the second must pass the
// test for all the pairs that there are.
func bestPair(bands [][]*band, candidates []*candidate, places map[*probe][]place, tried int) (pair []*candidate) {
	least := severalfold
	for equation, own := range bands {
		var sized []candidate // one for each probe of the equation
		var columns []int
		for _, c := range candidates {
			for k := range c.probes {
				for _, at := range places[&c.probes[k]] {
					if at.equation == equation && c.degree == 0 {
						sized, columns = append(sized, *c), append(columns, at.column)
						sized[len(sized)-1].probes = c.probes[k : k+1]
					}
				}
			}
		}
		for _, b := range own[:min(len(own), 1)] {
			ratios := make([]float64, len(columns))
			for i, column := range columns {
				ratios[i] = b.leaves(b.columns[column])
			}
			if len(ratios) == 0 || floats.Min(ratios) > stepRatio {
				continue
			}
			first := floats.MinIdx(ratios)
			with := b.with(b.columns[columns[first]])
			for second, column := range columns {
				if with == nil || sized[second].Kind == sized[first].Kind && sized[second].Term == sized[first].Term && slices.Equal(sized[second].group, sized[first].group) {
					continue
				}
				ratio, coefficient := with.score(b.columns[column], tried*tried)
				if other := b.with(b.columns[column]); ratio < 1 && ratio*ratios[first] < least && other != nil {
					_, lead := other.score(b.columns[columns[first]], tried*tried)
					if lead != 0 {
						least, pair = ratio*ratios[first], []*candidate{sized[first].scaled(lead), sized[second].scaled(coefficient)}
					}
				}
			}
		}
	}
	return pair
}

// with returns the band with a further column among its terms, or nil if that adds nothing.
func (b *band) with(column []float64) *band {
	direction := b.direction(column)
	if direction == nil {
		return nil
	}
	wider := *b
	wider.basis, wider.residual = slices.Clone(b.basis), slices.Clone(b.residual)
	wider.absorb(direction)
	return &wider
}

// scaled returns the candidate with the size that a coefficient of its first probe means.
func (c candidate) scaled(coefficient float64) *candidate {
	c.value = c.given + c.probes[0].size(coefficient)
	return &c
}
