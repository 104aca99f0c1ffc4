package effect

import (
	"gonum.org/v1/gonum/floats"
)

// Pattern is a residual that the signals predict.
type Pattern struct {
	Equation int
	Share    float64 // of its variance
}

// predict looks for an equation whose residual is large enough to matter, and of which a few probes together explain most.
// It is the residual analysis of Ljung (System Identification, 1999), in two parts. Functions of the signals are set against
// what least squares leaves. The inputs' past is set against the estimate's own residual, and without the equation's terms:
// with them it would isolate the state's answer to a disturbance, and so predict that. It uses the bands up.
func predict(bands [][]*band, candidates []*candidate, places map[*probe][]place, tried int) (worst *Pattern) {
	functions, past := make([][]int, len(bands)), make([][]int, len(bands))
	for _, c := range candidates {
		for k := range c.probes {
			for _, at := range places[&c.probes[k]] {
				if !timing(c) {
					functions[at.equation] = append(functions[at.equation], at.column)
				} else if !c.onMeasured() {
					past[at.equation] = append(past[at.equation], at.column)
				}
			}
		}
	}
	for i, own := range bands {
		for _, b := range own {
			if b.share() < noticeable {
				continue
			}
			left := min(b.unprojected().explain(past[i], tried), b.explain(functions[i], tried))
			if left < wholeRatio && (worst == nil || 1-left > worst.Share) {
				worst = &Pattern{i, 1 - left}
			}
		}
	}
	return worst
}

// unprojected returns the band with the estimate's own residual.
func (b *band) unprojected() *band {
	residual := make([]float64, len(b.time))
	for c, weight := range b.weights {
		floats.AddScaled(residual, weight, b.columns[c])
	}
	return &band{table: b.table, residual: residual, energy: floats.Dot(residual, residual), variation: b.variation}
}

// explain takes the best few of some columns from the residual, and returns the share of its variance that is left.
func (b *band) explain(columns []int, tried int) (left float64) {
	const mostProbes = 4
	left = 1
	for range mostProbes {
		least, best := 1.0, 0
		for _, c := range columns {
			if ratio, _ := b.score(b.columns[c], tried); ratio < least {
				least, best = ratio, c
			}
		}
		if least == 1 {
			break
		}
		b.absorb(b.direction(b.columns[best]))
		left *= least
	}
	return left
}
