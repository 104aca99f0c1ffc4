package online

import (
	"sync"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/chain"
	"apefit/internal/dataset"
	"apefit/internal/kernel"
	"apefit/nbe"
)

// feed is a batch as an estimator takes it.
type feed struct {
	log         *dataset.Log
	shift       float64   // from the log's time to concatenated time
	time, steps []float64 // steps are 0 at the start of a segment
	open        []float64 // 0 where the gate is shut
	shut        bool      // throughout
	phi, y      [][]float64
}

// take exchanges storage with the conditioner, whose batch is then gone.
func (f *feed) take(b dataset.Batch, c *conditioner) {
	if f.phi == nil {
		f.phi, f.y = make([][]float64, len(c.phi)), make([][]float64, len(c.y))
	}
	f.log, f.shift, f.shut = b.Log, b.Shift, c.shut
	f.time, f.steps = append(f.time[:0], b.Time...), append(f.steps[:0], b.Step...)
	f.open, f.phi, f.y, c.steps, c.phi, c.y = c.steps, c.phi, c.y, f.open, f.phi, f.y
}

// interleave gives some samples one after another. It leaves the places of a nil column alone: they hold zeros from the start.
func interleave(dst []float64, columns [][]float64, from, to int) []float64 {
	dst = kernel.Resize(dst, burst*len(columns))
	for j, column := range columns {
		for k := from; k < min(to, len(column)); k++ {
			dst[(k-from)*len(columns)+j] = column[k]
		}
	}
	return dst
}

// burst is the number of rows that go to the columns at a time. Writing to all of them at every sample would thrash the cache.
const burst = 64

// runner runs one estimator over the samples, and passes on its trajectory.
type runner struct {
	Run
	estimator  nbe.Estimator
	config     nbe.Config
	restarts   []float64 // those to come, in concatenated time
	state      stateReader
	columnwise columnStepper // nil if the estimator is none
	perScale   []float64
	offsets    []offset
	recent     [][burst]float64 // the five of nbe.State, then Θ̂
	phi, y     []float64        // of a burst, sample by sample
	final      []float64
	latest     Trajectory
	thinner    thinner
	writer     *chain.Chain[Trajectory]
}

// stateReader gives the fields of nbe.State one by one. Copying the struct stalls the processor for a third of an NBE step.
type stateReader interface {
	StateValues() (gammaNorm, mNorm, mMin, forgetting, weight float64)
}

// columnStepper takes the samples of one equation as columns, for as long as it can, and returns the first that it has not taken.
type columnStepper interface {
	StepColumns(steps []float64, phi [][]float64, y []float64, theta, state [][]float64, from, to int) int
}

type plainState struct{ nbe.Estimator }

func (p plainState) StateValues() (gammaNorm, mNorm, mMin, forgetting, weight float64) {
	s := p.State()
	return s.GammaNorm, s.MNorm, s.MMin, s.Forgetting, s.Weight
}

func newRunner(t *Tuning, run Run, options Options) (*runner, error) {
	r := &runner{Run: run, config: t.Config(run.Method), offsets: t.replayed.offsets, thinner: thinner{every: options.Every}}
	if t.replayed.robust {
		r.restarts = restarts(options.Changes, t.replayed.kappa)
	}
	estimator, err := nbe.New(run.Method, r.config)
	r.use(estimator)
	for _, scale := range t.replayed.scales {
		r.perScale = append(r.perScale, 1/scale)
	}
	return r, err
}

func (r *runner) start(concurrent bool) {
	depth := max(150/(len(r.perScale)+6), 4) // enough that the estimator goes on while a row group is written
	r.writer = chain.New(concurrent && r.Write != nil, depth, func(rows *Trajectory) error {
		if r.Observe != nil {
			r.Observe(rows)
		}
		if r.Write == nil {
			return nil
		}
		return r.thinner.pass(rows, r.Write)
	})
}

func (r *runner) finish() error {
	if err := r.writer.Close(); err != nil || r.Write == nil {
		return err
	}
	return r.thinner.flush(r.Write)
}

// consume gives a batch to every runner. They may step side by side, but pass on their rows in turn.
func consume(runners []*runner, f *feed, concurrent bool) error {
	var others sync.WaitGroup
	for i, r := range runners {
		if concurrent && i < len(runners)-1 {
			others.Go(func() { r.step(f, &r.latest) })
		} else {
			r.step(f, &r.latest)
		}
	}
	others.Wait()
	for _, r := range runners {
		if err := r.writer.Send(func(out *Trajectory) { *out, r.latest = r.latest, *out }); err != nil {
			return err
		}
	}
	return nil
}

func (r *runner) step(f *feed, out *Trajectory) {
	n, samples := len(r.perScale), len(f.time)
	out.Log, out.Theta = f.log.Index, kernel.Resize(out.Theta, n)
	for _, column := range columnsOf(out) {
		*column = kernel.Resize(*column, samples)
	}
	copy(out.Time, f.time)
	if f.log.Origin != 0 {
		floats.AddConst(f.log.Origin, out.Time)
	}
	states := [][]float64{out.GammaNorm, out.MNorm, out.MMin, out.Forgetting, out.Weight}
	for from, to := 0, 0; from < samples; from = to {
		to = r.untilRestart(f, from)
		if r.columnwise != nil && len(f.y) == 1 && f.open[from] > 0 {
			from = r.columnwise.StepColumns(f.steps, f.phi, f.y[0], out.Theta, states, from, f.untilShut(from, to))
		}
		to = min(to, from+burst)
		r.stepSingly(f, out.Theta, states, from, to)
	}
	for p, column := range out.Theta {
		kernel.Mix(column, kernel.Times(r.perScale[p], column))
	}
	for _, o := range r.offsets {
		o.restore(out.Theta)
	}
	r.final = r.final[:0]
	for _, column := range out.Theta {
		r.final = append(r.final, column[samples-1])
	}
}

// untilShut returns the first sample from one on at which the gate is shut, but at most another.
func (f *feed) untilShut(from, to int) int {
	if shut := kernel.Index(f.open[from:to], 0); shut >= 0 {
		return from + shut
	}
	return to
}

// stepSingly takes up to a burst of samples.
func (r *runner) stepSingly(f *feed, theta, states [][]float64, from, to int) {
	if !f.shut {
		r.phi, r.y = interleave(r.phi, f.phi, from, to), interleave(r.y, f.y, from, to)
	}
	r.recent = kernel.Resize(r.recent, len(states)+len(theta))
	recent, estimate, width, rows := (*[5][burst]float64)(r.recent), r.estimator.Theta(), len(f.phi), len(f.y)
	for i, h := range f.steps[from:to] {
		if f.open[from+i] > 0 {
			r.estimator.Step(h, r.phi[i*width:(i+1)*width], r.y[i*rows:(i+1)*rows])
		} else if h > 0 {
			r.estimator.Idle(h)
		}
		for p, x := range estimate {
			r.recent[len(recent)+p][i] = x
		}
		recent[0][i], recent[1][i], recent[2][i], recent[3][i], recent[4][i] = r.state.StateValues()
	}
	for i, column := range states {
		copy(column[from:to], recent[i][:])
	}
	for p, column := range theta {
		copy(column[from:to], r.recent[len(recent)+p][:])
	}
}
