// Package change finds the parameters that step or drift within a log. It needs no pass over the rows: the block moments
// of the fit say what any piecewise course of the parameters would leave unexplained.
//
//	change.go   from an estimate to the records of its logs, and back
//	course.go   least squares with parameters that follow given patterns in time
//	scan.go     the step or the ramp that explains most
//	wald.go     whether it is beyond chance
//	search.go   several changes, and stretches that were taken for outliers
package change

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/moments"
	"apefit/internal/regress"
	"apefit/internal/span"
)

// Change is a parameter that goes from one value to another over a span of concatenated time, which is empty for a step.
type Change struct {
	span.Span
	Parameter     int
	Before, After float64
	Rivals        []int // other parameters whose change would explain the log as well
}

// Drifts reports whether the change is gradual.
func (c Change) Drifts() bool { return c.To > c.From }

// findings are what changed in the logs.
type findings struct {
	changes  []Change
	outliers []span.Set // the estimate's, by equation, less those that fit once the changes are allowed for
	left     []float64  // by equation, the share of the residual's variance that the changes leave
}

// besides returns the estimate without the outliers, the misfit and the disagreements that the changes account for.
func (f *findings) besides(found *estimate.Estimate) *estimate.Estimate {
	const most = 0.5 // of the residual; stretches that are said to misfit hold at least a third of it
	e, result := *found, *found.Result
	e.Result, e.Conflict = &result, estimate.Conflict{}
	result.Disagreements, result.Fits = nil, slices.Clone(result.Fits)
	for i, fit := range found.Fits {
		if fit == nil {
			continue
		}
		rest := *fit
		rest.Outliers, rest.Explained = f.outliers[i], 1-(1-fit.Explained)*f.left[i]
		if f.left[i] < most {
			rest.Misfits = nil
		}
		result.Fits[i] = &rest
	}
	return &e
}

// Find returns the changes in the order of time, and the estimate with no outliers, misfit or disagreement where they
// account for those. It looks at each log by itself, so that a difference between logs is no change.
func Find(data *dataset.Dataset, e *estimate.Estimate) ([]Change, *estimate.Estimate) {
	found := &findings{outliers: make([]span.Set, len(e.Fits)), left: slices.Repeat([]float64{1}, len(e.Fits))}
	for i, fit := range e.Fits {
		if fit != nil {
			found.outliers[i] = fit.Outliers
		}
	}
	if e.Unsettled || e.Tally == nil {
		return nil, e
	}
	var tested []int
	for p, standing := range e.Standings[:data.Parameters] {
		if standing == estimate.Determined || standing == estimate.AtBound {
			tested = append(tested, p)
		}
	}
	residuals := residualsOf(e)
	for _, l := range data.Logs {
		r := &record{residuals: residuals, start: e.Values, tested: tested, equations: len(e.Fits), cells: cellsOf(e, l)}
		if c := r.search(); c != nil {
			found.add(c, e)
		}
	}
	if len(found.changes) == 0 {
		return nil, e
	}
	return found.changes, found.besides(e)
}

func (f *findings) add(c *course, e *estimate.Estimate) {
	f.changes = append(f.changes, c.changes()...)
	for i, fit := range e.Fits {
		if fit == nil || c.rows[i] == 0 {
			continue
		}
		f.left[i] = min(f.left[i], c.variances[i]/c.steadyVariance(i))
		f.outliers[i] = slices.Clone(f.outliers[i])
		for k, s := range f.outliers[i] {
			f.outliers[i][k].From = c.explainedUntil(i, s)
		}
		f.outliers[i] = slices.DeleteFunc(f.outliers[i], func(s span.Span) bool { return s.To-s.From < filterReach*fit.Step })
	}
}

// cellsOf returns the blocks of one log that are not at rest, in the order of time.
func cellsOf(e *estimate.Estimate, l *dataset.Log) (cells []cell) {
	if len(l.Segments) == 0 {
		return nil
	}
	first, last := l.Segments[0], l.Segments[len(l.Segments)-1]
	from, to := first.Start+first.Shift, last.End+last.Shift
	for i, fit := range e.Fits {
		if fit == nil {
			continue
		}
		doubted := fit.Outliers.Padded((filterReach + moments.Lag) * fit.Step)
		band := bandOf(fit, e.Bands(i))
		for _, b := range band.Blocks {
			if b.From < from-fit.Step || b.To > to+fit.Step || b.Overflowed() {
				continue
			}
			c := cell{Block: b, equation: i, step: band.Step}
			if !fit.Used.Contains(b.Middle()) {
				c.doubt = 1 + slices.IndexFunc(doubted, func(s span.Span) bool { return s.From <= b.To && b.From <= s.To })
				if c.doubt == 0 {
					continue
				}
			}
			cells = append(cells, c)
		}
	}
	slices.SortStableFunc(cells, func(a, b cell) int { return cmp.Compare(a.Middle(), b.Middle()) })
	return cells
}

// bandOf returns the fit's band, or a slightly finer one if that has too few rows to place a change.
func bandOf(fit *regress.Fit, bands []*moments.Band) *moments.Band {
	const enough, finer = 160, 2
	i := len(bands) - 1
	for i > max(len(bands)-1-finer, 0) && (fit.Used.Length()+fit.Outliers.Length())/bands[i].Step < enough {
		i--
	}
	return bands[i]
}

// residualsOf solves each equation for its highest derivative, as the estimate does: noise in that would otherwise bias
// the parameters by an amount that varies with the motion.
func residualsOf(e *estimate.Estimate) func(x []float64) []residual {
	coefficients := e.CoefficientsAt()
	return func(x []float64) []residual {
		theta, jacobian := coefficients(x)
		all := make([]residual, len(e.Fits))
		for i, fit := range e.Fits {
			if fit == nil {
				continue
			}
			terms := e.Equations[i].Terms
			weights := func(values []float64, known float64) []float64 {
				w := make([]float64, len(terms), len(terms)+1)
				for c, term := range terms {
					w[c] = -values[term.Parameter]
				}
				return fit.OnBands(append(w, known))
			}
			r, y := residual{weights: weights(theta, 1)}, len(terms)
			scale := 1 / r.weights[y]
			floats.Scale(scale, r.weights)
			for p := range x {
				slope := weights(mat.Col(nil, p, jacobian), 0)
				floats.AddScaled(slope, -slope[y], r.weights)
				floats.Scale(-scale, slope)
				r.regressors = append(r.regressors, slope...)
			}
			all[i] = r
		}
		return all
	}
}
