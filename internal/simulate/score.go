package simulate

import (
	"math"

	"apefit/internal/moments"
	"apefit/internal/numeric"
)

const (
	// divergedAt is the RMS error, in standard deviations of the output, from which a simulation counts as diverged.
	divergedAt = 10
	// fewestFiltered is the number of low-passed rows below which a log is scored as it is.
	fewestFiltered = 8
)

// Errors are the sums over one output's samples.
type Errors struct {
	Count, Spread   float64 // of the measured output; the latter is Σ (y − mean)²
	Free, Restarted float64 // Σ error²
}

// Rate returns the fit of a run with the given Σ error², 100·(1 − ‖y − ŷ‖/‖y − mean y‖) percent, and its RMS error.
func (e Errors) Rate(squares float64) (percent, rms float64) {
	return 100 * (1 - math.Sqrt(squares/e.Spread)), math.Sqrt(squares / e.Count)
}

// Score sums the errors of one output: as they are, and in the band of the estimate's filter bank that it was fitted in.
type Score struct {
	measured        numeric.Moments
	free, restarted float64
	peaks           []peak // each time that the free run's error doubled

	bank           *moments.FilterBank // nil for no filter
	step, last     float64             // the log's interval, and the position of the last sample
	level          float64             // the first measured value, which the bank's are taken from
	centres, spans []float64
	columns        [3][]float64 // the two errors, and the measured output
}

type peak struct{ position, size float64 }

// NewScore returns one that low-passes to about the given interval. finest is the shortest sample interval of any log.
func NewScore(interval, finest float64) *Score {
	s := &Score{}
	if band := math.Round(math.Log2(interval / finest)); band >= 1 {
		s.bank = moments.NewFilterBank(len(s.columns), finest, 0, 0)
		s.bank.To = min(int(band), s.bank.To)
		s.bank.From = s.bank.To
	}
	return s
}

// Begin starts a segment with the given sample interval.
func (s *Score) Begin(step float64) {
	if s.bank != nil {
		s.bank.SetStep(step)
	}
	s.step, s.last = step, math.NaN()
}

// Add takes a trace at the given concatenated times.
func (s *Score) Add(positions []float64, trace Trace) {
	for k, y := range trace.Measured {
		free, restarted := trace.Free[k]-y, trace.Restarted[k]-y
		if !numeric.Finite(y) || math.IsNaN(free+restarted) || trace.Method == Prediction && math.IsInf(free, 0) {
			s.filter(true)
			continue
		}
		if s.measured.Count == 0 {
			s.level = y
		}
		s.measured.Add(y)
		s.free, s.restarted = s.free+free*free, s.restarted+restarted*restarted
		if last := len(s.peaks) - 1; last < 0 || math.Abs(free) > 2*s.peaks[last].size {
			s.peaks = append(s.peaks, peak{positions[k], math.Abs(free)})
		}
		if s.bank == nil {
			continue
		}
		span := positions[k] - s.last
		if math.IsNaN(span) {
			span = s.step
		}
		s.centres, s.spans, s.last = append(s.centres, positions[k]-span/2), append(s.spans, span), positions[k]
		for c, x := range [...]float64{free, restarted, y - s.level} {
			s.columns[c] = append(s.columns[c], x)
		}
	}
	s.filter(false)
}

// filter passes the waiting samples to the bank, and ends the stretch at a gap.
func (s *Score) filter(gap bool) {
	if s.bank == nil {
		return
	}
	s.bank.Add(s.centres, s.spans, s.columns[:])
	s.centres, s.spans = s.centres[:0], s.spans[:0]
	for c := range s.columns {
		s.columns[c] = s.columns[c][:0]
	}
	if gap {
		s.bank.Break()
		s.last = math.NaN()
	}
}

// Raw returns the sums of the samples as they are.
func (s *Score) Raw() Errors { return Errors{s.measured.Count, s.measured.Spread, s.free, s.restarted} }

// Filtered returns the sums after the filter, and its interval. They are the raw ones, with an interval of 0, if there is
// no filter or the log is too short for it.
func (s *Score) Filtered() (sums Errors, interval float64) {
	s.filter(true)
	if s.bank == nil || len(s.bank.Bands) <= s.bank.To {
		return s.Raw(), 0
	}
	band := s.bank.Bands[s.bank.To]
	if moments.Rows(band.Blocks) < fewestFiltered {
		return s.Raw(), 0
	}
	total := moments.Total(band.Blocks)
	return Errors{total.Rows, total.Spread(2), total.Energy(0), total.Energy(1)}, band.Step
}

// Diverged reports whether the free run left the log behind, and about where in concatenated time.
func (s *Score) Diverged() (position float64, diverged bool) {
	for _, p := range s.peaks {
		position = p.position
		if p.size > divergedAt/2*math.Sqrt(s.measured.Spread/s.measured.Count) {
			break
		}
	}
	return position, s.free > divergedAt*divergedAt*s.measured.Spread
}
