// Package apefit identifies a system's parameters from its logs.
//
// [Fit] takes a spec, which [model.Load] or [model.Parse] reads, and the paths of logs. It returns what `apefit fit --json`
// prints: the parameters with their intervals, the verdict on the excitation, and the warnings. [Check], [Compare] and
// [Validate] are the commands of those names. None writes a file unless Options.Dir is set, and all may run concurrently.
//
// A fault in the spec is a *model.Error, one that the spec must settle about a log an *ingest.OptionError, and a stored
// result that belongs to another spec a *MismatchError. A log with too little excitation is no error: see Result.Verdict.
package apefit

import (
	"apefit/internal/estimate"
	"apefit/internal/online"
	"apefit/nbe"
)

// Version is apefit's version. It goes into every result.
const Version = "1.1.0"

// Options say what a call does besides estimating. The zero value writes no files.
type Options struct {
	Dir      string // the folder for the files
	NoReport bool   // leave report.html out of it
	// NoFrequency leaves out the frequency responses and the linear model, and so saves a pass over the logs.
	NoFrequency bool

	// NoDiagnosis skips the search for effects that the model lacks, and so leaves Result.Suggestions empty.
	NoDiagnosis bool

	Method nbe.Method // the estimator that Fit replays; the NBE by default
	Every  float64    // seconds between the rows of a trajectory; every sample by default

	Truth   map[string]float64 // for Compare's error norms: nil, or the true value of every parameter
	Horizon float64            // for Validate: seconds between restarts of the simulation; from the model's time scale by default

	// Workers set to 1 does everything on the calling goroutine. No result depends on it.
	Workers int
	// Progress, if not nil, is told the share of the work that is done, from 0 to 1.
	Progress func(share float64)
}

// MismatchError says that a stored result, or Options.Truth, does not belong to the spec.
type MismatchError struct{ message string }

func (e *MismatchError) Error() string { return e.message }

func (o Options) concurrent() bool { return o.Workers != 1 }

// estimate returns the options of the offline estimate, which is the first half of the work.
func (o Options) estimate() estimate.Options {
	options := estimate.Options{Concurrent: o.concurrent()}
	if o.Progress != nil {
		options.Progress = func(share float64) { o.Progress(share / 2) }
	}
	return options
}

// replay adds the caller's wishes to those of the files. The replay is the second half of the work.
func (o Options) replay(wanted online.Options) online.Options {
	wanted.Every, wanted.Concurrent = o.Every, o.concurrent()
	if o.Progress != nil {
		wanted.Progress = func(share float64) { o.Progress(0.5 + share/2) }
	}
	return wanted
}
