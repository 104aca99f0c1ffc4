package nbe

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/floats/scalar"
	"gonum.org/v1/gonum/mat"
)

func logUniform(rng *rand.Rand, low, high float64) float64 {
	return low * math.Pow(high/low, rng.Float64())
}

// scene is a random problem: regressors from 1e-8 to 1e8, and steps from 1e-5 to 100 s.
type scene struct {
	rng          *rand.Rand
	truth, sizes []float64
	phi, y       []float64
	step         float64
}

func newScene(seed uint64) *scene {
	rng := rand.New(rand.NewPCG(seed, 7))
	n, rows := 1+rng.IntN(7), 1+rng.IntN(2)
	s := &scene{rng: rng, truth: make([]float64, n), sizes: make([]float64, n), phi: make([]float64, n*rows), y: make([]float64, rows)}
	for i := range s.truth {
		s.truth[i] = 10 * rng.NormFloat64()
	}
	s.change()
	return s
}

func (s *scene) change() {
	common := logUniform(s.rng, 1e-8, 1e8)
	for i := range s.sizes {
		s.sizes[i] = []float64{0, common, common, common, logUniform(s.rng, 1e-8, 1e8)}[s.rng.IntN(5)]
	}
	s.step = logUniform(s.rng, 1e-5, 100)
}

func (s *scene) next() (h float64, phi, y []float64) {
	if s.rng.IntN(100) == 0 {
		s.change()
	}
	n := len(s.truth)
	for i := range s.phi {
		s.phi[i] = s.sizes[i%n] * s.rng.NormFloat64()
	}
	for r := range s.y {
		s.y[r] = floats.Dot(s.phi[r*n:(r+1)*n], s.truth)
	}
	return s.step * (0.5 + s.rng.Float64()/2), s.phi, s.y
}

func TestBoundsHoldAndTheErrorNeverGrows(t *testing.T) {
	for seed := range uint64(300) {
		s := newScene(seed)
		n := len(s.truth)
		c := PaperConfig(NBE, n)
		e := newNewton(c)
		size := floats.Norm(s.truth, 2)
		before := size
		for k := range 400 {
			if h, phi, y := s.next(); k%17 == 0 {
				e.Idle(h)
			} else {
				e.Step(h, phi, y)
			}
			var eigen mat.EigenSym
			eigen.Factorize(mat.NewSymDense(e.stride, e.m).SliceSym(0, n), false)
			values, state, after := eigen.Values(nil), e.State(), floats.Distance(e.Theta(), s.truth, 2)
			for name, holds := range map[string]bool{
				"0 ≤ l ≤ l0":         state.Forgetting >= 0 && state.Forgetting <= c.L0,
				"0 ≤ ℓ ≤ ℓ0":         state.Weight >= 0 && state.Weight <= c.Ell0,
				"reported ‖Γ‖ ≤ γ̄":  state.GammaNorm > 0 && state.GammaNorm <= c.GammaMax,
				"reported ‖M‖ ≤ m̄":  state.MMin >= 0 && state.MNorm <= c.MMax,
				"true ‖Γ‖ ≤ γ̄":      e.rho+values[0] >= (1-1e-8)/c.GammaMax,
				"true ‖M‖ ≤ m̄":      values[n-1] <= c.MMax*(1+1e-12),
				"‖Γ‖ is as reported": math.Abs(state.GammaNorm*(e.rho+values[0])-1) < 0.021,
				"‖M‖ is as reported": math.Abs(state.MNorm-values[n-1]) <= 0.051*values[n-1],
				"‖Θ̃‖ does not grow": after <= before+1e-8*size,
			} {
				if !holds {
					t.Fatalf("seed %d, step %d: not %s: %+v, eigenvalues %g, ρ %g, error %g → %g", seed, k, name, state, values, e.rho, before, after)
				}
			}
			before = after
		}
	}
}

func TestOtherMethodsStayFiniteAtAnyScale(t *testing.T) {
	for _, method := range Methods()[1:] {
		for seed := range uint64(40) {
			s := newScene(seed)
			e, err := New(method, PaperConfig(method, len(s.truth)))
			if err != nil {
				t.Fatal(err)
			}
			for range 300 {
				e.Step(s.next())
			}
			if miss := floats.Distance(e.Theta(), s.truth, 2); !(miss < 1e3*floats.Norm(s.truth, 2)) {
				t.Errorf("%s, seed %d: the error is %g", method, seed, miss)
			}
		}
	}
}

// waves returns a noisy regression whose excitation comes and goes.
func waves(n, rows int, rng *rand.Rand) func(t float64) (phi, y []float64) {
	phi, y := make([]float64, n*rows), make([]float64, rows)
	return func(t float64) ([]float64, []float64) {
		for r := range y {
			y[r] = 0.01 * rng.NormFloat64()
			for i := range n {
				phi[r*n+i] = max(math.Sin(0.4*t), 0) * math.Sin(float64(2*i+r+1)*t+float64(i))
				y[r] += float64(i+1) * phi[r*n+i]
			}
		}
		return phi, y
	}
}

func TestTrackedStepAgreesWithThePlainOne(t *testing.T) {
	testTrackedStep(t)
	defer func(available bool) { vectorised = available }(vectorised)
	vectorised = false
	testTrackedStep(t)
}

func testTrackedStep(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n <= 13; n++ {
		c := PaperConfig(NBE, n)
		c.MMax, c.L0, c.Rate = logUniform(rng, 0.5, 1000), logUniform(rng, 0.1, 2), logUniform(rng, 0.5, 20)
		tracked, plain, sample := newNewton(c), newNewton(c), waves(n, 1+n%2, rng)
		for now := 0.0; now < 20; {
			h := 0.004 * (0.5 + rng.Float64())
			now += h
			phi, y := sample(now)
			tracked.Step(h, phi, y)
			plain.plainStep(h, phi, y)
			if !floats.EqualApprox(tracked.Theta(), plain.Theta(), 2e-3) || math.Abs(tracked.gammaNorm/plain.gammaNorm-1) > 0.025 {
				t.Fatalf("n = %d, t = %g: tracked %g, %+v; plain %g, %+v", n, now, tracked.Theta(), tracked.State(), plain.Theta(), plain.State())
			}
		}
	}
}

func TestStepColumnsAgreesWithStep(t *testing.T) {
	const samples, singular = 4000, 500 // while M is singular, rounding chooses its weakest eigenvector
	rng := rand.New(rand.NewPCG(1, 1))
	columns := func(n int) [][]float64 { return slices.Collect(slices.Chunk(make([]float64, n*samples), samples)) }
	taken := 0
	for trial := range 40 {
		n := 1 + trial%smallSize
		c := PaperConfig(NBE, n)
		c.MMax, c.L0, c.Rate = logUniform(rng, 0.5, 1000), logUniform(rng, 0.001, 2), logUniform(rng, 0.5, 20)
		c.GammaMax = logUniform(rng, c.K0, 100*c.K0)
		together, single, sample := newNewton(c), newNewton(c), waves(n, 1, rng)
		steps, y, phi, theta, state := make([]float64, samples), make([]float64, samples), columns(n), columns(n), columns(5)
		rows := make([][]float64, samples)
		for k, now, h := 0, 0.0, 0.004; k < samples; k, now = k+1, now+h {
			if rng.IntN(50) == 0 {
				h = logUniform(rng, 0.001, 0.02)
			}
			row, known := sample(now)
			steps[k], y[k], rows[k] = h, known[0], slices.Clone(row)
			if trial%5 == 0 {
				rows[k][0], phi[0] = 0, nil
			}
			for i, column := range phi {
				if column != nil {
					column[k] = row[i]
				}
			}
		}
		for k := 0; k < samples; k++ {
			next := k
			if k >= singular {
				next = together.StepColumns(steps, phi, y, theta, state, k, samples)
			}
			for ; k < next; k++ {
				single.Step(steps[k], rows[k], y[k:k+1])
				s := single.State()
				for i, want := range append(slices.Clone(single.Theta()), s.GammaNorm, s.MNorm, s.MMin, s.Forgetting, s.Weight) {
					if got := slices.Concat(theta, state)[i][k]; !scalar.EqualWithinAbsOrRel(got, want, 1e-9, 1e-9) {
						t.Fatalf("trial %d, sample %d: column %d is %g, want %g", trial, k, i, got, want)
					}
				}
				taken++
			}
			if k < samples {
				together.Step(steps[k], rows[k], y[k:k+1])
				single.Step(steps[k], rows[k], y[k:k+1])
			}
		}
	}
	if vectorised && taken < 20*samples {
		t.Errorf("StepColumns took only %d samples of %d", taken, 40*samples)
	}
}

func TestIdleConvergesWithoutLearningOrForgetting(t *testing.T) {
	e := newNewton(PaperConfig(NBE, 2))
	for k := range 100 {
		phi := []float64{1, math.Sin(float64(k))}
		e.Step(0.002, phi, []float64{3*phi[0] - phi[1]})
	}
	before := e.State()
	for range 10000 {
		e.Idle(0.01)
	}
	if after := e.State(); after.MNorm != before.MNorm || after.Forgetting != 0 || after.Weight != 0 || !floats.EqualApprox(e.Theta(), []float64{3, -1}, 1e-9) {
		t.Errorf("Θ̂ = %g, and the state went from %+v to %+v", e.Theta(), before, after)
	}
}

func TestStepDoesNotAllocate(t *testing.T) {
	for _, n := range []int{3, 12} {
		e, sample, now := newNewton(PaperConfig(NBE, n)), waves(n, 1, rand.New(rand.NewPCG(1, 1))), 0.0
		allocations := testing.AllocsPerRun(1, func() {
			for range 1000 {
				now += 0.001
				phi, y := sample(now)
				e.Step(0.001, phi, y)
			}
		})
		if allocations > 0 {
			t.Errorf("n = %d: %g allocations in 1,000 steps", n, allocations)
		}
	}
}

func TestNewRefusesBadConstants(t *testing.T) {
	for name, spoil := range map[string]func(*Config){
		"k0 above its bound": func(c *Config) { c.K0 = 2 * c.GammaMax }, "NaN": func(c *Config) { c.L0 = math.NaN() },
		"no parameters": func(c *Config) { c.Initial = nil }, "zero rate": func(c *Config) { c.Rate = 0 },
	} {
		c := PaperConfig(NBE, 2)
		spoil(&c)
		if _, err := New(NBE, c); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	if _, err := New("rls", PaperConfig(NBE, 2)); err == nil {
		t.Error("an unknown method gives no error")
	}
}

// BenchmarkStep has the default mode's constants for a log of a million samples, and the paper's.
func BenchmarkStep(b *testing.B) {
	const samples, period, h = 1000000, 4096, 0.001
	for _, n := range []int{3, 12} {
		rng := rand.New(rand.NewPCG(1, 1))
		phi, y := make([]float64, period*n), make([]float64, period)
		for i := range phi {
			phi[i] = rng.NormFloat64() / math.Sqrt(samples*h)
			y[i/n] += phi[i]
		}
		robust := Config{Initial: make([]float64, n), K0: 1e3, L0: 2 / (samples * h), Ell0: 1, GammaMax: 1e4, MMax: 100 * float64(n), Rate: 1, Gain: slices.Repeat([]float64{1}, n)}
		for i, c := range []Config{robust, PaperConfig(NBE, n)} {
			b.Run(fmt.Sprintf("%s/n=%d", []string{"default", "paper"}[i], n), func(b *testing.B) {
				var e Estimator
				for k := 0; b.Loop(); k++ {
					if k%samples == 0 {
						e = newNewton(c)
					}
					at := k % period
					e.Step(h, phi[at*n:(at+1)*n], y[at:at+1])
				}
			})
		}
	}
}

func BenchmarkStepColumns(b *testing.B) {
	const n, samples, period, h = 3, 1000000, 2048, 0.001
	rng := rand.New(rand.NewPCG(1, 1))
	columns := func(count int) (all [][]float64) {
		for range count {
			all = append(all, make([]float64, period))
		}
		return all
	}
	steps, phi, y, theta, state := slices.Repeat([]float64{h}, period), columns(n), make([]float64, period), columns(n), columns(5)
	for k := range y {
		for _, column := range phi {
			column[k] = rng.NormFloat64() / math.Sqrt(samples*h)
			y[k] += column[k]
		}
	}
	for b.Loop() {
		e := newNewton(Config{Initial: make([]float64, n), K0: 1e3, L0: 2 / (samples * h), Ell0: 1, GammaMax: 1e4, MMax: 100 * n, Rate: 1})
		for range samples / period {
			for k := 0; k < period; k++ {
				if k = e.StepColumns(steps, phi, y, theta, state, k, period); k < period {
					e.Step(h, []float64{phi[0][k], phi[1][k], phi[2][k]}, y[k:k+1])
				}
			}
		}
	}
	b.ReportMetric(float64(b.Elapsed())/float64(b.N*(samples/period*period)), "ns/step")
}
