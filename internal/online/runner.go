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
	rows        int       // of Φ
	phi, y      []float64 // sample by sample
}

func (f *feed) fill(b dataset.Batch, c *conditioner) {
	f.log, f.shift, f.rows = b.Log, b.Shift, len(c.y)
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

// burst is the number of rows that go to the columns at a time. Writing to all of them at every sample would thrash the cache.
const burst = 64

// runner runs one estimator over the samples, and passes on its trajectory.
type runner struct {
	Run
	estimator nbe.Estimator
	config    nbe.Config
	restarts  []float64 // those to come, in concatenated time
	state     stateReader
	perScale  []float64
	offsets   []offset
	recent    [][burst]float64 // the five of nbe.State, then Θ̂
	final     []float64
	latest    Trajectory
	thinner   thinner
	writer    *chain.Chain[Trajectory]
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
	width := f.rows * n
	r.recent = kernel.Resize(r.recent, n+5)
	for from, to := 0, 0; from < samples; from = to {
		to = r.untilRestart(f, from)
		steps, states, theta := f.steps[from:to], (*[5][burst]float64)(r.recent), r.estimator.Theta()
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
			copy(column[from:to], states[i][:])
		}
		for p, column := range out.Theta {
			kernel.Mix(column[from:][:len(steps)], kernel.Times(r.perScale[p], r.recent[5+p][:]))
		}
	}
	for _, o := range r.offsets {
		o.restore(out.Theta)
	}
	r.final = r.final[:0]
	for _, column := range out.Theta {
		r.final = append(r.final, column[samples-1])
	}
}
