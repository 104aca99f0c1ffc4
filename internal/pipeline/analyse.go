package pipeline

import (
	"math"
	"slices"

	"apefit/internal/regress"
	"apefit/internal/span"
)

// analysis is what the passes before the replay found.
type analysis struct {
	*run
	setting
	*regress.Result
	focus   []span.Set // by equation: the part of the tape that is looked at; nil for all
	excerpt *excerpt   // of the focus; nil if there is none
	unheld  []string   // columns that should be declared held
	search  *search    // nil if nothing is on auto
}

// analyse finds the offline estimate. Most logs take one pass.
func (r *run) analyse() (*analysis, error) {
	a := &analysis{run: r, focus: make([]span.Set, len(r.equations))}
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
	defer a.dropExcerpt()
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
	levels, err := a.reduce(a.focusedPass, false)
	if err != nil {
		return err
	}
	if err := a.checkRows(); err != nil {
		return err
	}
	equations := make([]regress.Equation, len(a.equations))
	for i, e := range a.equations {
		equations[i] = regress.Equation{Equation: e, Bands: levels[i]}
	}
	c := a.spec.Estimator
	// The paper's estimator has no gate, but the verdict needs it all the same.
	options := regress.Options{Gate: c.Gate || c.Mode == paperMode, Outliers: c.Outliers, Concurrent: a.options.Workers != 1}
	a.Result = regress.Analyse(len(a.spec.Parameters), equations, options)
	for i, fit := range a.Fits {
		if fit != nil && (a.focus[i] != nil || len(fit.Resting) > 0) { // the filter's run-up and all outside the focus rest too
			fit.Resting = span.Union(slices.Concat(fit.Used, fit.Outliers)).Padded(2 * fit.Step).Complement()
		}
	}
	return nil
}

// zoom narrows the focus to the informative part of a long log, with enough of its surroundings to show the noise.
func (a *analysis) zoom() (changed bool) {
	for i, fit := range a.Fits {
		if fit != nil && fit.Coarse {
			used := span.Union(slices.Concat(fit.Used, fit.Outliers))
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

func (r *run) progress(share float64) {
	if r.options.Progress != nil {
		r.options.Progress(share)
	}
}
