package simulate

import (
	"math"
	"slices"

	"apefit/internal/numeric"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack/gonum"
)

const (
	maxSubsteps   = 64
	stiffnessSpan = 64 // samples between two looks at how stiff the equations are
)

// Advance fills the traces for the evaluator's rows from one up to another.
func (s *System) Advance(from, to int) {
	for i := range s.Traces {
		trace := &s.Traces[i]
		if trace.Method == None {
			continue
		}
		trace.Measured = append(trace.Measured[:0], s.measured[i].Values[from:to]...)
		trace.Free, trace.Restarted = trace.Free[:0], trace.Restarted[:0]
		if trace.Method == Prediction {
			trace.Free = append(trace.Free, s.predicted[i].Values[from:to]...)
			trace.Restarted = append(trace.Restarted, trace.Free...)
		}
	}
	for k := from; k < to && len(s.states) > 0; k++ {
		driven := k > 0 && !slices.ContainsFunc(s.drives, func(d drive) bool { return !numeric.Finite(d.value.Values[k-1] + d.before.Values[k]) })
		s.free.reach(k, driven)
		s.restarted.reach(k, driven && s.evaluator.Time[k]-s.restarted.since < s.horizon)
		for _, c := range s.states {
			trace := &s.Traces[c.equation]
			trace.Free, trace.Restarted = append(trace.Free, s.free.output(c)), append(trace.Restarted, s.restarted.output(c))
		}
	}
}

// integrator is one run of the classical Runge–Kutta method.
type integrator struct {
	*System
	point
	since           float64 // the time of its start
	started         bool
	substeps, steps int

	start, sum, rates, mass, residuals []float64
	pivots                             []int
}

func newIntegrator(s *System) *integrator {
	n, vector := len(s.states), func(n int) []float64 { return make([]float64, n) }
	return &integrator{
		System: s, point: point{vector(s.slots), vector(len(s.drives))}, start: vector(s.slots), sum: vector(s.slots),
		rates: vector(s.slots), mass: vector(n * n), residuals: vector(n), pivots: make([]int, n),
	}
}

// output is infinite once the run has diverged.
func (g *integrator) output(c *state) float64 {
	if !g.started {
		return math.NaN()
	}
	if y := c.read(&g.point); numeric.Finite(y) {
		return y
	}
	return math.Inf(1)
}

// reach moves to row k: by integrating if it may go on, and otherwise by starting from the log.
func (g *integrator) reach(k int, goOn bool) {
	if goOn && g.started {
		if numeric.Finite(g.x[0]) {
			g.step(k)
		}
		return
	}
	g.since, g.started, g.steps = g.evaluator.Time[k], true, 0
	for _, c := range g.states {
		for d, logged := range c.logged {
			g.x[c.slot+d] = logged.Values[k]
			g.started = g.started && numeric.Finite(logged.Values[k])
		}
	}
}

func (g *integrator) step(k int) {
	h := g.evaluator.Time[k] - g.evaluator.Time[k-1]
	if g.steps%stiffnessSpan == 0 {
		g.driveAt(k, 0)
		g.substeps = maxSubsteps
		if needed := 2 * h * g.stiffness(); needed < maxSubsteps {
			g.substeps = 1 + int(needed)
		}
	}
	g.steps++
	part := 1 / float64(g.substeps)
	for i := range g.substeps {
		copy(g.start, g.x)
		copy(g.sum, g.x)
		for stage, ahead := range [4]float64{0, 0.5, 0.5, 1} {
			for j := range g.x {
				if stage > 0 {
					g.x[j] = g.start[j] + ahead*part*h*g.rates[j]
				}
			}
			g.driveAt(k, (float64(i)+ahead)*part)
			g.findRates()
			for j, rate := range g.rates {
				g.sum[j] += part * h * [4]float64{1, 2, 2, 1}[stage] / 6 * rate
			}
		}
		copy(g.x, g.sum)
	}
}

// driveAt interpolates the logged signals at a share of the step that ends at row k.
func (g *integrator) driveAt(k int, share float64) {
	for i, d := range g.drives {
		g.drive[i] = d.value.Values[k-1] + share*(d.before.Values[k]-d.value.Values[k-1])
	}
}

// findRates solves the equations, which are affine in the highest derivatives.
func (g *integrator) findRates() {
	n := len(g.states)
	for _, c := range g.states {
		g.x[c.slot+c.order] = 0
	}
	for i, c := range g.states {
		g.residuals[i] = -c.residual(&g.point)
	}
	const probe = 1 << 40 // large enough that the other terms do not round its effect away
	for j, moved := range g.states {
		g.x[moved.slot+moved.order] = probe
		for i, c := range g.states {
			g.mass[i*n+j] = (c.residual(&g.point) + g.residuals[i]) / probe
		}
		g.x[moved.slot+moved.order] = 0
	}
	if n == 1 {
		g.residuals[0] /= g.mass[0]
	} else {
		gonum.Implementation{}.Dgetrf(n, n, g.mass, n, g.pivots) // a singular matrix gives infinities, which count as divergence
		gonum.Implementation{}.Dgetrs(blas.NoTrans, n, 1, g.mass, n, g.pivots, g.residuals, 1)
	}
	for i, c := range g.states {
		copy(g.rates[c.slot:], g.x[c.slot+1:c.slot+c.order])
		g.rates[c.slot+c.order-1] = g.residuals[i]
	}
}

// stiffness estimates the largest eigenvalue of the Jacobian J as √max|J_ij·J_ji|, which does not depend on the units.
func (g *integrator) stiffness() float64 {
	n := len(g.x)
	g.findRates()
	base, jacobian := slices.Clone(g.rates), make([]float64, n*n)
	for j := range n {
		kept := g.x[j]
		nudge := 1e-6*math.Abs(kept) + 1e-9
		g.x[j] += nudge
		g.findRates()
		for i := range n {
			jacobian[i*n+j] = (g.rates[i] - base[i]) / nudge
		}
		g.x[j] = kept
	}
	largest := 0.0
	for i := range n {
		for j := range i + 1 {
			largest = max(largest, math.Abs(jacobian[i*n+j]*jacobian[j*n+i]))
		}
	}
	return math.Sqrt(largest)
}
