package simulate

import (
	"math"

	"apefit/internal/numeric"
)

// divergedAt is the RMS error, in standard deviations of the output, from which a simulation counts as diverged.
const divergedAt = 10

// Score sums the errors of one output.
type Score struct {
	measured        numeric.Moments
	free, restarted float64 // Σ error²
	peaks           []peak  // each time that the free run's error doubled
}

type peak struct{ time, size float64 }

// Add takes a trace, whose times are measured from origin.
func (s *Score) Add(times []float64, origin float64, trace Trace) {
	for k, y := range trace.Measured {
		free, restarted := trace.Free[k]-y, trace.Restarted[k]-y
		if !numeric.Finite(y) || math.IsNaN(free+restarted) || trace.Method == Prediction && math.IsInf(free, 0) {
			continue
		}
		s.measured.Add(y)
		s.free, s.restarted = s.free+free*free, s.restarted+restarted*restarted
		if last := len(s.peaks) - 1; last < 0 || math.Abs(free) > 2*s.peaks[last].size {
			s.peaks = append(s.peaks, peak{origin + times[k], math.Abs(free)})
		}
	}
}

// Moves reports whether the measured output varied, without which it has no score.
func (s *Score) Moves() bool { return s.measured.Spread > 0 }

// Free returns the free run's fit, 100·(1 − ‖y − ŷ‖/‖y − mean y‖) percent, and its RMS error.
func (s *Score) Free() (percent, rms float64) { return s.rate(s.free) }

// Restarted is Free for the run that starts again at every horizon.
func (s *Score) Restarted() (percent, rms float64) { return s.rate(s.restarted) }

func (s *Score) rate(squares float64) (percent, rms float64) {
	return 100 * (1 - math.Sqrt(squares/s.measured.Spread)), math.Sqrt(squares / s.measured.Count)
}

// Diverged reports whether the free run left the log behind, and about when.
func (s *Score) Diverged() (time float64, diverged bool) {
	for _, p := range s.peaks {
		time = p.time
		if p.size > divergedAt/2*math.Sqrt(s.measured.Spread/s.measured.Count) {
			break
		}
	}
	return time, s.free > divergedAt*divergedAt*s.measured.Spread
}
