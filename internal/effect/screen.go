package effect

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/dataset"
	"apefit/internal/expr"
	"apefit/internal/numeric"
	"apefit/internal/regressor"
	"apefit/internal/span"
	"apefit/internal/system"
	"apefit/output"
)

// regression returns an equation's columns on a log, the one with the highest derivative first, the weights with which they
// add up to its residual at the estimate, and that residual.
func (f *fit) regression(e system.Equation, l *dataset.Log) (columns []*expr.Node, weights []float64, residual *expr.Node) {
	values := l.Vector(f.found.Values)
	columns, weights = []*expr.Node{e.Known}, []float64{1}
	given := 0.0
	for _, term := range e.Terms {
		weight := -term.Coefficient.Evaluate(values)
		if !numeric.Finite(weight) || weight == 0 {
			weight = -1
		}
		switch {
		case !term.Coefficient.HasUnknown(): // it is a term only for an unknown inside it
			columns[0] = expr.Sum(columns[0], expr.New(expr.Mul, expr.Constant(weight), term.Signal))
		case !term.Signal.Varies() && slices.ContainsFunc(system.UnknownsIn(term.Coefficient), f.shared):
			given += weight * term.Signal.Evaluate(values)
		default:
			columns, weights = append(columns, term.Signal), append(weights, weight)
		}
	}
	if i := slices.IndexFunc(columns, func(n *expr.Node) bool { return n.Varies() && expr.Order(n) == e.Order }); i > 0 {
		columns[0], columns[i], weights[0], weights[i] = columns[i], columns[0], weights[i], weights[0]
	}
	if given != 0 {
		columns[0] = expr.Sum(columns[0], expr.Constant(given/weights[0]))
	}
	floats.Scale(1/weights[0], weights)
	for i, column := range columns {
		residual = expr.Sum(residual, expr.New(expr.Mul, expr.Constant(weights[i]), column))
	}
	return columns, weights, residual
}

// slopes returns a residual's, by the unknowns inside its signals that the equation is free to choose.
func (f *fit) slopes(residual *expr.Node, l *dataset.Log) (columns []*expr.Node) {
	const nudge = 0.02
	values := l.Vector(f.found.Values)
	for _, i := range slices.DeleteFunc(system.UnknownsIn(residual), f.shared) {
		if x := values[i]; x != 0 {
			columns = append(columns, system.Secant(residual, i, x-nudge*math.Abs(x), x+nudge*math.Abs(x)))
		} else {
			columns = append(columns, expr.Constant(0))
		}
	}
	return columns
}

// shared reports whether an unknown is an auto value that several equations have, as a sensor's bias or delay is.
func (f *fit) shared(unknown int) bool {
	users := 0
	for _, e := range f.data.Model.Equations {
		if slices.Contains(system.UnknownsIn(expr.New(expr.Sub, e.Left, e.Right)), unknown) {
			users++
		}
	}
	return users > 1 && f.data.Model.Unknowns[unknown].Auto
}

// place is where a probe stands in an equation's table.
type place struct{ equation, column int }

// tabulate returns each equation's rows on the sample, with the candidates' probes, and where those stand.
func (f *fit) tabulate(candidates []*candidate) ([]*table, map[*probe][]place, error) {
	if f.simulated {
		return f.simulate(candidates)
	}
	tables, places := make([]*table, len(f.data.Model.Equations)), map[*probe][]place{}
	setting := dataset.Setting{Unknowns: f.found.Values, Extend: true, Smoothing: cmp.Or(f.found.Smoothing, f.found.TimeScale)}
	for _, l := range f.sample.Logs {
		clear(places)
		var equations []regressor.Equation
		for i, e := range f.data.Model.Equations {
			columns, weights, residual := f.regression(e, l)
			bare := len(columns) == 1 // as der(x) = v is, whose first column is its residual
			if candidates != nil {    // so that a probe is credited with nothing that the fit could do itself
				columns = append(columns, f.slopes(residual, l)...)
			}
			tables[i] = &table{step: f.sample.Step(), own: len(columns) - 1, weights: weights, baseline: bare}
			for _, c := range candidates {
				for k := range c.probes {
					if column := c.probes[k].column(i, residual); column != nil {
						places[&c.probes[k]], columns = append(places[&c.probes[k]], place{i, len(columns)}), append(columns, column)
					}
				}
			}
			if tables[i].baseline {
				columns = append(columns, e.Right)
			}
			tables[i].columns, equations = make([][]float64, len(columns)), append(equations, regressor.Equation{Order: e.Order, Columns: columns})
		}
		setting.Columns = append(setting.Columns, equations)
	}
	_, err := f.sample.Pass(f.ctx, setting, func(b dataset.Batch) error {
		for i, rows := range b.Equations {
			tables[i].append(b, f.data.Model.Equations[i].Order, rows, f.sample.Kept())
		}
		return nil
	})
	return tables, places, err
}

// append adds a batch's rows of an equation of some order. Those with a derivative are weighted by the time that they stand
// for, so that uneven differences still add up.
func (t *table) append(b dataset.Batch, order int, rows regressor.Regression, capacity int) {
	for from := 0; from < len(rows.Span); from++ {
		to, first := from, len(t.time)
		for ; to < len(rows.Span) && rows.Span[to] > 0; to++ {
			t.time = append(t.time, b.Centre(order, to))
		}
		for c, column := range rows.Columns {
			t.columns[c] = append(slices.Grow(t.columns[c], max(capacity-first, 0)), column[from:to]...)
			if added := t.columns[c][first:]; order > 0 && !b.Even {
				floats.Mul(added, rows.Span[from:to])
				floats.Scale(1/t.step, added)
			}
		}
		from = to
	}
}

// values returns the signals on the sample, before their options act.
func (f *fit) values(signals []*signal) (*table, error) {
	t := &table{step: f.sample.Step(), columns: make([][]float64, len(signals))}
	var sources regressor.Equation
	for _, s := range signals {
		sources.Columns = append(sources.Columns, source(s.node))
	}
	setting := dataset.Setting{Unknowns: f.found.Values, SettleAs: make([]float64, len(f.found.Values)), Extend: true}
	setting.Columns = slices.Repeat([][]regressor.Equation{{sources}}, len(f.sample.Logs))
	_, err := f.sample.Pass(f.ctx, setting, func(b dataset.Batch) error {
		t.append(b, 0, b.Equations[0], f.sample.Kept())
		return nil
	})
	return t, err
}

// screening is what a score test of every candidate shows.
type screening struct {
	candidates []*candidate // those beyond chance, the best first
	pair       []*candidate
	tried      int
	pattern    *Pattern
}

// screen scores every candidate by one regression on its probes.
func (f *fit) screen() (*screening, error) {
	signals := signalsOf(f.data.Model)
	if len(signals) == 0 {
		return &screening{}, nil
	}
	values, err := f.values(signals)
	if err != nil || len(values.time) == 0 {
		return &screening{}, err
	}
	ranges := map[*signal][2]float64{}
	for i, s := range signals {
		ranges[s] = [2]float64{floats.Min(values.columns[i]), floats.Max(values.columns[i])}
	}
	all := f.catalogue(signals, ranges)
	tables, places, err := f.tabulate(all)
	if err != nil {
		return nil, err
	}
	s := &screening{tried: len(places) + 1}
	for _, c := range all {
		c.ratio = 1
	}
	// What looks like a crash may be the very effect, so the rows are tried with and without it.
	omissions := []span.Set{f.found.Outliers()}
	if len(omissions[0]) > 0 {
		omissions = append(omissions, nil)
	}
	for k, omitted := range omissions {
		bands := make([][]*band, len(tables))
		for i, t := range tables {
			bands[i] = slices.DeleteFunc(t.without(omitted).bands(f.step(i)), func(b *band) bool { return !(b.share() > exact) })
		}
		for _, c := range all {
			f.score(c, bands, places, s.tried)
		}
		if k == 0 {
			s.pair = bestPair(bands, all, places, s.tried)
			s.pattern = predict(bands, all, places, s.tried)
		}
	}
	// A hidden state that hardly moves takes a constant's place. The estimate is then degenerate, and only a fit can tell.
	for _, c := range all {
		if c.Kind == output.ConstantEffect && f.simulated && f.degenerate() {
			c.ratio = min(c.ratio, stepRatio)
		}
	}
	s.candidates = slices.DeleteFunc(all, func(c *candidate) bool { return c.ratio > stepRatio })
	s.candidates = withoutParts(s.candidates)
	for i, c := range s.candidates {
		c.ratio *= math.Pow(handicap, float64(i)/float64(len(s.candidates)))
	}
	slices.SortStableFunc(s.candidates, func(a, b *candidate) int { return cmp.Compare(a.ratio, b.ratio) })
	return s, nil
}

// withoutParts drops an effect on one of several like signals, unless it does twice as much as that effect on them all.
func withoutParts(all []*candidate) []*candidate {
	return slices.DeleteFunc(slices.Clone(all), func(c *candidate) bool {
		return len(c.group) == 1 && slices.ContainsFunc(all, func(shared *candidate) bool {
			alike := len(shared.group) > 1 && len(those(shared.group, c.group[0].akin)) == len(shared.group)
			return alike && shared.Kind == c.Kind && shared.Side == c.Side && shared.ratio < 2*c.ratio
		})
	})
}

// score keeps the best of the candidate's probes: the product, over the equations, of the least ratio in any band.
func (f *fit) score(c *candidate, bands [][]*band, places map[*probe][]place, tried int) {
	for k := range c.probes {
		p := &c.probes[k]
		product, least, value := 1.0, 1.0, p.value
		for _, at := range places[p] {
			best := 1.0
			for _, b := range bands[at.equation] {
				// A probe of the wrong size leaves a residual as coloured as itself. If it does much, its fit gets the test.
				ratio, coefficient, significant := b.regress(b.columns[at.column], tried)
				if !significant && ratio > severalfold {
					continue
				}
				// In a poor fit even the estimates' signs may be wrong, and with them the probe's.
				if coefficient < 0 && p.form != slope && !f.poor(at.equation) {
					continue
				}
				best = min(best, ratio)
				if ratio < least {
					least, value = ratio, p.size(coefficient)
				}
			}
			product *= best
		}
		if product < c.ratio {
			c.ratio, c.value = product, c.given+value
		}
	}
}
