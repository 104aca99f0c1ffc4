package pipeline

import (
	"apefit/internal/kernel"
	"apefit/model"
	"apefit/nbe"
)

// fadeIn is the time, in κ, over which rows gain their weight after a start. Until then the filter still holds the
// noise of the first sample, undiluted.
const fadeIn = 3

// conditioner applies a treatment to one block after another.
type conditioner struct {
	*treatment
	equations []model.Equation
	filters   []*nbe.Filter
	ages      []float64 // by equation: seconds since its filter started

	filtered [][][]float64 // by equation: Φ_f, then Y, in the log's units
	phi      [][]float64   // treated, row by row over all parameters; nil where an equation lacks one
	y        [][]float64
	steps    []float64 // the block's, but 0 where the gate is shut for every equation
	shut     bool      // for the whole block
	gains    []float64
}

func newConditioner(t *treatment, equations []model.Equation) *conditioner {
	c := &conditioner{treatment: t, equations: equations, ages: make([]float64, len(equations))}
	for _, e := range equations {
		order := max(e.Order, 1)
		if t.robust {
			order = e.Order + 1
		}
		c.filters, c.filtered = append(c.filters, nbe.NewFilter(t.kappa, order, len(e.Terms)+1)), append(c.filtered, make([][]float64, len(e.Terms)+1))
		if len(e.Terms) > 0 {
			c.phi, c.y = append(c.phi, make([][]float64, len(t.scales))...), append(c.y, nil)
		}
	}
	return c
}

func (c *conditioner) apply(b block) {
	n, samples, row := len(c.scales), len(b.Time), 0
	c.steps, c.shut = resize(c.steps, samples), true
	clear(c.steps)
	for i, e := range c.equations {
		if len(e.Terms) == 0 {
			continue
		}
		rows, filtered := b.Equations[i], c.filtered[i]
		for j, column := range rows.Columns {
			filtered[j] = append(filtered[j][:0], column...)
		}
		if b.Step[0] == 0 {
			c.filters[i].Step(0, make([]float64, len(filtered)))
			c.ages[i] = 0
		}
		c.filters[i].Apply(rows.Span, filtered)
		uniform := c.gate(b, i)
		treat := func(dst, column []float64, factor float64) []float64 {
			dst = resize(dst, samples)
			if kernel.Mix(dst, kernel.Times(factor, column)); !uniform {
				kernel.Mul(dst, dst, c.gains)
			}
			return dst
		}
		for j, term := range e.Terms {
			at := row*n + term.Parameter
			c.phi[at] = treat(c.phi[at], filtered[j], c.weights[i]/c.scales[term.Parameter])
		}
		c.y[row] = treat(c.y[row], filtered[len(e.Terms)], c.weights[i])
		row++
	}
}

// gate sets the gain of each of an equation's rows, unless it is 1 throughout, which it reports.
func (c *conditioner) gate(b block, equation int) (uniform bool) {
	spans, closed, fade := b.Equations[equation].Span, c.closed[equation], fadeIn*c.kappa
	from, to := b.Time[0]+b.shift, b.Time[len(b.Time)-1]+b.shift
	touched, covered := closed.Touches(from, to), closed.Covers(from, to)
	shortest, _, _ := kernel.Extremes(spans)
	if !touched && (!c.robust || c.ages[equation] >= fade && shortest > 0) {
		copy(c.steps, b.Step)
		c.shut = false
		return true
	}
	c.gains = resize(c.gains, len(spans))
	if covered && shortest > 0 {
		c.ages[equation] += to - from
		clear(c.gains)
		return false
	}
	age := c.ages[equation]
	for k, span := range spans {
		if age += span; span == 0 {
			age = 0
		}
		gain := 1.0
		if covered || touched && closed.Contains(b.Time[k]+b.shift) {
			gain = 0
		} else if c.robust && age < fade {
			gain = age / fade
		}
		if c.gains[k] = gain; gain > 0 {
			c.steps[k], c.shut = b.Step[k], false
		}
	}
	c.ages[equation] = age
	return false
}
