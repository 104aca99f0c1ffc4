// Package online replays logs through the paper's filter and estimators, sample by sample, and finds the windows of excitation.
package online

import (
	"cmp"

	"apefit/internal/chain"
	"apefit/internal/change"
	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/nbe"
)

// Run asks for one estimator. Both functions may be nil, and may be called from another goroutine, in order.
type Run struct {
	Method  nbe.Method
	Observe func(*Trajectory)       // sees every sample
	Write   func(*Trajectory) error // gets a row every Options.Every seconds
}

// Options say which estimators to replay, and who hears of what. The functions may be nil.
type Options struct {
	Runs       []Run
	Every      float64         // 0 for every sample
	Changes    []change.Change // after which the estimators start afresh
	Concurrent bool
	Window     func(Window) error
	// Filtered gets each batch with its equations' Φ_f and Y, and the progress towards the next window at each sample.
	Filtered func(b dataset.Batch, columns [][][]float64, progress []float64)
	Progress func(share float64)
}

// Result is what a replay found.
type Result struct {
	Tuning *Tuning
	Finals [][]float64 // Θ̂ at the last sample, by run
	Windows
}

// Replay makes one pass: it filters the rows, finds the windows and feeds the estimators.
func Replay(data *dataset.Dataset, found *estimate.Estimate, options Options) (*Result, error) {
	t := Tune(data, found)
	var runners []*runner
	for _, run := range options.Runs {
		r, err := newRunner(t, run, options)
		if err != nil {
			return nil, err
		}
		runners = append(runners, r)
	}
	for _, r := range runners {
		r.start(options.Concurrent && len(runners) == 1) // several may share a file, whose rows must come in one order
	}
	depth := min(max(256/(len(found.Equations)*data.Parameters), 1), 12) // a few megabytes
	estimators := chain.New(options.Concurrent, depth, func(f *feed) error { return consume(runners, f, options.Concurrent) })
	scanned := newConditioner(t.scanned)
	replayed := scanned
	if t.replayed != t.scanned {
		replayed = newConditioner(t.replayed)
	}
	windows := newWindowFinder(t, options.Window)
	done, total := 0, data.Kept()
	_, err := found.Rows(func(b dataset.Batch) error {
		done += len(b.Time)
		if options.Progress != nil {
			options.Progress(float64(done) / float64(total))
		}
		scanned.apply(b)
		if replayed != scanned {
			replayed.apply(b)
		}
		progress, err := windows.add(b, scanned, options.Filtered != nil)
		if options.Filtered != nil && err == nil {
			options.Filtered(b, replayed.filtered, progress)
		}
		if err != nil || len(runners) == 0 {
			return err
		}
		return estimators.Send(func(f *feed) { f.take(b, replayed) })
	})
	err = cmp.Or(err, estimators.Close())
	result := &Result{Tuning: t, Windows: windows.found()}
	for _, r := range runners {
		err, result.Finals = cmp.Or(err, r.finish()), append(result.Finals, r.final)
	}
	return result, err
}
