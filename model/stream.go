package model

import (
	"math"
	"slices"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
	"apefit/internal/kernel"
)

const maxDelaySamples = 100000

// StreamOptions bind a program to one log. Only Step is required, and Autos if the spec has any.
type StreamOptions struct {
	Step   float64 // the typical interval between samples, in seconds
	Origin float64 // added to the stamps to give `time`
	Autos  []float64
	// Settle is the time at the start of each segment that gives no rows, while lags forget where they began.
	Settle float64
	// Smoothing is the time on either side over which a derivative inside a function is taken. The least is two samples.
	Smoothing float64
	// Noise holds the standard deviation of each input's white noise. Curved terms are corrected for its mean effect.
	Noise []float64
	// Held names columns of the log that are held between samples although the spec does not say so.
	Held []string
}

// Samples is a run of consecutive samples of one segment. It is valid until the callback returns.
type Samples struct {
	Time   []float64
	Step   []float64   // since the sample before; 0 at the start of a segment
	Inputs [][]float64 // as pushed; nil for those that only where uses
}

// Rows holds the row that each equation has at each sample.
type Rows struct {
	Samples
	Equations []Regression
	Even      bool // the steps differ by rounding alone
}

// Regression is one equation's rows, which satisfy Y = ΦΘ. Both sides are averaged alike: not at all for an equation of
// order 0, over the step that ends at the sample for order 1, and with a triangular weight over two steps for order 2.
type Regression struct {
	// Span is the time that a row stands for. It is 0 where there is no row, and the columns are then 0 too.
	Span []float64
	// Columns are those of the equation's Terms, then Y.
	Columns [][]float64
}

// Counts says what became of the samples.
type Counts struct {
	Rejected int // by where
	Kept     int
	// Rows counts each equation's rows, and NotFinite the rows lost to NaN or an infinity, which Culprit first gave.
	Rows, NotFinite []int
	Culprit         []Term
}

// Stream evaluates a program on the samples of a log.
type Stream struct {
	program *Program
	options StreamOptions
	counts  Counts
	main    *evaluator.Evaluator
	inputs  []*evaluator.Register
	samples Samples
	emit    func(from, to int) error
	start   float64 // of the segment
	delayed bool

	filter  *evaluator.Evaluator // evaluates where; nil without one
	keep    *evaluator.Register
	passing [][]float64
}

func (p *Program) newStream(options StreamOptions, theta []float64) (*Stream, error) {
	s := &Stream{program: p, options: options}
	if err := s.checkTimings(); err != nil {
		return nil, err
	}
	settings := evaluator.Settings{Theta: theta, Autos: options.Autos, Origin: options.Origin, Step: options.Step, Smoothing: options.Smoothing}
	settings.Width = 4 * len(p.spec.equations) * len(p.spec.Parameters)
	settings.Input = func(column string, held bool) int { return p.position(column, held, false) }
	settings.Held = func(column string) bool { return slices.Contains(options.Held, p.columns[column]) }
	s.main = evaluator.New(settings, s.deliver)
	for i, in := range p.inputs {
		if !in.WhereOnly { // these come first
			s.inputs = append(s.inputs, s.main.Input(i))
		}
	}
	s.samples.Inputs, s.passing = make([][]float64, len(p.inputs)), make([][]float64, len(s.inputs))
	if p.spec.where != nil {
		settings.Smoothing = 0 // or the rows would change with the bandwidth that they decide
		settings.Input = func(column string, _ bool) int { return p.position(column, true, true) }
		s.filter = evaluator.New(settings, s.pass)
		s.keep = s.filter.Value(p.spec.where)
		for i := range s.inputs {
			s.filter.Input(i)
		}
	}
	return s, nil
}

func (s *Stream) checkTimings() error {
	spec := s.program.spec
	for _, d := range spec.defined[signalName] {
		if d.lag != nil && !(d.lag.Evaluate(nil, s.options.Autos) >= 0) {
			return d.key.errorf("the lag of %s must not be negative", d.key.text)
		}
		if d.delay != nil {
			s.delayed = true
			if delay := d.delay.Evaluate(nil, s.options.Autos); !(math.Abs(delay) <= maxDelaySamples*s.options.Step) {
				return d.key.errorf("a delay of %g s is beyond the limit of %d samples; delays are in seconds", delay, maxDelaySamples)
			}
		}
	}
	return nil
}

// Stream returns a stream that passes the regression's rows to emit. Its errors are *Error.
func (p *Program) Stream(options StreamOptions, emit func(*Rows) error) (*Stream, error) {
	s, err := p.newStream(options, nil)
	if err != nil {
		return nil, err
	}
	n := len(p.spec.equations)
	s.counts.Rows, s.counts.NotFinite, s.counts.Culprit = make([]int, n), make([]int, n), make([]Term, n)
	rows := Rows{Equations: make([]Regression, n)}
	averagers := make([]*averager, n)
	for i, e := range p.spec.equations {
		averagers[i] = newAverager(s, i, e)
	}
	var steps stencil
	s.emit = func(from, to int) error {
		steps.measure(s.main, from, to)
		for i, a := range averagers {
			a.fill(&rows.Equations[i], &steps, from, to)
		}
		rows.Samples, rows.Even = s.samples, steps.even > 0
		return emit(&rows)
	}
	return s, nil
}

// Push takes the next samples of a segment: their increasing stamps, and a column for each of the program's inputs.
func (s *Stream) Push(t []float64, inputs [][]float64) error {
	if s.filter != nil {
		return s.filter.Push(t, inputs)
	}
	return s.main.Push(t, inputs)
}

// Break ends the segment and delivers its last samples. Nothing is filtered or differentiated across it.
func (s *Stream) Break() error {
	if s.filter != nil {
		if err := s.filter.Break(); err != nil {
			return err
		}
	}
	return s.main.Break()
}

// Counts returns the counts so far.
func (s *Stream) Counts() Counts { return s.counts }

// pass hands on the rows that where keeps, and ends a segment at those that it does not.
func (s *Stream) pass(from, to int) error {
	kept := func(k int) bool { return s.keep.Values[k] != 0 && !math.IsNaN(s.keep.Values[k]) }
	for from < to {
		end, keeping := from+1, kept(from)
		for end < to && kept(end) == keeping {
			end++
		}
		var err error
		if keeping {
			for i := range s.passing {
				s.passing[i] = s.filter.Input(i).Values[from:end]
			}
			err = s.main.Push(s.filter.Time[from:end], s.passing)
		} else {
			s.counts.Rejected += end - from
			err = s.main.Break()
		}
		if err != nil {
			return err
		}
		from = end
	}
	return nil
}

func (s *Stream) deliver(from, to int) error {
	t := s.main.Time
	step := kernel.Resize(s.samples.Step, to-from)
	if from == 0 {
		s.start, step[0] = t[0], 0
		kernel.Differences(step[1:], t)
	} else {
		kernel.Differences(step, t[from-1:])
	}
	s.samples.Time, s.samples.Step = t[from:to], step
	for i, r := range s.inputs {
		s.samples.Inputs[i] = r.Values[from:to]
	}
	s.counts.Kept += to - from
	return s.emit(from, to)
}

// jumps reports whether n has a held signal that no lag has smoothed.
func (s *Stream) jumps(n *expr.Node) bool { return s.main.Value(n) != s.main.Before(n) }
