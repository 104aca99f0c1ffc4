package pipeline

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"apefit/model"
	"apefit/nbe"
	"apefit/output"
)

// Compare replays every estimator on the logs. truth, which may be nil, has a value for each parameter.
func Compare(ctx context.Context, spec *model.Spec, paths []string, truth []float64, options Options) (*output.Comparison, error) {
	r, err := load(ctx, spec, paths, options)
	if err != nil {
		return nil, err
	}
	defer r.close()
	a, err := r.analyse()
	if err != nil {
		return nil, err
	}
	folder, err := r.createFolder(a.autos)
	if err != nil {
		return nil, err
	}
	if folder != nil {
		defer folder.Abort()
	}
	r.options.Workers = 1 // the estimators share a file, whose rows must come in one order
	names, tuning, axis := r.names(), a.tune(), r.timeline()
	c := &output.Comparison{Format: output.Format, Version: Version, Parameters: names, Inputs: r.inputs(), Spec: spec.Resolved(a.autos)}
	var replays []*replay
	for _, method := range nbe.Methods() {
		contender, observe := newContender(method, names, truth, axis)
		var write func(*output.Trajectory) error
		if folder != nil {
			write = func(rows *output.Trajectory) error {
				return folder.WriteComparison(string(method), rows, errorNorms(rows, truth))
			}
		}
		replay, err := newReplay(a, tuning, method, write, observe)
		if err != nil {
			return nil, err
		}
		c.Estimators, replays = append(c.Estimators, contender), append(replays, replay)
	}
	found, err := a.scan(tuning, replays, nil, nil)
	if err != nil {
		return nil, err
	}
	for i, replay := range replays {
		c.Estimators[i].Final = named(names, replay.final)
		if truth != nil {
			c.Estimators[i].ErrorNorm = number(floats.Distance(replay.final, truth, 2))
		}
	}
	result := a.result(found, nil)
	c.Truth, c.Warnings = named(names, truth), result.Warnings
	for _, p := range result.Parameters {
		if !p.Identified {
			(*warnings)(&c.Warnings).add(output.Insufficient, "no estimator can find %s from this log: %s", p.Name, p.Reason)
		}
	}
	if folder != nil {
		if err := folder.CommitComparison(c); err != nil {
			return nil, err
		}
	}
	return c, nil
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
func newContender(method nbe.Method, names []string, truth []float64, axis timeline) (output.Contender, func(*output.Trajectory)) {
	c := output.Contender{Name: string(method), GammaNorm: axis.series(string(method))}
	for range names {
		c.Theta = append(c.Theta, axis.series(c.Name))
	}
	if truth != nil {
		c.LogError = axis.series(c.Name)
	}
	var times []float64
	return c, func(rows *output.Trajectory) {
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
func errorNorms(rows *output.Trajectory, truth []float64) []float64 {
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
