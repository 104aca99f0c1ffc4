package apefit

import (
	"cmp"
	"context"
	"sync"

	"apefit/internal/change"
	"apefit/internal/dataset"
	"apefit/internal/diagnose"
	"apefit/internal/effect"
	"apefit/internal/estimate"
	"apefit/internal/online"
	"apefit/internal/report"
	"apefit/internal/response"
	"apefit/model"
	"apefit/nbe"
	"apefit/output"
)

// Fit estimates the spec's parameters from the logs together, and replays the logs through an online estimator.
// A path of "-" is standard input.
func Fit(ctx context.Context, spec *model.Spec, paths []string, options Options) (*output.Result, error) {
	return fit(ctx, spec, paths, options, true)
}

// Check is Fit without the online estimator, and so without a trajectory or Parameter.Final.
func Check(ctx context.Context, spec *model.Spec, paths []string, options Options) (*output.Result, error) {
	return fit(ctx, spec, paths, options, false)
}

func fit(ctx context.Context, spec *model.Spec, paths []string, o Options, trajectory bool) (*output.Result, error) {
	data, err := dataset.Load(ctx, spec, paths, o.Workers)
	if err != nil {
		return nil, err
	}
	defer data.Close()

	found, err := estimate.Find(ctx, data, o.estimate())
	if err != nil {
		return nil, err
	}

	changed, lacking, err := explainMisfit(ctx, data, found, o)
	if err != nil {
		return nil, err
	}
	found = changed.Besides(found)

	files, err := report.NewFit(data, found, report.FitOptions{
		Version: Version, Dir: o.Dir, Page: !o.NoReport, Method: cmp.Or(o.Method, nbe.NBE), Trajectory: trajectory,
	})
	if err != nil {
		return nil, err
	}
	defer files.Abort()

	responses := o.findResponses(ctx, data, found)
	files.Replay.Changes = changed.Changes
	replay, err := online.Replay(data, found, o.replay(files.Replay))
	if err = cmp.Or(err, responses(files.AddResponses)); err != nil {
		return nil, err
	}

	diagnosis := diagnose.FitWithChanges(data, found, changed.Changes, replay)
	diagnosis.Suggest(data, found, lacking)
	files.AddResiduals(lacking.Residuals)
	return files.Finish(replay, diagnosis)
}

// findResponses starts on the frequency responses, beside the caller if it may. The function that it returns waits for them.
func (o Options) findResponses(ctx context.Context, data *dataset.Dataset, found *estimate.Estimate) func(take func(*response.Result) error) error {
	if o.NoFrequency {
		return func(func(*response.Result) error) error { return nil }
	}
	find := sync.OnceValues(func() (*response.Result, error) { return response.Find(ctx, data, found) })
	if o.concurrent() {
		go find()
	}
	return func(take func(*response.Result) error) error {
		responses, err := find()
		if err != nil {
			return err
		}
		return take(responses)
	}
}

// explainMisfit looks for parameters that change, and for effects that the model lacks. Either can imitate the other.
// If together they explain more than the whole residual, they explain the same thing, and only the better one is kept.
func explainMisfit(ctx context.Context, data *dataset.Dataset, found *estimate.Estimate, o Options) (*change.Findings, *effect.Findings, error) {
	changed, err := change.Find(ctx, data, found)
	if err != nil || o.NoDiagnosis {
		return changed, &effect.Findings{}, err
	}
	lacking, err := effect.Search(ctx, data, changed.Besides(found), effect.Options{Concurrent: o.concurrent(), Charts: o.Dir != "" && !o.NoReport})
	if err != nil || len(changed.Changes) == 0 {
		return changed, lacking, err
	}
	if len(lacking.Amendments) > 0 && lacking.Amendments[0].Ratio+changed.Ratio < 1 {
		if lacking.Amendments[0].Ratio <= changed.Ratio {
			return &change.Findings{}, lacking, nil
		}
		lacking.Reject()
	}
	lacking.Pattern = nil // it may be the changes'
	return changed, lacking, nil
}
