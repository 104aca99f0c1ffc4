package apefit

import (
	"context"
	"errors"

	"apefit/internal/pipeline"
	"apefit/model"
	"apefit/output"
)

func (o Options) pipeline(checkOnly bool) pipeline.Options {
	return pipeline.Options{Dir: o.Dir, CheckOnly: checkOnly, Report: !o.NoReport, Method: string(o.Method), Every: o.Every, Workers: o.Workers, Progress: o.Progress}
}

// Fit estimates the spec's parameters from the logs together.
func Fit(ctx context.Context, spec *model.Spec, paths []string, options Options) (*output.Result, error) {
	return pipeline.Fit(ctx, spec, paths, options.pipeline(false))
}

// Check is Fit without the replay.
func Check(ctx context.Context, spec *model.Spec, paths []string, options Options) (*output.Result, error) {
	return pipeline.Fit(ctx, spec, paths, options.pipeline(true))
}

// Compare replays every estimator on the logs.
func Compare(ctx context.Context, spec *model.Spec, paths []string, options Options) (*output.Comparison, error) {
	var truth []float64
	for _, p := range spec.Parameters {
		if options.Truth != nil {
			truth = append(truth, options.Truth[p.Name])
		}
	}
	return pipeline.Compare(ctx, spec, paths, truth, options.pipeline(false))
}

// Validate simulates the model that fitted holds on other logs.
func Validate(ctx context.Context, spec *model.Spec, paths []string, fitted *output.Result, options Options) (*output.Validation, error) {
	v, err := pipeline.Validate(ctx, spec, paths, fitted, options.Horizon, options.pipeline(false))
	if errors.As(err, new(*pipeline.MismatchError)) {
		return nil, &MismatchError{err.Error()}
	}
	return v, err
}
