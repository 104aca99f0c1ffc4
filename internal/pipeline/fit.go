// Package pipeline joins the stages: logs → model → offline estimate → filter → windows → estimator → files.
// Every command that reads logs through a spec goes through it. docs/architecture.md has the passes.
package pipeline

import (
	"context"

	"apefit/model"
	"apefit/nbe"
	"apefit/output"
)

// Version is the program's version. It goes into every result.
const Version = "1.0.0"

// Options say what a run does besides estimating.
type Options struct {
	Dir       string // for the files; "" writes none
	CheckOnly bool   // the verdict, the estimate and the windows, without the replay
	Report    bool
	Method    string  // of the replay; the NBE if ""
	Every     float64 // seconds between rows of the trajectory; 0 for every sample
	Workers   int     // 1 does everything on the calling goroutine; the results are the same
	Progress  func(share float64)
}

// Fit estimates the spec's parameters from the logs together.
func Fit(ctx context.Context, spec *model.Spec, paths []string, options Options) (*output.Result, error) {
	r, err := load(ctx, spec, paths, options)
	if err != nil {
		return nil, err
	}
	defer r.close()
	a, err := r.analyse()
	if err != nil {
		return nil, err
	}
	method := nbe.NBE
	if options.Method != "" {
		method = nbe.Method(options.Method)
	}
	tuning := a.tune()
	folder, err := r.createFolder(a.autos)
	if err != nil {
		return nil, err
	}
	var plots *plotter
	if folder != nil {
		defer folder.Abort()
		if options.Report {
			plots = newPlotter(a)
		}
	}

	var replays []*replay
	if !options.CheckOnly {
		replay, err := newReplay(a, tuning, method, r.trajectorySink(folder), plots.addEstimates)
		if err != nil {
			return nil, err
		}
		replays = append(replays, replay)
	}
	found, err := a.scan(tuning, replays, folder, plots)
	if err != nil {
		return nil, err
	}
	result := a.result(found, replays)
	result.Estimator = tuning.report(method)
	if plots != nil {
		if err := folder.WriteReport(result, plots.finish(found)); err != nil {
			return nil, err
		}
	}
	if folder != nil {
		if err := folder.Commit(result); err != nil {
			return nil, err
		}
	}
	return result, nil
}

// createFolder returns nil if no files are wanted.
func (r *run) createFolder(autos []float64) (*output.Folder, error) {
	if r.options.Dir == "" {
		return nil, nil
	}
	return output.Create(r.options.Dir, output.Metadata{Version: Version, Spec: r.spec.Resolved(autos), Inputs: r.inputs(), Parameters: r.names()})
}

func (r *run) trajectorySink(folder *output.Folder) func(*output.Trajectory) error {
	if folder == nil {
		return nil
	}
	return folder.WriteTrajectory
}
