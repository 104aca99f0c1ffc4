package pipeline

import (
	"cmp"

	"apefit/internal/kernel"
	"apefit/internal/moments"
	"apefit/internal/span"
)

const (
	pyramidBudget = 1 << 20 // bytes for each level of an equation
	manyRows      = 20000   // from which a second goroutine pays
)

// source passes on the blocks of one pass.
type source func(each func(block) error) error

// reduceTrial reduces the logs at another setting. It keeps only the level that each equation is judged at.
func (a *analysis) reduceTrial(s setting) ([][]*moments.Band, error) {
	return a.reduce(func(each func(block) error) error { return a.pass(s, each) }, true)
}

// reduce returns each equation's levels.
func (a *analysis) reduce(blocks source, trial bool) ([][]*moments.Band, error) {
	all := a.newReducers(trial)
	if a.options.Workers == 1 || a.logs[0].Len() < manyRows {
		err := blocks(func(b block) error { return all.add(&b) })
		return all.levels(), err
	}
	if trial {
		err := blocks.through(all.add)
		return all.levels(), err
	}
	// The finest level costs as much as all the others, and gets a goroutine of its own.
	finest := a.newReducers(trial)
	for i, r := range all {
		if r != nil {
			r.From, finest[i].To = 1, 0
		}
	}
	err := blocks.through(finest.add, all.add)
	levels := finest.levels()
	for i, coarser := range all.levels() {
		if len(coarser) > 1 {
			levels[i] = append(levels[i], coarser[1:]...)
		}
	}
	return levels, err
}

// through runs stages beside the pass, on copies of the rows.
func (blocks source) through(stages ...func(*block) error) error {
	copies := newRelay(false, 16, stages...)
	err := blocks(func(b block) error { return copies.send(b.copyRows) })
	return cmp.Or(err, copies.close())
}

// reducers has one for each equation, or nil if it has no parameters.
type reducers []*reducer

func (a *analysis) newReducers(trial bool) reducers {
	all := make(reducers, len(a.equations))
	for i, e := range a.equations {
		if len(e.Terms) > 0 {
			budget := pyramidBudget / max(len(a.equations)/2, 1)
			all[i] = &reducer{FilterBank: moments.NewFilterBank(len(e.Terms)+1, a.finestStep(), budget, a.expectedRows(i)), order: e.Order, focus: a.focus[i]}
			if trial && a.Fits[i] != nil {
				all[i].From, all[i].To = a.Fits[i].Band, max(a.Fits[i].Band, 1)
			}
		}
	}
	return all
}

func (all reducers) add(b *block) error {
	for i, r := range all {
		if r != nil {
			r.add(*b, i)
		}
	}
	return nil
}

func (all reducers) levels() [][]*moments.Band {
	levels := make([][]*moments.Band, len(all))
	for i, r := range all {
		if r != nil {
			r.Break()
			levels[i] = r.Bands
		}
	}
	return levels
}

// expectedRows returns 0 if it cannot tell.
func (a *analysis) expectedRows(equation int) (rows int) {
	for _, l := range a.logs {
		if l.counts.Rows != nil {
			rows += l.counts.Rows[equation]
		} else if a.spec.Where == "" {
			rows += l.Len()
		}
	}
	if a.focus[equation] != nil {
		return 0
	}
	return rows
}

// reducer feeds one equation's rows to its pyramid.
type reducer struct {
	*moments.FilterBank
	order   int
	focus   span.Set
	log     *log
	centres []float64
	columns [][]float64
}

func (r *reducer) add(b block, equation int) {
	if b.log != r.log {
		r.log = b.log
		r.SetStep(b.log.Step())
	}
	if b.Step[0] == 0 {
		r.Break()
	}
	rows := b.Equations[equation]
	centre := func(k int) float64 { return b.centre(r.order, k) }
	last := len(b.Time) - 1
	whole := r.focus == nil || r.focus.Covers(centre(0), centre(last))
	if !whole && !r.focus.Touches(centre(0), centre(last)) {
		r.Break()
		return
	}
	if shortest, _, _ := kernel.Extremes(rows.Span); b.Even && whole && shortest > 0 && r.AddEvenly(centre(0), centre(last), rows.Columns) {
		return
	}
	r.centres = kernel.Resize(r.centres, len(b.Time))
	for k := range r.centres {
		r.centres[k] = centre(k)
	}
	for from := 0; from <= last; {
		to := from
		for to <= last && rows.Span[to] > 0 && (whole || r.focus.Contains(r.centres[to])) {
			to++
		}
		if to > from {
			r.columns = r.columns[:0]
			for _, column := range rows.Columns {
				r.columns = append(r.columns, column[from:to])
			}
			r.Add(r.centres[from:to], rows.Span[from:to], r.columns)
		}
		if to <= last {
			r.Break()
		}
		from = to + 1
	}
}
