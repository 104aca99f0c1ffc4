package apefit

import (
	"context"
	"fmt"

	"apefit/internal/dataset"
	"apefit/internal/diagnose"
	"apefit/internal/estimate"
	"apefit/internal/online"
	"apefit/internal/report"
	"apefit/model"
	"apefit/output"
)

// Compare replays the logs through each of the estimators that [nbe.Methods] lists.
func Compare(ctx context.Context, spec *model.Spec, paths []string, o Options) (*output.Comparison, error) {
	truth, err := inOrder(o.Truth, spec)
	if err != nil {
		return nil, err
	}

	data, err := dataset.Load(ctx, spec, paths, o.Workers)
	if err != nil {
		return nil, err
	}
	defer data.Close()

	found, err := estimate.Find(ctx, data, o.concurrent())
	if err != nil {
		return nil, err
	}

	files, err := report.NewComparison(data, found, truth, Version, o.Dir)
	if err != nil {
		return nil, err
	}
	defer files.Abort()

	o.Workers = 1 // the estimators share a file, whose rows must come in one order
	replay, err := online.Replay(ctx, data, found, o.replay(files.Replay))
	if err != nil {
		return nil, err
	}

	return files.Finish(replay, diagnose.Comparison(data, found, replay))
}

// inOrder returns the true value of each parameter, or nil if none is given.
func inOrder(truth map[string]float64, spec *model.Spec) (values []float64, err error) {
	if truth == nil {
		return nil, nil
	}
	for _, p := range spec.Parameters {
		value, given := truth[p.Name]
		if !given {
			return nil, &MismatchError{fmt.Sprintf("the truth needs a value for every parameter, and has none for %s", p.Name)}
		}
		values = append(values, value)
	}
	return values, nil
}
