package nbe

import (
	"slices"

	"apefit/internal/kernel"
)

// Filter applies (κs + 1)^−order to the columns of Φ and to ẋ − φ.
//
// Its input is each column's mean over a step; for ẋ that is (x_k − x_k−1)/h. These means satisfy the plant's equation,
// and so do the outputs, at any step. Starting from zero is the paper's filter with x_f(t0) = x(t0), which keeps the
// initial state out of Y.
type Filter struct {
	perKappa float64
	order    int
	states   []float64

	rise       riser
	keep, take []float64
	live       []int // the columns that are not 0
}

// NewFilter returns a filter for the given number of columns. The paper's has order 1. It panics unless kappa and order are positive.
func NewFilter(kappa float64, order, columns int) *Filter {
	if !(kappa > 0) || order < 1 {
		panic("nbe: a filter needs a positive kappa and order")
	}
	return &Filter{perKappa: 1 / kappa, order: order, states: make([]float64, order*columns)}
}

// Step filters one row in place, for a step of h seconds. A step of 0 restarts the filter, as is due after a gap.
func (f *Filter) Step(h float64, row []float64) {
	keep, take := f.weights(h)
	for c, x := range row {
		for i := c * f.order; i < (c+1)*f.order; i++ {
			x = keep*f.states[i] + take*x
			f.states[i] = flushed(x)
		}
		row[c] = x
	}
}

// Apply is Step on many rows, given as columns.
func (f *Filter) Apply(steps []float64, columns [][]float64) {
	f.keep, f.take = slices.Grow(f.keep[:0], len(steps))[:len(steps)], slices.Grow(f.take[:0], len(steps))[:len(steps)]
	kernel.Rise(f.take, steps, f.perKappa, 0)
	kernel.Polynomial(f.keep, f.take, 1, -1)
	for k := kernel.Index(steps, 0); k >= 0 && k < len(steps); k++ {
		if steps[k] == 0 {
			f.keep[k] = 0
		}
	}
	f.live = f.live[:0]
	for c, column := range columns {
		if !allZero(f.states[c*f.order:][:f.order]) || !allZero(column[:len(steps)]) {
			f.live = append(f.live, c)
		}
	}
	for four := range slices.Chunk(f.live, 4) {
		var own [4][]float64
		var states [4]*float64
		for stage := range f.order {
			for i := range own {
				c := four[min(i, len(four)-1)] // one that is there twice is given the same values twice
				own[i], states[i] = columns[c], &f.states[c*f.order+stage]
			}
			f.applyToFour(&own, &states)
		}
	}
}

func allZero(values []float64) bool {
	if len(values) > 0 && values[0] != 0 {
		return false
	}
	low, high, finite := kernel.Extremes(values)
	return low >= 0 && high <= 0 && finite
}

// applyToFour runs one stage on four columns, which hide each other's latency.
func (f *Filter) applyToFour(columns *[4][]float64, states *[4]*float64) {
	n := len(f.keep)
	take, w, x, y, z := f.take[:n], columns[0][:n], columns[1][:n], columns[2][:n], columns[3][:n]
	a, b, c, d := *states[0], *states[1], *states[2], *states[3]
	for k, keep := range f.keep {
		a, b, c, d = keep*a+take[k]*w[k], keep*b+take[k]*x[k], keep*c+take[k]*y[k], keep*d+take[k]*z[k]
		w[k], x[k], y[k], z[k] = a, b, c, d
	}
	*states[0], *states[1], *states[2], *states[3] = flushed(a), flushed(b), flushed(c), flushed(d)
}

func (f *Filter) weights(h float64) (keep, take float64) {
	if h == 0 {
		return 0, 0
	}
	take = f.rise.at(h * f.perKappa)
	return 1 - take, take
}
