package effect

import (
	"errors"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/expr"
	"apefit/internal/regressor"
	"apefit/output"
)

// simulate is tabulate for output error. A probe's column is then the output's sensitivity to it, and one simulation gives
// them all. An effect on a measured signal needs none: to first order a delay adds the output's rate, and a bias a constant.
func (f *fit) simulate(candidates []*candidate) ([]*table, map[*probe][]place, error) {
	const rateColumn, onesColumn, leading = 0, 1, 2
	equations, own := f.data.Model.Equations, len(f.found.Values)
	places, values := map[*probe][]place{}, f.data.Logs[0].Vector(f.found.Values)
	freeze := expr.Replacer(func(n *expr.Node) *expr.Node {
		if n.Op == expr.Parameter || n.Op == expr.Auto {
			return expr.Constant(values[n.Index])
		}
		return nil
	})
	var changes [][]*expr.Node
	for _, c := range candidates {
		if c.onMeasured() {
			c.probes = []probe{{value: 1, form: slope}}
			column := 1 + own + rateColumn
			if c.Kind == output.BiasEffect {
				column = 1 + own + onesColumn
			}
			for i, e := range equations {
				if slices.ContainsFunc(c.group, func(s *signal) bool { return s.answers(e) }) {
					places[&c.probes[0]] = append(places[&c.probes[0]], place{i, column})
				}
			}
			continue
		}
		for k := range c.probes {
			change := make([]*expr.Node, len(equations))
			for i, e := range equations {
				if column := c.probes[k].column(i, expr.New(expr.Sub, e.Left, e.Right)); column != nil {
					change[i] = freeze(column)
				}
				places[&c.probes[k]] = append(places[&c.probes[k]], place{i, 1 + own + leading + len(changes)})
			}
			changes = append(changes, change)
		}
	}
	tables := make([]*table, len(equations))
	for i := range tables {
		tables[i] = &table{step: f.sample.Step(), own: own, weights: []float64{1}, baseline: true, columns: make([][]float64, 1+own+leading+len(changes)+1)}
	}
	err := estimate.Sensitivities(f.ctx, f.sample, f.found.Values, changes, func(b dataset.Batch) error {
		for i, rows := range b.Equations {
			if y, slopes := rows.Baseline, rows.Columns; len(y) > 1 {
				columns := slices.Concat(slopes[len(slopes)-1:], slopes[:own], [][]float64{rate(b.Time, y), slices.Repeat([]float64{1}, len(y))}, slopes[own:][:len(changes)], [][]float64{y})
				tables[i].append(b, 0, regressor.Regression{Span: rows.Span, Columns: columns}, f.sample.Kept())
			}
		}
		return nil
	})
	if errors.Is(err, estimate.ErrStiff) {
		return f.simulate(slices.DeleteFunc(slices.Clone(candidates), func(c *candidate) bool { return !c.onMeasured() }))
	}
	return tables, places, err
}

// rate returns the central differences of at least two values.
func rate(time, y []float64) []float64 {
	rates := make([]float64, len(y))
	for k := range y {
		before, after := max(k-1, 0), min(k+1, len(y)-1)
		rates[k] = (y[after] - y[before]) / (time[after] - time[before])
	}
	return rates
}
