package evaluator

import (
	"iter"
	"math"
)

// Samples is a run of consecutive samples of one segment.
type Samples struct {
	Time   []float64
	Step   []float64   // since the sample before; 0 at the start of a segment
	Inputs [][]float64 // as pushed
}

// Samples returns the rows that are being emitted. They are valid until emit returns.
func (e *Evaluator) Samples(from, to int) Samples {
	s := &e.samples
	s.Time, s.Step, s.Inputs = e.Time[from:to], e.Steps[from:to], s.Inputs[:0]
	for i := range e.Inputs {
		s.Inputs = append(s.Inputs, e.Input(i).Values[from:to])
	}
	return *s
}

// Run is consecutive rows on which a condition is the same. NaN counts as false.
type Run struct {
	From, To int
	True     bool
}

// Runs cuts rows of a condition into runs.
func (r *Register) Runs(from, to int) iter.Seq[Run] {
	holds := func(k int) bool { return r.Values[k] != 0 && !math.IsNaN(r.Values[k]) }
	return func(yield func(Run) bool) {
		for from < to {
			run := Run{from, from + 1, holds(from)}
			for run.To < to && holds(run.To) == run.True {
				run.To++
			}
			if !yield(run) {
				return
			}
			from = run.To
		}
	}
}
