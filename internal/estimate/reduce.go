package estimate

import (
	"cmp"
	"slices"

	"apefit/internal/chain"
	"apefit/internal/dataset"
	"apefit/internal/kernel"
	"apefit/internal/moments"
	"apefit/internal/regress"
	"apefit/internal/span"
	"apefit/model"
)

const (
	bandBudget = 1 << 20 // bytes for each band of an equation
	manyRows   = 20000   // from which a second goroutine pays
	manyTerms  = 8       // from which the moments cost far more than the rows, and a third goroutine pays
)

func (p *problem) pass(setting dataset.Setting) Source {
	return func(each func(dataset.Batch) error) (dataset.Tally, error) { return p.data.Pass(p.ctx, setting, each) }
}

// reduceTrial reduces the logs at another setting. It keeps only the band that each equation was fitted at.
func (p *problem) reduceTrial(e *Estimate, setting dataset.Setting) ([][]*moments.Band, error) {
	bands, _, err := p.reduce(e.Equations, p.pass(setting), e.active, e.Fits)
	return bands, err
}

// reduce returns each equation's block moments in every band, or given earlier fits in theirs.
func (p *problem) reduce(equations []model.Equation, rows Source, active []span.Set, fits []*regress.Fit) ([][]*moments.Band, dataset.Tally, error) {
	all := p.newReducers(equations, active, fits)
	if !p.Concurrent || p.data.Logs[0].Rows < manyRows {
		tally, err := rows(func(b dataset.Batch) error { return all.add(&b) })
		return all.bands(), tally, err
	}
	if fits != nil || !slices.ContainsFunc(equations, func(e model.Equation) bool { return len(e.Terms) >= manyTerms }) {
		tally, err := rows.through(all.add)
		return all.bands(), tally, err
	}
	// The finest band costs as much as all the others, and gets a goroutine of its own.
	finest := p.newReducers(equations, active, nil)
	for i, r := range all {
		if r != nil {
			r.From, finest[i].To = 1, 0
		}
	}
	tally, err := rows.through(finest.add, all.add)
	bands := finest.bands()
	for i, coarser := range all.bands() {
		if len(coarser) > 1 {
			bands[i] = append(bands[i], coarser[1:]...)
		}
	}
	return bands, tally, err
}

// through runs stages beside the pass, on copies of the rows.
func (rows Source) through(stages ...func(*dataset.Batch) error) (dataset.Tally, error) {
	copies := chain.New(true, 16, stages...)
	tally, err := rows(func(b dataset.Batch) error { return copies.Send(b.CopyTo) })
	return tally, cmp.Or(err, copies.Close())
}

// reducers has one for each equation, or nil if it has no parameters.
type reducers []*reducer

func (p *problem) newReducers(equations []model.Equation, active []span.Set, fits []*regress.Fit) reducers {
	all := make(reducers, len(equations))
	for i, e := range equations {
		if len(e.Terms) == 0 {
			continue
		}
		rows := 0 // unknown
		if active[i] == nil && p.data.Spec.Where == "" {
			rows = p.data.Kept()
		}
		budget := bandBudget / max(len(equations)/2, 1)
		all[i] = &reducer{FilterBank: moments.NewFilterBank(len(e.Terms)+1, p.data.Step(), budget, rows), order: e.Order, active: active[i]}
		regress.Prepare(all[i].FilterBank, e)
		if fits != nil && fits[i] != nil {
			all[i].From, all[i].To = fits[i].Band, max(fits[i].Band, 1)
		}
	}
	return all
}

func (all reducers) add(b *dataset.Batch) error {
	for i, r := range all {
		if r != nil {
			r.add(*b, i)
		}
	}
	return nil
}

func (all reducers) bands() [][]*moments.Band {
	bands := make([][]*moments.Band, len(all))
	for i, r := range all {
		if r != nil {
			r.Break()
			bands[i] = r.Bands
		}
	}
	return bands
}

// reducer feeds one equation's rows to its filter bank.
type reducer struct {
	*moments.FilterBank
	order   int
	active  span.Set
	log     *dataset.Log
	centres []float64
	columns [][]float64
}

func (r *reducer) add(b dataset.Batch, equation int) {
	if b.Log != r.log {
		r.log = b.Log
		r.SetStep(b.Log.Step)
	}
	if b.Step[0] == 0 {
		r.Break()
	}
	rows := b.Equations[equation]
	centre := func(k int) float64 { return b.Centre(r.order, k) }
	last := len(b.Time) - 1
	whole := r.active == nil || r.active.Covers(centre(0), centre(last))
	if !whole && !r.active.Touches(centre(0), centre(last)) {
		r.Break()
		return
	}
	if b.Even && whole && rows.RunEnd(0) > last && r.AddEvenly(centre(0), centre(last), rows.Columns) {
		return
	}
	r.centres = kernel.Resize(r.centres, len(b.Time))
	kernel.Polynomial(r.centres, b.Time, b.Shift, 1)
	kernel.AddScaled(r.centres, r.centres, -float64(r.order)/2, b.Step)
	for from := 0; from <= last; {
		to := from
		if whole {
			to = rows.RunEnd(from)
		}
		for to <= last && rows.Span[to] > 0 && r.active.Contains(r.centres[to]) {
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
