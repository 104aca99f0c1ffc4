package online

import (
	"apefit/internal/dataset"
	"apefit/internal/kernel"
	"apefit/nbe"
)

// fadeIn is the time, in κ, over which rows gain their weight after a start. Differentiated noise cancels between
// neighbouring rows, and an abrupt start would leave that of the first samples in the filter.
const fadeIn = 3

// conditioner applies a treatment to one batch after another.
type conditioner struct {
	*treatment
	filters []*nbe.Filter
	ages    []float64 // by equation: seconds since its filter started

	filtered [][][]float64 // by equation: Φ_f, then Y, in the log's units
	phi      [][]float64   // treated, row by row over all parameters; nil where an equation lacks one
	y        [][]float64
	steps    []float64 // the batch's, but 0 where the gate is shut for every equation
	shut     bool      // for the whole batch
	gains    []float64
	terms    []kernel.Term
}

func newConditioner(t *treatment) *conditioner {
	c := &conditioner{treatment: t, ages: make([]float64, len(t.regressions))}
	for _, e := range t.regressions {
		order := max(e.Order, 1)
		if t.robust {
			order = e.Order + 1
		}
		c.filters, c.filtered = append(c.filters, nbe.NewFilter(t.kappa, order, len(e.Terms)+1)), append(c.filtered, make([][]float64, len(e.Terms)+1))
		if e.replayed {
			c.phi, c.y = append(c.phi, make([][]float64, len(t.scales))...), append(c.y, nil)
		}
	}
	return c
}

func (c *conditioner) apply(b dataset.Batch) {
	n, samples, row := len(c.scales), len(b.Time), 0
	c.steps, c.shut = kernel.Resize(c.steps, samples), true
	clear(c.steps)
	for i, e := range c.regressions {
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
		if c.robust {
			c.fade(i, rows.Span)
		}
		c.filters[i].Apply(rows.Span, filtered)
		if !e.replayed {
			continue
		}
		open := c.gate(b, i)
		treat := func(dst []float64, shares []share, factor float64) []float64 {
			dst, c.terms = kernel.Resize(dst, samples), c.terms[:0]
			for _, s := range shares {
				c.terms = append(c.terms, kernel.Times(factor*s.factor, filtered[s.column]))
			}
			kernel.Mix(dst, c.terms...)
			if !open {
				kernel.Mul(dst, dst, c.gains)
			}
			return dst
		}
		for p, shares := range e.regressors {
			if shares != nil {
				c.phi[row*n+p] = treat(c.phi[row*n+p], shares, c.weights[i]/c.scales[p])
			}
		}
		c.y[row] = treat(c.y[row], e.known, c.weights[i])
		row++
	}
}

// fade weighs an equation's rows, before the filter, by a curve that rises smoothly from each start.
func (c *conditioner) fade(equation int, spans []float64) {
	age, duration := c.ages[equation], fadeIn*c.kappa
	if shortest, _, _ := kernel.Extremes(spans); age >= duration && shortest > 0 {
		return
	}
	c.gains = kernel.Resize(c.gains, len(spans))
	for k, span := range spans {
		age += span
		if span == 0 {
			age = 0
		}
		x := min(age/duration, 1)
		c.gains[k] = x * x * (3 - 2*x)
	}
	c.ages[equation] = age
	for _, column := range c.filtered[equation] {
		kernel.Mul(column, column, c.gains)
	}
}

// gate sets the gain of each of an equation's rows, unless it is 1 throughout, which it reports.
func (c *conditioner) gate(b dataset.Batch, equation int) (open bool) {
	closed, from, to := c.closed[equation], b.Time[0]+b.Shift, b.Time[len(b.Time)-1]+b.Shift
	if !closed.Touches(from, to) {
		copy(c.steps, b.Step)
		c.shut = false
		return true
	}
	c.gains = kernel.Resize(c.gains, len(b.Time))
	clear(c.gains)
	if closed.Covers(from, to) {
		return false
	}
	for k, t := range b.Time {
		if !closed.Contains(t + b.Shift) {
			c.gains[k], c.steps[k], c.shut = 1, b.Step[k], false
		}
	}
	return false
}
