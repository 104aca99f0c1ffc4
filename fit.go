package apefit

import (
	"cmp"
	"context"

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

	changes, found := change.Find(data, found)

	files, err := report.NewFit(data, found, report.FitOptions{
		Version: Version, Dir: o.Dir, Page: !o.NoReport, Method: cmp.Or(o.Method, nbe.NBE), Trajectory: trajectory,
	})
	if err != nil {
		return nil, err
	}
	defer files.Abort()

	if !o.NoFrequency {
		responses, err := response.Find(ctx, data, found)
		if err == nil {
			err = files.AddResponses(responses)
		}
		if err != nil {
			return nil, err
		}
	}

	files.Replay.Changes = changes
	replay, err := online.Replay(data, found, o.replay(files.Replay))
	if err != nil {
		return nil, err
	}

	diagnosis := diagnose.FitWithChanges(data, found, changes, replay)
	if !o.NoDiagnosis {
		lacking, err := effect.Search(ctx, data, found, o.concurrent())
		if err != nil {
			return nil, err
		}
		diagnosis.Suggest(data, found, lacking)
	}
	return files.Finish(replay, diagnosis)
}
