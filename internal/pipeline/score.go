package pipeline

import (
	"fmt"
	"math"

	"apefit/internal/simulate"
	"apefit/model"
	"apefit/output"
)

// divergedAt is the RMS error, in standard deviations of the output, from which a simulation counts as diverged.
const divergedAt = 10

// scorer sums one equation's errors.
type scorer struct {
	output.Score
	axis                timeline
	count, mean, spread float64 // of the measured output, by Welford's method
	free, restarted     float64 // Σ error²
	records             []peak  // each time that the free run's error doubled
}

type peak struct{ time, size float64 }

func (s *scorer) add(times []float64, log int, trace model.Trace) {
	s.Output, s.Method, s.Note = trace.Name, trace.Method, trace.Note
	if s.Method == simulate.None {
		return
	}
	if s.Measured == nil {
		s.Measured, s.Free = s.axis.series(trace.Name), s.axis.series("predicted")
		if s.Method == simulate.Simulation {
			s.Free, s.Restarted = s.axis.series("simulated"), s.axis.series("restarted")
		}
	}
	s.Measured.Add(times, trace.Measured)
	if s.Free.Add(times, trace.Free); s.Restarted != nil {
		s.Restarted.Add(times, trace.Restarted)
	}
	for k, y := range trace.Measured {
		free, restarted := trace.Free[k]-y, trace.Restarted[k]-y
		if math.IsNaN(free+restarted+(y-y)) || s.Method == simulate.Prediction && math.IsInf(free, 0) {
			continue
		}
		s.count++
		change := y - s.mean
		s.mean += change / s.count
		s.spread, s.free, s.restarted = s.spread+change*(y-s.mean), s.free+free*free, s.restarted+restarted*restarted
		if last := len(s.records) - 1; last < 0 || math.Abs(free) > 2*s.records[last].size {
			s.records = append(s.records, peak{times[k] - s.axis.offsets[log], math.Abs(free)})
		}
	}
}

func (s *scorer) finish() output.Score {
	if s.Method == simulate.None {
		return s.Score
	}
	if s.spread == 0 {
		s.Note = "it cannot be scored, since " + s.Output + " has no value or never moves in this log"
		return s.Score
	}
	rate := func(squares float64) (fit, rms *float64) {
		return number(100 * (1 - math.Sqrt(squares/s.spread))), number(math.Sqrt(squares / s.count))
	}
	s.FitPercent, s.RMS = rate(s.free)
	if s.Method == simulate.Prediction {
		return s.Score
	}
	s.HorizonFitPercent, s.HorizonRMS = rate(s.restarted)
	if s.free > divergedAt*divergedAt*s.spread {
		s.Diverged, s.FitPercent, s.RMS = true, nil, nil
		for _, record := range s.records {
			s.Note = fmt.Sprintf("the free simulation diverges from about %s s; for an unstable or drifting plant, judge by the restarted stretches (--horizon)", seconds(record.time))
			if record.size > divergedAt/2*math.Sqrt(s.spread/s.count) {
				break
			}
		}
	}
	return s.Score
}
