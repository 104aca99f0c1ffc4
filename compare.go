package apefit

import (
	"context"
	"fmt"
	"strings"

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
	data, err := dataset.Load(ctx, spec, paths, o.Workers)
	if err != nil {
		return nil, err
	}
	defer data.Close()

	truth, err := inOrder(o.Truth, data)
	if err != nil {
		return nil, err
	}

	found, err := estimate.Find(ctx, data, o.estimate())
	if err != nil {
		return nil, err
	}

	files, err := report.NewComparison(data, found, truth, Version, o.Dir)
	if err != nil {
		return nil, err
	}
	defer files.Abort()

	replay, err := online.Replay(data, found, o.replay(files.Replay))
	if err != nil {
		return nil, err
	}

	return files.Finish(replay, diagnose.Comparison(data, found, replay))
}

// inOrder returns the true value of each parameter, or nil if none is given.
func inOrder(truth map[string]float64, data *dataset.Dataset) (values []float64, err error) {
	if truth == nil {
		return nil, nil
	}
	for _, p := range data.Unknowns[:data.Parameters] {
		value, given := truth[p.Name]
		if shared, _, _ := strings.Cut(p.Name, "["); !given { // a per-log parameter may have one value for all logs
			value, given = truth[shared]
		}
		if !given {
			return nil, &MismatchError{fmt.Sprintf("the truth needs a value for every parameter, and has none for %s", p.Name)}
		}
		values = append(values, value)
	}
	return values, nil
}
