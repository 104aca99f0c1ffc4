package model

import (
	"slices"

	"apefit/internal/evaluator"
	"apefit/internal/regressor"
)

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
	counts  Counts
	main    *evaluator.Evaluator
	rows    *regressor.Stream // nil in a simulation
	samples Samples

	filter  *evaluator.Evaluator // evaluates where; nil without one
	keep    *evaluator.Register
	passing [][]float64
}

// newStream returns a stream that still needs its main evaluator, and the settings for that.
func (p *Program) newStream(options StreamOptions, theta []float64) (*Stream, evaluator.Settings, error) {
	s, binding := &Stream{program: p}, p.Binding()
	settings := evaluator.Settings{Unknowns: p.spec.unknowns(theta, options.Autos), Origin: options.Origin, Step: options.Step, Smoothing: options.Smoothing}
	if !p.spec.system.Linear {
		return nil, settings, binding.Refuse(p.spec.nonlinear, "this equation %s, so the model has no rows Y = ΦΘ; apefit.Fit fits it", p.spec.obstacle(p.spec.nonlinear))
	}
	if len(options.Autos) < len(p.spec.autos) {
		missing := p.spec.autos[len(options.Autos)]
		return nil, settings, missing.entry.errorf("%s is on auto, and StreamOptions.Autos has no value for it; apefit.Fit finds one", missing.Name)
	}
	if options.Noise != nil && len(options.Noise) < binding.Inputs {
		return nil, settings, p.spec.root.document.errorf("StreamOptions.Noise needs a value for each of the %d inputs, or none", len(p.inputs))
	}
	settings = binding.Settings(settings, options.Held)
	s.samples.Inputs, s.passing = make([][]float64, len(p.inputs)), make([][]float64, binding.Inputs)
	if binding.Where != nil {
		s.filter = evaluator.New(binding.WhereSettings(settings), s.pass)
		s.keep = s.filter.Value(binding.Where)
	}
	return s, settings, p.spec.checkTimings(settings.Unknowns, options.Step)
}

// Stream returns a stream that passes the regression's rows to emit. Its errors are *Error.
func (p *Program) Stream(options StreamOptions, emit func(*Rows) error) (*Stream, error) {
	s, settings, err := p.newStream(options, nil)
	if err != nil {
		return nil, err
	}
	rows := Rows{Equations: make([]Regression, len(p.spec.equations))}
	s.rows = regressor.NewStream(p.spec.system.Regressions(), settings, regressor.Options{Settle: options.Settle, Noise: options.Noise}, func(r *regressor.Rows) error {
		rows.Samples, rows.Even = s.deliver(r.Samples), r.Even
		for i, e := range r.Equations {
			rows.Equations[i] = Regression{e.Span, e.Columns}
		}
		return emit(&rows)
	})
	s.main = s.rows.Evaluator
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
func (s *Stream) Counts() Counts {
	counts := s.counts
	if s.rows == nil {
		return counts
	}
	for i, c := range s.rows.Counts {
		var culprit Term
		if c.Culprit >= 0 {
			e := s.program.spec.equations[i]
			culprit = append(slices.Clone(e.Terms), e.Known)[c.Culprit]
		}
		counts.Rows, counts.NotFinite, counts.Culprit = append(counts.Rows, c.Rows), append(counts.NotFinite, c.NotFinite), append(counts.Culprit, culprit)
	}
	return counts
}

// pass hands on the rows that where keeps, and ends a segment at those that it does not.
func (s *Stream) pass(from, to int) error {
	for run := range s.keep.Runs(from, to) {
		var err error
		if run.True {
			for i := range s.passing {
				s.passing[i] = s.filter.Input(i).Values[run.From:run.To]
			}
			err = s.main.Push(s.filter.Time[run.From:run.To], s.passing)
		} else {
			s.counts.Rejected += run.To - run.From
			err = s.main.Break()
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *Stream) deliver(samples evaluator.Samples) Samples {
	s.samples.Time, s.samples.Step = samples.Time, samples.Step
	copy(s.samples.Inputs, samples.Inputs)
	s.counts.Kept += len(samples.Time)
	return s.samples
}
