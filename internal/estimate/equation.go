package estimate

import (
	"cmp"
	"math"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/regress"
	"apefit/internal/regressor"
	"apefit/internal/span"
)

const (
	// maxRefinements bounds the passes that follow the first at one value of the unknowns, and maxSteps those values.
	maxRefinements, maxSteps = 3, 5
	// settledStep is the step, in standard errors, after which the linearisation is taken to hold at the answer.
	settledStep = 1
)

// equationError minimises the equations' residuals. The unknowns inside signals are first searched for on an excerpt. On the
// whole logs they then take Gauss–Newton steps, each of which is one regression with their slopes as further columns.
func (p *problem) equationError() (*Estimate, error) {
	inner := p.inner()
	if len(inner) == 0 {
		return p.regressAt(nil, nil, 0)
	}
	x, theta, err := p.searchInner(nil)
	if err != nil {
		return nil, err
	}
	e, err := p.regressAt(x, theta, 0)
	if err != nil {
		return nil, err
	}
	omitted, err := p.suspect(e, x)
	if len(omitted) > 0 {
		if x, theta, err = p.searchInner(omitted); err != nil {
			return nil, err
		}
		e, err = p.regressAt(x, theta, e.Smoothing)
	}
	if err != nil {
		return nil, err
	}
	for step, at, next := 1, x, e; step <= maxSteps && !slices.ContainsFunc(next.Fits, (*regress.Fit).Poor); step++ {
		if p.stepSize(next, inner, at, theta) <= settledStep {
			return next, nil
		}
		p.progress(searchShare + (1-searchShare)*float64(step)/(maxSteps+1))
		at, theta = next.Values, next.Theta
		if next, err = p.regressAt(at, theta, next.Smoothing); err != nil {
			return nil, err
		}
	}
	return p.withoutSteps(e, x)
}

// suspect returns the stretches, such as a crash, that may have led the search to x astray. Where the fit there is too poor to
// show them, the fit without any lag or delay may.
func (p *problem) suspect(e *Estimate, x []float64) (span.Set, error) {
	if len(e.Outliers()) > 0 || !slices.ContainsFunc(e.Fits, (*regress.Fit).Poor) {
		return e.Outliers(), nil
	}
	prompt := slices.Clone(x)
	for i, u := range p.data.Unknowns {
		if u.Role != "" {
			prompt[i] = min(max(0, p.bounds[i].Min), p.bounds[i].Max)
		}
	}
	other, err := p.regressAt(prompt, nil, e.Smoothing)
	if err != nil {
		return nil, err
	}
	return other.Outliers(), nil
}

// withoutSteps leaves the inner unknowns where the search found them, and takes only their errors and the verdict from the
// regressions with slopes. Those rest on instruments, which see past noise but not past a misfit. Where the misfit is large or
// their steps do not settle, the values that explain most are the safer ones.
func (p *problem) withoutSteps(withSlopes *Estimate, x []float64) (*Estimate, error) {
	e, err := p.regressAt(x, nil, withSlopes.Smoothing)
	if err != nil {
		return nil, err
	}
	fixed, inner := e.Unknowns, p.inner()
	e.Unknowns = withSlopes.Unknowns
	e.Values = fixed.Values
	for i, standing := range e.Standings {
		if slices.Contains(inner, i) && standing.Known() && standing != FromPrior {
			e.Standings[i] = map[bool]Standing{true: AtBound, false: Determined}[e.onBound(i)]
		} else if standing.Known() && !slices.Contains(inner, i) {
			e.Standings[i] = fixed.Standings[i]
		}
	}
	return e, nil
}

// stepSize returns the largest step that an estimate has taken from x and theta, in standard errors. It counts only as far as
// the slopes change over it: a step then leaves an error of that share of itself, which may be a tenth of a standard error.
func (p *problem) stepSize(e *Estimate, inner []int, x, theta []float64) (size float64) {
	const margin = 10
	counted := min(margin*p.slopeChange(e, inner, x, theta), 1)
	for _, i := range inner {
		stdError, _ := e.Uncertainty(e.Unit(i))
		if below, above := p.nudge(i, x[i]); e.Values[i] < below || e.Values[i] > above {
			size = max(size, counted*math.Abs(e.Values[i]-x[i])/stdError)
		}
	}
	return size
}

// slopeChange bounds the share by which the slopes change over a step. They are proportional to their terms' coefficients,
// and δ more of a delay or a lag turns them by at most ω·δ, with ω the band's highest frequency. Of other unknowns nothing is known.
func (p *problem) slopeChange(e *Estimate, inner []int, x, theta []float64) (share float64) {
	for i, equation := range e.form.equations {
		for c, term := range equation.Terms {
			k, g := term.Parameter, e.form.coefficients[term.Parameter]
			if !g.slope && e.form.columns[g.log.Index][i].Columns[c].HasUnknown() {
				share = max(share, math.Abs(e.Theta[k]/cmp.Or(theta[k], 1)-1))
			}
		}
	}
	for _, i := range inner {
		if p.data.Unknowns[i].Role == "" {
			return 1
		}
		share += math.Pi / e.TimeScale * math.Abs(e.Values[i]-x[i])
	}
	return share
}

// regressAt fits the regressions with the inner unknowns at x, and their slopes weighted by the coefficients theta. It does so
// again where the first answer shows how to do better: on the active spans of a long log alone, or with the derivatives
// inside functions taken at the bandwidth that suits the equations.
func (p *problem) regressAt(x, theta []float64, smoothing float64) (*Estimate, error) {
	form := p.expand(x, theta)
	setting := dataset.Setting{Unknowns: x, Columns: form.columns, Smoothing: smoothing}
	rows := &rowCache{problem: p, equations: form.equations}
	defer rows.drop()
	active := make([]span.Set, len(form.equations))
	for refinements := 0; ; refinements++ {
		e, err := p.regressOnce(rows, form, setting, active)
		if err != nil {
			return nil, err
		}
		narrower, narrowed := narrow(active, e.Fits)
		smoothing := p.smoothing(e)
		if refinements == maxRefinements || !narrowed && smoothing == setting.Smoothing {
			return e, p.constrain(e, x)
		}
		active, setting.Smoothing = narrower, smoothing
	}
}

func (p *problem) regressOnce(rows *rowCache, form *expansion, setting dataset.Setting, active []span.Set) (*Estimate, error) {
	bands, tally, err := p.reduce(form.equations, rows.source(setting, active), active, nil)
	if err != nil {
		return nil, err
	}
	if err := p.data.CheckRows(form.equations, tally); err != nil {
		return nil, err
	}
	equations := make([]regress.Equation, len(form.equations))
	for i, e := range form.equations {
		equations[i] = regress.Equation{Equation: e, Bands: bands[i]}
	}
	c := p.data.Spec.Estimator
	// The paper's estimator has no gate, but the verdict needs it all the same.
	options := regress.Options{Gate: c.Gate || c.Mode == "paper", Outliers: c.Outliers, Concurrent: p.Concurrent}
	result := regress.Analyse(len(form.coefficients), equations, options)
	for i, fit := range result.Fits {
		if fit != nil && (active[i] != nil || len(fit.Resting) > 0) { // the filter's run-up and all that is not active rest too
			fit.Resting = span.Union(slices.Concat(fit.Used, fit.Outliers)).Padded(2 * fit.Step).Complement()
		}
	}
	return &Estimate{
		Objective: EquationError, Result: result, Equations: form.equations, Coefficients: form.names(), Tally: tally,
		Smoothing: setting.Smoothing, TimeScale: p.timeScale(result.Fits), form: form, setting: setting, active: active,
	}, nil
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
	if e.Smoothing > 0 || e.TimeScale < leastSamples*p.data.Step() || !regressor.Smooths(slices.Concat(e.form.columns...)) {
		return e.Smoothing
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
