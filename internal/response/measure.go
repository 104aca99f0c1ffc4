package response

import (
	"context"
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/evaluator"
	"apefit/internal/expr"
	"apefit/internal/kernel"
	"apefit/internal/numeric"
	"apefit/internal/span"
	"apefit/internal/spectrum"
)

// measurement is what one pass over the logs finds of some expressions.
type measurement struct {
	analyser *spectrum.Analyser
	means    []float64
	held     []bool
}

// sampler hands an analyser the signals on an even clock, and takes the means of those and of some more.
type sampler struct {
	measurement
	signals int     // the leading nodes, which are analysed
	step    float64 // of the even clock
	wanted  span.Set

	registers     []*evaluator.Register
	columns, even [][]float64
	instants      []float64
	cubics        kernel.Cubics
	running       bool      // a stretch is open
	next          float64   // its next instant
	sums, partial []float64 // over all rows, and over those in hand
	rows          float64
}

// measure makes the one pass over the logs. The nodes are the inputs, the outputs, and more whose means are wanted.
func measure(ctx context.Context, data *dataset.Dataset, found *estimate.Estimate, inputs, outputs int, nodes []*expr.Node) (*measurement, error) {
	s := &sampler{signals: inputs + outputs, step: data.Step(), wanted: omitted(data, found).Complement(), sums: make([]float64, len(nodes))}
	s.columns, s.even = make([][]float64, s.signals), make([][]float64, s.signals)
	var lengths []int
	for _, l := range data.Logs {
		for _, segment := range l.Segments {
			for _, part := range s.within(segment.Start, segment.End, segment.Shift) {
				lengths = append(lengths, int((part.To-part.From)/s.step+1.5))
			}
		}
	}
	if inputs == 0 || inputs > MostInputs {
		lengths = nil
	}
	s.analyser = spectrum.New(inputs, outputs, s.step, lengths)
	for _, l := range data.Logs {
		if err := s.play(ctx, l, dataset.Setting{Unknowns: found.Values, Smoothing: found.Smoothing}, nodes); err != nil {
			return nil, err
		}
	}
	for _, sum := range s.sums {
		s.means = append(s.means, sum/s.rows)
	}
	return &s.measurement, nil
}

// omitted returns the outliers, and the middle of each long rest, which would add only noise. A manoeuvre keeps enough
// quiet on both sides for its longest window.
func omitted(data *dataset.Dataset, found *estimate.Estimate) span.Set {
	spans, rests := slices.Clone(found.Outliers()), found.Resting()
	margin := data.Duration() - rests.Length()
	for _, rest := range rests {
		if margin > 0 && rest.To-rest.From > 2*margin {
			spans = append(spans, span.Span{From: rest.From + margin, To: rest.To - margin})
		}
	}
	return span.Union(spans)
}

// within returns the wanted parts of some time of a segment, on its log's clock.
func (s *sampler) within(from, to, shift float64) (parts []span.Span) {
	first, _ := slices.BinarySearchFunc(s.wanted, from, func(w span.Span, t float64) int { return int(math.Copysign(1, w.To-shift-t)) })
	for _, w := range s.wanted[first:] {
		if w.From-shift > to {
			break
		}
		parts = append(parts, span.Span{From: max(w.From-shift, from), To: min(w.To-shift, to)})
	}
	return parts
}

func (s *sampler) play(ctx context.Context, l *dataset.Log, setting dataset.Setting, nodes []*expr.Node) error {
	settings, err := l.Settings(setting)
	if err != nil {
		return err
	}
	var e *evaluator.Evaluator
	var segment dataset.Segment
	e = evaluator.New(settings, func(from, to int) error {
		reached := from
		for _, part := range s.within(e.Time[from], e.Time[to-1], segment.Shift) {
			first, _ := slices.BinarySearch(e.Time, part.From)
			end, _ := slices.BinarySearch(e.Time, math.Nextafter(part.To, math.Inf(1)))
			if first > reached {
				s.end()
			}
			s.take(e.Time[:min(to+1, len(e.Time))], first, end)
			reached = end
		}
		if reached < to {
			s.end()
		}
		return nil
	})
	s.registers, s.held = nil, nil
	for _, n := range nodes {
		s.registers, s.held = append(s.registers, e.Value(n)), append(s.held, evaluator.IsHeld(evaluator.Chooser(settings.Chosen)(n)))
	}
	for _, segment = range l.Segments {
		if err := l.Play(ctx, segment, e); err != nil {
			return err
		}
		s.end()
	}
	return nil
}

func (s *sampler) end() {
	if s.running {
		s.analyser.Break()
	}
	s.running = false
}

// take ends the stretch at each row in which a value is not finite.
func (s *sampler) take(t []float64, from, to int) {
	s.partial = s.partial[:0]
	for _, r := range s.registers {
		s.partial = append(s.partial, kernel.Sum(r.Values[from:to]))
	}
	switch {
	case numeric.Finite(kernel.Sum(s.partial)):
		floats.Add(s.sums, s.partial)
		s.resample(t, from, to)
	case to-from == 1:
		s.end()
	default:
		s.take(t, from, (from+to)/2)
		s.take(t, (from+to)/2, to)
	}
}

// resample passes rows on as they are if they lie on the even clock, and otherwise interpolates.
func (s *sampler) resample(t []float64, from, to int) {
	const slack = 0.01 // of a step
	if from >= to {
		return
	}
	s.rows += float64(to - from)
	if !s.running {
		s.running, s.next = true, t[from]
	}
	aligned := true
	for k := from; k < to && aligned; k++ {
		aligned = math.Abs(t[k]-s.next-float64(k-from)*s.step) < slack*s.step
	}
	if aligned {
		for i := range s.columns {
			s.columns[i] = s.registers[i].Values[from:to]
		}
		s.next = t[to-1] + s.step
		s.analyser.Push(s.columns)
		return
	}
	for s.next <= t[to-1] {
		const most = 4096 // a slow log among fast ones gives many samples a row
		s.instants = s.instants[:0]
		for next := s.next; next <= t[to-1] && len(s.instants) < most; s.next = next {
			s.instants, next = append(s.instants, next), next+s.step
		}
		for i := range s.even {
			s.even[i] = kernel.Resize(s.even[i], len(s.instants))
			s.interpolate(s.even[i], t, s.registers[i].Values)
		}
		s.analyser.Push(s.even)
	}
}

// interpolate gives a signal's values at the instants. Where the rows around one are not finite, it takes the next row's.
func (s *sampler) interpolate(dst, t, values []float64) {
	next := func(k int) int { return sort.SearchFloat64s(t, s.instants[k]) }
	i := next(0) - 1
	s.cubics.Fit(t, values, i, next(len(dst)-1))
	for k := 0; k < len(dst); k++ {
		if k, i = s.cubics.Delay(dst, s.instants, k, i, 0, 0); k == len(dst) {
			break
		}
		for t[i+1] < s.instants[k] {
			i++
		}
		if dst[k] = values[i+1]; t[i+1] > s.instants[k] {
			dst[k] = s.cubics.At(i, s.instants[k])
		}
	}
	_, _, finite := kernel.Extremes(dst)
	for k := 0; k < len(dst) && !finite; k++ {
		if !numeric.Finite(dst[k]) {
			dst[k] = values[next(k)]
		}
	}
}
