package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// both returns a result as the machine computes it, after checking that the plain loops give the same bits.
func both(t *testing.T, compute func() []float64) []float64 {
	t.Helper()
	tuned, available := compute(), vectorised
	vectorised = false
	defer func() { vectorised = available }()
	if plain := compute(); !slices.Equal(tuned, plain) {
		t.Fatalf("AVX gives %v, and the plain loop %v", tuned, plain)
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
