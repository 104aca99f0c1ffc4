package report

import (
	"context"
	"fmt"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/diagnose"
	"apefit/internal/evaluator"
	"apefit/internal/numeric"
	"apefit/internal/simulate"
	"apefit/internal/wording"
	"apefit/output"
)

// Scores simulates the model on every log, and scores each equation but those of hidden states. starts, which may be nil,
// gives the states at the start of each segment of each log.
func Scores(ctx context.Context, data *dataset.Dataset, setting dataset.Setting, starts [][]map[string]float64, horizon float64) ([]output.Score, error) {
	axis := newTimeline(data)
	var scores []output.Score
	for _, e := range data.Model.Equations {
		scores = append(scores, output.Score{Text: e.Text})
	}
	sums := make([]simulate.Score, len(scores))
	var times []float64
	for _, l := range data.Logs {
		settings, err := l.Settings(setting)
		if err != nil {
			return nil, err
		}
		stream := simulate.NewStream(data.Model, settings, horizon, func(samples evaluator.Samples, traces []simulate.Trace) error {
			times = axis.place(times, samples.Time, l.Index, l.Origin)
			for i, trace := range traces {
				draw(&scores[i], axis, times, trace)
				sums[i].Add(samples.Time, l.Origin, trace)
			}
			return nil
		})
		for i, segment := range l.Segments {
			if starts != nil {
				stream.Start = starts[l.Index][i]
			}
			if err := l.Play(ctx, segment, stream.Evaluator); err != nil {
				return nil, err
			}
		}
	}
	for i := range scores {
		rate(&scores[i], &sums[i])
	}
	return slices.DeleteFunc(scores, func(s output.Score) bool { return s.Method == simulate.None && s.Note == "" }), nil
}

func draw(s *output.Score, axis timeline, times []float64, trace simulate.Trace) {
	s.Output, s.Method = trace.Name, trace.Method
	if trace.Obstacle != nil {
		s.Note = trace.Obstacle.Error()
	}
	if s.Method == simulate.None {
		return
	}
	if s.Measured == nil {
		s.Measured, s.Free = axis.series(trace.Name), axis.series("predicted")
		if s.Method == simulate.Simulation {
			s.Free, s.Restarted = axis.series("simulated"), axis.series("restarted")
		}
	}
	s.Measured.Add(times, trace.Measured)
	s.Free.Add(times, trace.Free)
	if s.Restarted != nil {
		s.Restarted.Add(times, trace.Restarted)
	}
}

func rate(s *output.Score, sums *simulate.Score) {
	if s.Method == simulate.None {
		return
	}
	if !sums.Moves() {
		s.Note = "it cannot be scored, since " + s.Output + " has no value or never moves in this log"
		return
	}
	numbers := func(percent, rms float64) (_, _ *float64) { return numeric.OrNil(percent), numeric.OrNil(rms) }
	s.FitPercent, s.RMS = numbers(sums.Free())
	if s.Method == simulate.Prediction {
		return
	}
	s.HorizonFitPercent, s.HorizonRMS = numbers(sums.Restarted())
	if time, diverged := sums.Diverged(); diverged {
		s.Diverged, s.FitPercent, s.RMS = true, nil, nil
		s.Note = fmt.Sprintf("the free simulation diverges from about %s s; for an unstable or drifting plant, judge by the restarted stretches (--horizon)", wording.Seconds(time))
	}
}

// Validation returns the document of a validation, and writes its files to dir unless that is "".
func Validation(data *dataset.Dataset, unknowns []float64, tally dataset.Tally, scores []output.Score, horizon float64, fitted *output.Result, version, dir string) (*output.Validation, error) {
	f, err := newFiles(data, unknowns, version, dir)
	if err != nil {
		return nil, err
	}
	v := &output.Validation{
		Format: output.Format, Version: version, Horizon: horizon, Equations: scores, Parameters: fitted.Parameters,
		Warnings: diagnose.Validation(data, tally, scores, fitted, f.Spec), Inputs: f.Inputs, Spec: f.Spec,
	}
	if f.folder != nil {
		if err := f.folder.CommitValidation(v); err != nil {
			return nil, err
		}
	}
	return v, nil
}
