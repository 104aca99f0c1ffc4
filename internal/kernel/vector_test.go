package kernel

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"sort"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// both returns a result as the machine computes it, after checking that the plain loops give the same bits.
func both(t *testing.T, compute func() []float64) []float64 {
	t.Helper()
	tuned, available, availableWide := compute(), vectorised, wide
	defer func() { vectorised, wide = available, availableWide }()
	wide = false
	narrow := compute()
	vectorised = false
	if plain := compute(); !slices.Equal(tuned, plain) || !slices.Equal(narrow, plain) {
		t.Fatalf("the widest vectors give %v, AVX %v, and the plain loop %v", tuned, narrow, plain)
	}
	return tuned
}

func TestVectorKernelsEqualThePlainOnesAndGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := 1; n < 100; n++ {
		a, b := random(rng, n), random(rng, n+1)[1:]
		var terms []Term
		sum := make([]float64, n)
		for range 1 + n%9 {
			terms = append(terms, Times(rng.NormFloat64(), random(rng, n)))
			floats.AddScaled(sum, terms[len(terms)-1].Factor, terms[len(terms)-1].Values)
		}
		got := both(t, func() []float64 {
			mixed, product := slices.Clone(terms[0].Values), make([]float64, n)
			Mix(mixed, append([]Term{{terms[0].Factor, mixed}}, terms[1:]...)...)
			Mul(product, a, b)
			low, high, _ := Extremes(a)
			return slices.Concat(mixed, product, []float64{Dot(a, b), Sum(a), low, high})
		})
		want := slices.Concat(sum, floats.MulTo(make([]float64, n), a, b), []float64{floats.Dot(a, b), floats.Sum(a), floats.Min(a), floats.Max(a)})
		if !floats.EqualApprox(got, want, 1e-12) {
			t.Fatalf("at length %d, got %v, want %v", n, got, want)
		}
		got = both(t, func() []float64 {
			x, y, quotient := slices.Clone(a), make([]float64, n), make([]float64, n)
			var list MulAdds
			list.Add(x, x, a, b)
			list.Sub(y, b, x, x)
			list.Run()
			Div(quotient, a, b)
			return append(y, quotient...)
		})
		for k, x := range a {
			if want := b[k] - math.Pow(x+x*b[k], 2); math.Abs(got[k]-want) > 1e-12 || got[n+k] != x/b[k] {
				t.Fatalf("at length %d, got %g and %g, want %g and %g", n, got[k], got[n+k], want, x/b[k])
			}
		}
		a[rng.IntN(n)] = a[rng.IntN(n)]
		for _, x := range append([]float64{7}, a...) {
			if got := both(t, func() []float64 { return []float64{float64(Index(a, x))} }); int(got[0]) != slices.Index(a, x) {
				t.Fatalf("at length %d, Index finds %g at %g, want %d", n, x, got[0], slices.Index(a, x))
			}
		}
		_, _, before := Extremes(a)
		a[rng.IntN(n)] = []float64{math.NaN(), math.Inf(1), math.Inf(-1)}[n%3]
		if _, _, after := Extremes(a); !before || after {
			t.Fatalf("at length %d, finite is %t for finite values and %t otherwise", n, before, after)
		}
	}
}

func TestCubicsEqualCubic(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 1))
	stamps, values := make([]float64, 80), random(rng, 80)
	for k := 1; k < len(stamps); k++ {
		stamps[k] = stamps[k-1] + 0.01 + rng.Float64()
	}
	var c Cubics
	for _, steps := range [][2]int{{0, 79}, {5, 40}, {78, 79}} {
		c.Fit(stamps, values, steps[0], steps[1])
		for i := steps[0]; i < steps[1]; i++ {
			now := stamps[i] + rng.Float64()*(stamps[i+1]-stamps[i])
			if got, want := c.At(i, now), Cubic(stamps, values, i, now, math.Inf(1)); math.Abs(got-want) > 1e-10 {
				t.Fatalf("in step %d, got %g, want %g", i, got, want)
			}
		}
	}
}

func TestSumsOfColumnsEqualThePlainOnesAndGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 1))
	for n := 1; n < 60; n++ {
		columns := func(count int) (all [][]float64) {
			for range count {
				all = append(all, random(rng, n))
			}
			return all
		}
		products := func(a, b [][]float64) (all []float64) {
			for _, x := range a {
				for _, y := range b {
					all = append(all, 1+floats.Dot(x, y))
				}
			}
			return all
		}
		a, b := columns(1+n%5), columns(1+n%4)
		got := both(t, func() []float64 {
			cross, gram := slices.Repeat([]float64{1}, len(a)*len(b)), slices.Repeat([]float64{1}, len(a)*len(a))
			Cross(cross, a, b)
			Gram(gram, a)
			sum, squares, along := StepSums(a[0], b[0])
			return slices.Concat(cross, gram, []float64{sum, squares, along})
		})
		steps := floats.SubTo(make([]float64, n-1), a[0][1:], a[0][:n-1])
		want := slices.Concat(products(a, b), products(a, a), []float64{floats.Sum(a[0][1:]), floats.Dot(steps, steps), (floats.Dot(steps, b[0][1:]) + floats.Dot(steps, b[0][:n-1])) / 2})
		if !floats.EqualApprox(got, want, 1e-12) {
			t.Fatalf("at length %d, got %v, want %v", n, got, want)
		}
	}
}

func TestHalveAndPolynomialEqualTheirFormulas(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 1))
	for n := 1; n < 60; n++ {
		x, coefficients := random(rng, 2*n+2), random(rng, 1+n%4)
		got := both(t, func() []float64 {
			halved, values := slices.Clone(x), slices.Clone(x[:n])
			Halve(halved[:n], halved)
			Polynomial(values, values, coefficients...)
			return append(halved[:n], values...)
		})
		for k := range n {
			halved, value := floats.Dot([]float64{1, 3, 3, 1}, x[2*k:][:4])/8, 0.0
			for i, c := range coefficients {
				value += c * math.Pow(x[k], float64(i))
			}
			if math.Abs(got[k]-halved) > 1e-12 || math.Abs(got[n+k]-value) > 1e-12 {
				t.Fatalf("at %d of %d, got %g and %g, want %g and %g", k, n, got[k], got[n+k], halved, value)
			}
		}
	}
}

func TestDelayedCubicsEqualCubic(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 1))
	for _, jitter := range []float64{0.1, 0.6, 0.95} {
		stamps, values := make([]float64, 400), random(rng, 400)
		for k := range stamps {
			stamps[k] = float64(k) + jitter*rng.Float64()
		}
		const by, first = 7.3, 12
		var c Cubics
		reached := 0
		got := both(t, func() []float64 {
			c.Fit(stamps, values, 0, len(stamps)-1)
			dst := make([]float64, len(stamps))
			reached = 0
			for k := first; k < len(stamps); k++ {
				from := k
				k, _ = c.Delay(dst, stamps, k, sort.SearchFloat64s(stamps, stamps[k-1]-by)-1, by, 0)
				reached += k - from
			}
			return dst
		})
		for k, x := range got {
			if now := stamps[k] - by; x != 0 && math.Abs(x-Cubic(stamps, values, sort.SearchFloat64s(stamps, now)-1, now, math.Inf(1))) > 1e-10 {
				t.Fatalf("with a jitter of %g, row %d is %g", jitter, k, x)
			}
		}
		if reached < len(stamps)/2 {
			t.Errorf("with a jitter of %g, only %d rows were delayed", jitter, reached)
		}
	}
}

func TestFourierEqualsGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(6, 1))
	for size := 4; size <= 1024; size *= 2 {
		samples := random(rng, size)
		got, want := NewFourier(size).Coefficients(make([]complex128, size/2+1), samples), fourier.NewFFT(size).Coefficients(nil, samples)
		if !cmplxs.EqualApprox(got, want, 1e-11) {
			t.Fatalf("at size %d, got %v, want %v", size, got, want)
		}
	}
}

func TestRiseEqualsTheExponential(t *testing.T) {
	const rate = 40
	rng := rand.New(rand.NewPCG(7, 1))
	for _, z := range []struct{ least, spread float64 }{{0, 0}, {0, 1e-9}, {0.01, 0}, {0.01, 1e-10}, {0.01, 1e-6}, {3, 1e-9}, {1e-4, 0.1}, {0.05, 0.2}, {0, 60}, {1, 500}} {
		steps := make([]float64, 50)
		for k := range steps {
			steps[k] = (z.least + z.spread*rng.Float64()) / rate
		}
		for _, usual := range []float64{0, steps[0]} {
			rise := both(t, func() []float64 {
				rise := make([]float64, len(steps))
				Rise(rise, steps, rate, usual)
				return rise
			})
			for k, step := range steps {
				alone := []float64{0}
				Rise(alone, steps[k:], rate, usual)
				if want := -math.Expm1(-rate * step); !(math.Abs(rise[k]-want) <= 1e-14*want) || usual > 0 && alone[0] != rise[k] {
					t.Fatalf("after %g time constants, got %g, and %g alone; want %g", rate*step, rise[k], alone[0], want)
				}
			}
		}
	}
}

func TestLagEqualsTheSolutionStepByStep(t *testing.T) {
	const rate = 3
	rng := rand.New(rand.NewPCG(7, 2))
	for n := range 100 {
		x, end, steps, rise := random(rng, n+1), random(rng, n), random(rng, n), make([]float64, n)
		floats.Mul(steps, steps)
		floats.AddConst(0.01, steps)
		Rise(rise, steps, rate, 0)
		if n%3 == 1 {
			end[rng.IntN(n)] = math.Inf(1)
		}
		y := both(t, func() []float64 { // in two calls, of which the second takes up the unfinished group
			y, cut := make([]float64, n), n/3
			behind, from := Lag(y[:cut], x, end, steps, rise, rate, 0.5), cut-cut%LagGroup
			Lag(y[from:], x[from:], end[from:], steps[from:], rise[from:], rate, behind)
			for k := range y {
				if y[k]-y[k] != 0 {
					y[k] = math.Inf(1) // NaN would not equal itself
				}
			}
			return y
		})
		want := x[0] + 0.5
		for k, h := range steps {
			switch trail := (end[k] - x[k]) / h / rate; { // by which y follows a ramp in the end
			case math.IsInf(want, 1):
				want = x[k+1]
			case math.IsInf(trail, 1):
				want = trail
			default:
				want = end[k] - trail + (want-x[k]+trail)*math.Exp(-rate*h)
			}
			if y[k] != want && !(math.Abs(y[k]-want) < 1e-12) {
				t.Fatalf("step %d of %d gives %g, want %g", k, n, y[k], want)
			}
		}
	}
}

func TestLagEndsItsDecayBeforeTheSubnormalNumbers(t *testing.T) {
	const n = 160
	y, zeros, steps, rise := make([]float64, n), make([]float64, n+1), slices.Repeat([]float64{1}, n), make([]float64, n)
	Rise(rise, steps, 1, 0)
	if behind := Lag(y, zeros, zeros, steps, rise, 1, -1); behind != 0 || y[n-1] != 0 || y[100] == 0 {
		t.Errorf("got %g after 101 time constants, and %g and %g after %d", y[100], y[n-1], behind, n)
	}
}

func TestBendsAreExactForACubic(t *testing.T) {
	rng := rand.New(rand.NewPCG(7, 3))
	cubic := func(x float64) float64 { return x * x * (x - 2) }
	integral := func(x float64) float64 { return x * x * x * (x/4 - 2.0/3) }
	for n := range 70 {
		stamps, v := []float64{-3}, []float64{cubic(-3)}
		var lengths, inverses []float64
		for k := range n + 2 {
			h := 0.02 + 0.1*rng.Float64()
			stamps, v = append(stamps, stamps[k]+h), append(v, cubic(stamps[k]+h))
			lengths, inverses = append(lengths, h), append(inverses, 1/h)
		}
		bends := both(t, func() []float64 {
			left, right, bends := make([]float64, n), make([]float64, n), make([]float64, n)
			BendWeights(left, right, lengths)
			Bends(bends, v, left, right, inverses)
			return bends
		})
		for k, bend := range bends {
			if want := (v[k+1]+v[k+2])/2 - (integral(stamps[k+2])-integral(stamps[k+1]))/lengths[k+1]; math.Abs(bend-want) > 1e-11 {
				t.Fatalf("step %d of %d bends by %g, want %g", k, n, bend, want)
			}
		}
	}
}

func TestEverySecond(t *testing.T) {
	rng := rand.New(rand.NewPCG(8, 1))
	for n := range 70 {
		values := random(rng, n)
		for k, x := range both(t, func() []float64 { dst := make([]float64, (n+1)/2); EverySecond(dst, values); return dst }) {
			if x != values[2*k] {
				t.Fatalf("of %d values, got %g at %d, want %g", n, x, k, values[2*k])
			}
		}
	}
}

func TestNeighboursEqualComplexArithmetic(t *testing.T) {
	const own, turn = 0.7, 0.3 - 1.1i
	rng := rand.New(rand.NewPCG(8, 2))
	for n := range 20 {
		z := cmplxs.Complex(make([]complex128, n+2), random(rng, n+2), random(rng, n+2))
		got := both(t, func() []float64 {
			dst := make([]complex128, n)
			Neighbours(dst, z, own, turn)
			return append(cmplxs.Real(make([]float64, n), dst), cmplxs.Imag(make([]float64, n), dst)...)
		})
		for k := range n {
			if want := own*z[k+1] + turn*z[k] + cmplx.Conj(turn)*z[k+2]; cmplx.Abs(complex(got[k], got[n+k])-want) > 1e-14 {
				t.Fatalf("bin %d of %d is %g, want %g", k, n, complex(got[k], got[n+k]), want)
			}
		}
	}
}

func TestCorrelateEqualsGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for n := range 20 {
		draw := func() []complex128 { return cmplxs.Complex(make([]complex128, n), random(rng, n), random(rng, n)) }
		parts := func(z []complex128) []float64 {
			return append(cmplxs.Real(make([]float64, n), z), cmplxs.Imag(make([]float64, n), z)...)
		}
		before, x, y := draw(), draw(), draw()
		got := both(t, func() []float64 {
			sums := slices.Clone(before)
			Correlate(sums, x, y)
			return parts(sums)
		})
		cmplxs.Add(before, cmplxs.MulConjTo(make([]complex128, n), y, x))
		if !floats.EqualApprox(got, parts(before), 1e-14) {
			t.Fatalf("at length %d, got %v, want %v", n, got, before)
		}
	}
}
