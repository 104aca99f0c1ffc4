package apefit

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/report"
	"apefit/model"
	"apefit/output"
)

// Validate simulates a fitted model on other logs, and scores it. fitted comes from [Fit] or [output.ReadResult].
func Validate(ctx context.Context, spec *model.Spec, paths []string, fitted *output.Result, o Options) (*output.Validation, error) {
	values, err := fittedValues(spec, fitted)
	if err != nil {
		return nil, err
	}

	data, err := dataset.Load(ctx, spec, paths, o.Workers)
	if err != nil {
		return nil, err
	}
	defer data.Close()

	starts, unknowns, err := estimate.Starts(ctx, data, data.Spread(values))
	if err != nil {
		return nil, err
	}

	setting := dataset.Setting{Unknowns: unknowns, Smoothing: timeScale(spec, fitted), Extend: len(data.Model.States) > 0}
	tally, err := data.Count(ctx, setting)
	if err != nil {
		return nil, err
	}

	horizon := o.Horizon
	if horizon == 0 {
		for _, l := range data.Logs {
			horizon = max(horizon, l.Duration/20, 10*l.Step)
		}
	}
	scores, err := report.Scores(ctx, data, setting, starts, horizon)
	if err != nil {
		return nil, err
	}

	return report.Validation(data, unknowns, tally, scores, horizon, fitted, Version, o.Dir)
}

// timeScale returns the fit's. A result without one shows it in the κ that apefit chose, unless the spec gave κ.
func timeScale(spec *model.Spec, fitted *output.Result) float64 {
	if fitted.TimeScale == 0 && spec.Estimator.Kappa == 0 && fitted.Estimator.Mode != "paper" {
		return 2 * fitted.Estimator.Kappa
	}
	return fitted.TimeScale
}

// fittedValues returns the model's unknowns from a result, with NaN for what was not identified. A per-log parameter has the
// first log's value.
func fittedValues(spec *model.Spec, fitted *output.Result) (values []float64, err error) {
	for _, u := range spec.System().Unknowns {
		name := u.Name
		if u.PerLog {
			name += "[0]"
		}
		value, found := fitted.Constants[name]
		if !u.Auto {
			value, found = fitted.Representative[name]
		}
		if i := slices.IndexFunc(fitted.Parameters, func(f output.Parameter) bool { return f.Name == name }); i >= 0 && !u.Auto && !found {
			value, found = *cmp.Or(fitted.Parameters[i].Estimate, new(math.NaN())), true
		}
		if !found {
			return nil, &MismatchError{fmt.Sprintf("the result in --from has no value of %s, so it comes from another spec; run `apefit fit` with this one first", name)}
		}
		values = append(values, value)
	}
	return values, nil
}
