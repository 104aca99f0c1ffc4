package apefit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/report"
	"apefit/model"
	"apefit/output"
)

// Validate simulates a fitted model on other logs, and scores it. fitted comes from [Fit] or [output.ReadResult].
func Validate(ctx context.Context, spec *model.Spec, paths []string, fitted *output.Result, o Options) (*output.Validation, error) {
	if !spec.System().Plain() {
		return nil, &MismatchError{"only a model that is linear in its parameters can be validated, without states, bounds, priors, per-log or stored values"}
	}
	unknowns, err := fittedValues(spec, fitted)
	if err != nil {
		return nil, err
	}

	data, err := dataset.Load(ctx, spec, paths, o.Workers)
	if err != nil {
		return nil, err
	}
	defer data.Close()

	setting := dataset.Setting{Unknowns: unknowns, Smoothing: 2 * fitted.Estimator.Kappa}
	tally, err := data.Pass(ctx, setting, func(dataset.Batch) error { return nil })
	if err != nil {
		return nil, err
	}

	horizon := o.Horizon
	if horizon == 0 {
		for _, l := range data.Logs {
			horizon = max(horizon, l.Duration/20, 10*l.Step)
		}
	}
	scores, err := report.Scores(ctx, data, setting, horizon)
	if err != nil {
		return nil, err
	}

	return report.Validation(data, unknowns, tally, scores, horizon, fitted, Version, o.Dir)
}

// fittedValues returns the spec's unknowns from a result, with NaN for what was not identified.
func fittedValues(spec *model.Spec, fitted *output.Result) (unknowns []float64, err error) {
	missing := func(name string) error {
		return &MismatchError{fmt.Sprintf("the result in --from has no value of %s, so it comes from another spec; run `apefit fit` with this one first", name)}
	}
	for _, p := range spec.Parameters {
		i := slices.IndexFunc(fitted.Parameters, func(f output.Parameter) bool { return f.Name == p.Name })
		if i < 0 {
			return nil, missing(p.Name)
		}
		unknowns = append(unknowns, *cmp.Or(fitted.Parameters[i].Estimate, new(math.NaN())))
	}
	for _, auto := range spec.Autos() {
		value, ok := fitted.Constants[auto.Name]
		if !ok {
			return nil, missing(auto.Name)
		}
		unknowns = append(unknowns, value)
	}
	return unknowns, nil
}
