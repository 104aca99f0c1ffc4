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

// With up to fewSignals, the search for effects runs beside the replay. Its memory grows with their square, so with more it goes first.
const fewSignals = 6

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

	changed, err := change.Find(ctx, data, found)
	if err != nil {
		return nil, err
	}

	others := newBackground(ctx, o.concurrent())
	defer others.stop()
	besidesChanges := changed.Besides(found)
	effects := start(others, !o.NoDiagnosis, func(ctx context.Context) (*effect.Findings, error) {
		return effect.Search(ctx, data, besidesChanges, effect.Options{Concurrent: o.concurrent(), Charts: o.Dir != "" && !o.NoReport})
	})
	if len(changed.Changes) > 0 || len(data.Logs[0].Inputs)+len(data.Model.States) > fewSignals {
		lacking, err := effects()
		if err != nil {
			return nil, err
		}
		changed = arbitrate(changed, lacking)
	}
	found = changed.Besides(found)
	responses := start(others, !o.NoFrequency, func(ctx context.Context) (*response.Result, error) { return response.Find(ctx, data, found) })

	files, err := report.NewFit(data, found, report.FitOptions{
		Version: Version, Dir: o.Dir, Page: !o.NoReport, Method: cmp.Or(o.Method, nbe.NBE), Trajectory: trajectory,
	})
	if err != nil {
		return nil, err
	}
	defer files.Abort()

	files.Replay.Changes = changed.Changes
	replay, err := online.Replay(data, found, o.replay(files.Replay))
	if err != nil {
		return nil, err
	}
	measured, err := responses()
	if err == nil && !o.NoFrequency {
		err = files.AddResponses(measured)
	}
	if err != nil {
		return nil, err
	}
	lacking, err := effects()
	if err != nil {
		return nil, err
	}

	diagnosis := diagnose.FitWithChanges(data, found, changed.Changes, replay)
	diagnosis.Suggest(data, found, lacking)
	files.AddResiduals(lacking.Residuals)
	return files.Finish(replay, diagnosis)
}

// arbitrate returns the changes that stand beside the effects that the model lacks. Either can imitate the other. If together
// they explain more than the whole residual, they explain the same thing, and only the better one is kept.
func arbitrate(changed *change.Findings, lacking *effect.Findings) *change.Findings {
	if len(changed.Changes) == 0 {
		return changed
	}
	if len(lacking.Amendments) > 0 && lacking.Amendments[0].Ratio+changed.Ratio < 1 {
		if lacking.Amendments[0].Ratio <= changed.Ratio {
			return &change.Findings{}
		}
		lacking.Reject()
	}
	lacking.Pattern = nil // it may be the changes'
	return changed
}
