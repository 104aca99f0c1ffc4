// Package estimate finds the values of a model's unknowns that whole logs support. It decides which passes to make, and
// leaves the statistics to package regress.
package estimate

import (
	"context"
	"errors"
	"math"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/regress"
	"apefit/internal/regressor"
	"apefit/internal/span"
	"apefit/model"
)

// Estimate is the offline answer.
type Estimate struct {
	Unknowns
	*regress.Result
	Equations []model.Equation
	Setting   dataset.Setting // at which the regressions were fitted
	Tally     dataset.Tally
	// TimeScale is the geometric mean of the intervals to which the equations were decimated, in seconds.
	TimeScale float64
	Unheld    []string // columns that should be declared held
	Ranges    []Range  // of the auto values

	active []span.Set // by equation: the part of concatenated time that was looked at; nil for all
}

// problem is what every step of the estimate reads.
type problem struct {
	ctx        context.Context
	data       *dataset.Dataset
	equations  []model.Equation
	concurrent bool
}

// Find estimates the unknowns. Most logs take one pass. Whether it works concurrently changes no result.
func Find(ctx context.Context, data *dataset.Dataset, concurrent bool) (*Estimate, error) {
	if !data.Model.Plain() {
		return nil, errors.New("only a model that is linear in its parameters can be fitted, without states, bounds, priors, per-log or stored values")
	}
	p := &problem{ctx, data, data.Spec.Equations(), concurrent}
	if len(data.Spec.Autos()) > 0 {
		return p.searchAutos()
	}
	e, err := p.regress(dataset.Setting{})
	if err != nil {
		return nil, err
	}
	e.Unheld, err = p.tryHolding(e)
	return e, err
}

// maxRefinements bounds the passes that follow the first.
const maxRefinements = 3

// regress fits the regressions, and does so again where the first answer shows how to do better: on the active spans of
// a long log alone, or with the derivatives inside functions taken at the bandwidth that suits the equations.
func (p *problem) regress(setting dataset.Setting) (*Estimate, error) {
	rows := &rowCache{problem: p}
	defer rows.drop()
	active := make([]span.Set, len(p.equations))
	for refinements := 0; ; refinements++ {
		e, err := p.regressOnce(rows, setting, active)
		if err != nil {
			return nil, err
		}
		e.active = active
		narrower, narrowed := narrow(active, e.Fits)
		smoothing := p.smoothing(e)
		if refinements == maxRefinements || !narrowed && smoothing == setting.Smoothing {
			return e, nil
		}
		active, setting.Smoothing = narrower, smoothing
	}
}

func (p *problem) regressOnce(rows *rowCache, setting dataset.Setting, active []span.Set) (*Estimate, error) {
	bands, tally, err := p.reduce(rows.source(setting, active), active, nil)
	if err != nil {
		return nil, err
	}
	if err := p.data.CheckRows(p.equations, tally); err != nil {
		return nil, err
	}
	equations := make([]regress.Equation, len(p.equations))
	for i, e := range p.equations {
		equations[i] = regress.Equation{Equation: e, Bands: bands[i]}
	}
	c := p.data.Spec.Estimator
	// The paper's estimator has no gate, but the verdict needs it all the same.
	options := regress.Options{Gate: c.Gate || c.Mode == "paper", Outliers: c.Outliers, Concurrent: p.concurrent}
	result := regress.Analyse(len(p.data.Spec.Parameters), equations, options)
	for i, fit := range result.Fits {
		if fit != nil && (active[i] != nil || len(fit.Resting) > 0) { // the filter's run-up and all that is not active rest too
			fit.Resting = span.Union(slices.Concat(fit.Used, fit.Outliers)).Padded(2 * fit.Step).Complement()
		}
	}
	unknowns := Unknowns{Values: slices.Clone(result.Theta), linear: result}
	if setting.Unknowns != nil {
		unknowns.Values = append(unknowns.Values, setting.Unknowns[len(result.Theta):]...)
	}
	return &Estimate{Unknowns: unknowns, Result: result, Equations: p.equations, Setting: setting, Tally: tally, TimeScale: p.timeScale(result.Fits)}, nil
}

// narrow returns the informative part of a long log, with enough of its surroundings to show the noise.
func narrow(active []span.Set, fits []*regress.Fit) (narrower []span.Set, changed bool) {
	const leastMargin = 64 // rows
	narrower = slices.Clone(active)
	for i, fit := range fits {
		if fit != nil && fit.Coarse {
			used := span.Union(slices.Concat(fit.Used, fit.Outliers))
			narrower[i], changed = used.Padded(max(used.Length()/float64(len(used))/2, leastMargin*fit.Step)), true
		}
	}
	return narrower, changed
}

// smoothing returns the time over which to take derivatives inside functions. It is chosen once.
func (p *problem) smoothing(e *Estimate) float64 {
	const leastSamples = 3 // a derivative draws on two at either side anyway
	if e.Setting.Smoothing > 0 || e.TimeScale < leastSamples*p.data.Step() || !regressor.Smooths(p.data.Model.Regressions()) {
		return e.Setting.Smoothing
	}
	return e.TimeScale
}

func (p *problem) timeScale(fits []*regress.Fit) float64 {
	logs, count := 0.0, 0.0
	for _, fit := range fits {
		if fit != nil {
			logs, count = logs+math.Log(fit.Step), count+1
		}
	}
	if count == 0 {
		return p.data.Step()
	}
	return math.Exp(logs / count)
}

// Used returns the time that some equation was fitted on.
func (e *Estimate) Used() span.Set { return e.union(func(f *regress.Fit) span.Set { return f.Used }) }

// Resting returns the time that some equation set aside as rest.
func (e *Estimate) Resting() span.Set {
	return e.union(func(f *regress.Fit) span.Set { return f.Resting })
}

// Outliers returns the time that some equation left out as contradicting the rest.
func (e *Estimate) Outliers() span.Set {
	return e.union(func(f *regress.Fit) span.Set { return f.Outliers })
}

func (e *Estimate) union(of func(*regress.Fit) span.Set) span.Set {
	var all []span.Span
	for _, fit := range e.Fits {
		if fit != nil {
			all = append(all, of(fit)...)
		}
	}
	return span.Union(all)
}
