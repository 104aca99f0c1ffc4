package pipeline

import (
	"math"
	"slices"

	"apefit/internal/estimate"
	"apefit/internal/pyramid"
)

const pyramidBudget = 1 << 20 // bytes for each level of an equation

// analysis is what the passes before the replay found.
type analysis struct {
	*run
	setting
	*estimate.Result
	focus  []pyramid.Spans // by equation: the part of the tape that is looked at; nil for all
	unheld []string        // columns that should be declared held
	search *search         // nil if nothing is on auto
}

// analyse finds the offline estimate. Most logs take one pass.
func (r *run) analyse() (*analysis, error) {
	a := &analysis{run: r, focus: make([]pyramid.Spans, len(r.equations))}
	r.progress(0.3)
	if len(r.spec.Autos()) > 0 {
		return a, a.searchAutos()
	}
	if r.logs[0].program.Memory(nil).Lag > 0 { // how long a lag may settle depends on the log's length
		if err := r.pass(a.setting, func(block) error { return nil }); err != nil {
			return nil, err
		}
	}
	if err := a.settle(); err != nil {
		return nil, err
	}
	return a, a.tryHolding()
}

// settle estimates, and does so again where the first answer shows how to do better.
func (a *analysis) settle() error {
	clear(a.focus)
	if err := a.estimate(); err != nil {
		return err
	}
	for range 3 {
		if closer, smoother := a.zoom(), a.smooth(); !closer && !smoother {
			break
		}
		if err := a.estimate(); err != nil {
			return err
		}
	}
	return nil
}

func (a *analysis) estimate() error {
	levels, err := a.reduce(a.setting)
	if err != nil {
		return err
	}
	if err := a.checkRows(); err != nil {
		return err
	}
	equations := make([]estimate.Equation, len(a.equations))
	for i, e := range a.equations {
		equations[i] = estimate.Equation{Equation: e, Levels: levels[i]}
	}
	c := a.spec.Estimator
	// The paper's estimator has no gate, but the verdict needs it all the same.
	a.Result = estimate.Analyse(len(a.spec.Parameters), equations, estimate.Options{Gate: c.Gate || c.Mode == paperMode, Outliers: c.Outliers})
	for i, fit := range a.Fits {
		if fit != nil && (a.focus[i] != nil || len(fit.Resting) > 0) { // the filter's run-up and all outside the focus rest too
			fit.Resting = pyramid.Union(slices.Concat(fit.Used, fit.Outliers)).Padded(2 * fit.Step).Complement()
		}
	}
	return nil
}

// zoom narrows the focus to the informative part of a long log, with enough of its surroundings to show the noise.
func (a *analysis) zoom() (changed bool) {
	for i, fit := range a.Fits {
		if fit != nil && fit.Coarse {
			used := pyramid.Union(slices.Concat(fit.Used, fit.Outliers))
			a.focus[i], changed = used.Padded(max(used.Length()/float64(len(used))/2, 64*fit.Step)), true
		}
	}
	return changed
}

// smooth takes derivatives inside functions at the bandwidth that suits the equations.
func (a *analysis) smooth() (changed bool) {
	scale := a.timeScale()
	if a.smoothing > 0 || scale < 3*a.finestStep() || !a.logs[0].program.Smooths() {
		return false
	}
	a.smoothing = scale
	return true
}

// timeScale returns the geometric mean of the steps at which the equations were fitted.
func (a *analysis) timeScale() float64 {
	logs, count := 0.0, 0.0
	for _, fit := range a.Fits {
		if fit != nil {
			logs, count = logs+math.Log(fit.Step), count+1
		}
	}
	if count == 0 {
		return a.finestStep()
	}
	return math.Exp(logs / count)
}

// reduce makes one pass, and returns each equation's levels.
func (a *analysis) reduce(s setting) ([][]*pyramid.Level, error) {
	reducers := make([]*reducer, len(a.equations))
	for i, e := range a.equations {
		if len(e.Terms) > 0 {
			budget := pyramidBudget / max(len(a.equations)/2, 1)
			reducers[i] = &reducer{Pyramid: pyramid.New(len(e.Terms)+1, a.finestStep(), budget), order: e.Order, focus: a.focus[i]}
		}
	}
	err := a.pass(s, func(b block) error {
		for i, r := range reducers {
			if r != nil {
				r.add(b, i)
			}
		}
		return nil
	})
	levels := make([][]*pyramid.Level, len(reducers))
	for i, r := range reducers {
		if r != nil {
			r.Break()
			levels[i] = r.Levels
		}
	}
	return levels, err
}

// reducer feeds one equation's rows to its pyramid.
type reducer struct {
	*pyramid.Pyramid
	order   int
	focus   pyramid.Spans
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
	r.centres = resize(r.centres, len(b.Time))
	back := float64(r.order) / 2
	for k, t := range b.Time {
		r.centres[k] = t + b.shift - back*b.Step[k]
	}
	last := len(r.centres) - 1
	whole := r.focus == nil || r.focus.Covers(r.centres[0], r.centres[last])
	if !whole && !r.focus.Touches(r.centres[0], r.centres[last]) {
		r.Break()
		return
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

func resize[T any](values []T, n int) []T { return slices.Grow(values[:0], n)[:n] }

func (r *run) progress(share float64) {
	if r.options.Progress != nil {
		r.options.Progress(share)
	}
}
