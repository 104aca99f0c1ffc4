package nbe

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
	f.keep, f.take = f.keep[:0], f.take[:0]
	for _, h := range steps {
		keep, take := f.weights(h)
		f.keep, f.take = append(f.keep, keep), append(f.take, take)
	}
	keep, take := f.keep[:len(steps)], f.take[:len(steps)]
	for c, column := range columns {
		column, states := column[:len(steps)], f.states[c*f.order:(c+1)*f.order]
		for ; len(states) >= 2; states = states[2:] { // two stages at once hide each other's latency
			first, second := states[0], states[1]
			for k, x := range column {
				first = keep[k]*first + take[k]*x
				second = keep[k]*second + take[k]*first
				column[k] = second
			}
			states[0], states[1] = flushed(first), flushed(second)
		}
		if len(states) == 1 {
			state := states[0]
			for k, x := range column {
				state = keep[k]*state + take[k]*x
				column[k] = state
			}
			states[0] = flushed(state)
		}
	}
}

func (f *Filter) weights(h float64) (keep, take float64) {
	if h == 0 {
		return 0, 0
	}
	take = f.rise.at(h * f.perKappa)
	return 1 - take, take
}
