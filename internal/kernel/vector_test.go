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
