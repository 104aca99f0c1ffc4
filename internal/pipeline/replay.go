package pipeline

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/kernel"
	"apefit/nbe"
	"apefit/output"
)

// feed is a block as an estimator takes it.
type feed struct {
	log         *log
	time, steps []float64 // steps are 0 at the start of a segment
	open        []float64 // 0 where the gate is shut
	rows        int       // of Φ
	phi, y      []float64 // sample by sample
}

func (f *feed) fill(b block, c *conditioner) {
	f.log, f.rows = b.log, len(c.y)
	f.time, f.steps, f.open = append(f.time[:0], b.Time...), append(f.steps[:0], b.Step...), append(f.open[:0], c.steps...)
	if !c.shut {
		f.phi, f.y = interleave(f.phi, c.phi, len(b.Time)), interleave(f.y, c.y, len(b.Time))
	}
}

// interleave leaves the places of a nil column alone: they hold zeros from the start.
func interleave(dst []float64, columns [][]float64, samples int) []float64 {
	dst = kernel.Resize(dst, samples*len(columns))
	for j, column := range columns {
		at := j
		for _, x := range column {
			dst[at] = x
			at += len(columns)
		}
	}
	return dst
}

// few is the number of rows that go to the columns at a time. Writing to all of them at every sample would thrash the cache.
const few = 64

// replay runs one estimator over the samples, and passes on its trajectory.
type replay struct {
	estimator nbe.Estimator
	state     stateReader
	method    nbe.Method
	perScale  []float64
	recent    [][few]float64 // the five of nbe.State, then Θ̂
	final     []float64
	observe   func(*output.Trajectory) // sees every sample
	write     func(*output.Trajectory) error
	thinner   thinner
	writer    *relay[output.Trajectory]
}

// stateReader gives the fields of nbe.State one by one. Copying the struct stalls the processor for a third of an NBE step.
type stateReader interface {
	StateValues() (gammaNorm, mNorm, mMin, forgetting, weight float64)
}

type plainState struct{ nbe.Estimator }

func (p plainState) StateValues() (gammaNorm, mNorm, mMin, forgetting, weight float64) {
	s := p.State()
	return s.GammaNorm, s.MNorm, s.MMin, s.Forgetting, s.Weight
}

// newReplay takes a write that may be nil.
func newReplay(a *analysis, t *tuning, method nbe.Method, write func(*output.Trajectory) error, observe func(*output.Trajectory)) (*replay, error) {
	estimator, err := nbe.New(method, t.config(method))
	r := &replay{estimator: estimator, method: method, observe: observe, write: write, thinner: thinner{every: a.options.Every}}
	r.state = plainState{estimator}
	if direct, ok := estimator.(stateReader); ok {
		r.state = direct
	}
	for _, scale := range t.replayed.scales {
		r.perScale = append(r.perScale, 1/scale)
	}
	return r, err
}

func (r *replay) start(inline bool) {
	depth := max(400/(len(r.perScale)+6), 4) // enough that the estimator goes on while a row group is written
	r.writer = newRelay(inline || r.write == nil, depth, func(rows *output.Trajectory) error {
		if r.observe(rows); r.write == nil {
			return nil
		}
		return r.thinner.pass(rows, r.write)
	})
}

func (r *replay) finish() error {
	if err := r.writer.close(); err != nil || r.write == nil {
		return err
	}
	return r.thinner.flush(r.write)
}

func (r *replay) consume(f *feed) error {
	return r.writer.send(func(out *output.Trajectory) { r.step(f, out) })
}

func (r *replay) step(f *feed, out *output.Trajectory) {
	n, samples := len(r.perScale), len(f.time)
	out.Log, out.Theta = f.log.index, kernel.Resize(out.Theta, n)
	for _, column := range columnsOf(out) {
		*column = kernel.Resize(*column, samples)
	}
	copy(out.Time, f.time)
	if f.log.Origin != 0 {
		floats.AddConst(f.log.Origin, out.Time)
	}
	width, theta := f.rows*n, r.estimator.Theta()
	r.recent = kernel.Resize(r.recent, n+5)
	for from := 0; from < samples; from += few {
		steps, states := f.steps[from:min(from+few, samples)], (*[5][few]float64)(r.recent)
		for i, h := range steps {
			if k := from + i; f.open[k] > 0 {
				r.estimator.Step(h, f.phi[k*width:(k+1)*width], f.y[k*f.rows:(k+1)*f.rows])
			} else if h > 0 {
				r.estimator.Idle(h)
			}
			for p, x := range theta {
				r.recent[5+p][i] = x
			}
			states[0][i], states[1][i], states[2][i], states[3][i], states[4][i] = r.state.StateValues()
		}
		for i, column := range [...][]float64{out.GammaNorm, out.MNorm, out.MMin, out.Forgetting, out.Weight} {
			copy(column[from:], states[i][:])
		}
		for p, column := range out.Theta {
			kernel.Mix(column[from:][:len(steps)], kernel.Times(r.perScale[p], r.recent[5+p][:]))
		}
	}
	r.final = r.final[:0]
	for _, column := range out.Theta {
		r.final = append(r.final, column[samples-1])
	}
}

func columnsOf(t *output.Trajectory) []*[]float64 {
	columns := []*[]float64{&t.Time, &t.GammaNorm, &t.MNorm, &t.MMin, &t.Forgetting, &t.Weight}
	for i := range t.Theta {
		columns = append(columns, &t.Theta[i])
	}
	return columns
}

// thinner keeps a row every so many seconds, and the last of each log.
type thinner struct {
	every           float64
	origin, next    float64
	seen            float64
	started         bool
	kept, candidate output.Trajectory // candidate is the last row seen, unless it was kept
}

func (t *thinner) pass(rows *output.Trajectory, write func(*output.Trajectory) error) error {
	if t.every == 0 {
		return write(rows)
	}
	if !t.started || rows.Log != t.kept.Log || rows.Time[0] < t.seen {
		if err := t.flush(write); err != nil {
			return err
		}
		t.started, t.origin, t.next = true, rows.Time[0], rows.Time[0]
	}
	var picked, last []int
	slack := max(1e-6*t.every, 4e-16*math.Abs(t.origin)) // for rounding in the stamps
	for k, now := range rows.Time {
		if now+slack >= t.next {
			picked, t.next = append(picked, k), t.origin+t.every*(math.Floor((now+slack-t.origin)/t.every)+1)
		}
	}
	if end := len(rows.Time) - 1; !slices.Contains(picked, end) {
		last = []int{end}
	}
	t.seen = rows.Time[len(rows.Time)-1]
	pick(&t.candidate, rows, last)
	pick(&t.kept, rows, picked)
	return write(&t.kept)
}

func (t *thinner) flush(write func(*output.Trajectory) error) error {
	if len(t.candidate.Time) == 0 {
		return nil
	}
	return write(&t.candidate)
}

func pick(dst, rows *output.Trajectory, indices []int) {
	dst.Log, dst.Theta = rows.Log, kernel.Resize(dst.Theta, len(rows.Theta))
	sources := columnsOf(rows)
	for i, column := range columnsOf(dst) {
		*column = (*column)[:0]
		for _, k := range indices {
			*column = append(*column, (*sources[i])[k])
		}
	}
}
