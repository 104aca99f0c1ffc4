package report

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/numeric"
	"apefit/internal/online"
	"apefit/nbe"
	"apefit/output"
)

// Comparison gathers the replays of all the estimators.
type Comparison struct {
	*files
	document *output.Comparison
	truth    []float64
	// Replay asks for the replays.
	Replay online.Options
}

// NewComparison starts the files in dir, unless that is "". truth, which may be nil, has a value for each parameter.
func NewComparison(data *dataset.Dataset, found *estimate.Estimate, truth []float64, version, dir string) (*Comparison, error) {
	f, err := newFiles(data, found.Values, version, dir)
	if err != nil {
		return nil, err
	}
	c := &Comparison{files: f, truth: truth}
	c.document = &output.Comparison{Format: output.Format, Version: version, Parameters: f.Parameters, Truth: named(f.Parameters, truth), Inputs: f.Inputs, Spec: f.Spec}
	axis := newTimeline(data)
	for _, method := range nbe.Methods() {
		contender, observe := newContender(method, f.Parameters, truth, axis)
		run := online.Run{Method: method, Observe: observe}
		if f.folder != nil {
			run.Write = func(rows *online.Trajectory) error {
				return f.folder.WriteComparison(string(method), (*output.Trajectory)(rows), errorNorms(rows, truth))
			}
		}
		c.document.Estimators, c.Replay.Runs = append(c.document.Estimators, contender), append(c.Replay.Runs, run)
	}
	return c, nil
}

// Finish returns the comparison, and moves its files into place.
func (c *Comparison) Finish(replay *online.Result, warnings []output.Warning) (*output.Comparison, error) {
	for i, final := range replay.Finals {
		c.document.Estimators[i].Final = named(c.Parameters, final)
		if c.truth != nil {
			c.document.Estimators[i].ErrorNorm = numeric.OrNil(floats.Distance(final, c.truth, 2))
		}
	}
	c.document.Warnings = warnings
	if c.folder != nil {
		if err := c.folder.CommitComparison(c.document); err != nil {
			return nil, err
		}
	}
	return c.document, nil
}

func named(names []string, values []float64) map[string]float64 {
	if values == nil {
		return nil
	}
	byName := map[string]float64{}
	for i, name := range names {
		byName[name] = values[i]
	}
	return byName
}

// newContender also returns the function that fills its series.
func newContender(method nbe.Method, names []string, truth []float64, axis timeline) (output.Contender, func(*online.Trajectory)) {
	c := output.Contender{Name: string(method), GammaNorm: axis.series(string(method))}
	for range names {
		c.Theta = append(c.Theta, axis.series(c.Name))
	}
	if truth != nil {
		c.LogError = axis.series(c.Name)
	}
	var times []float64
	return c, func(rows *online.Trajectory) {
		times = axis.place(times, rows.Time, rows.Log, 0)
		c.GammaNorm.Add(times, rows.GammaNorm)
		for i, theta := range rows.Theta {
			c.Theta[i].Add(times, theta)
		}
		if norms := errorNorms(rows, truth); norms != nil {
			for k, norm := range norms {
				norms[k] = math.Log10(norm)
			}
			c.LogError.Add(times, norms)
		}
	}
}

// errorNorms returns ‖Θ̃‖ at each row, or nil without a truth.
func errorNorms(rows *online.Trajectory, truth []float64) []float64 {
	if truth == nil {
		return nil
	}
	norms := make([]float64, len(rows.Time))
	for i, theta := range rows.Theta {
		for k, x := range theta {
			norms[k] = math.Hypot(norms[k], x-truth[i])
		}
	}
	return norms
}
