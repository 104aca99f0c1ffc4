package regress

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestEquationsAreWeightedByTheirVariances(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	x := tone(8000, 310)
	first, second := given(0, "xy", x, sensed(rng, x, 0.05)), given(0, "xz", x, sensed(rng, x, 0.1))
	a, b, both := analyse(first), analyse(second), Analyse(1, []Equation{first, second}, Options{})
	want := 1 / (1/a.Errors.Covariance.At(0, 0) + 1/b.Errors.Covariance.At(0, 0))
	if got := both.Errors.Covariance.At(0, 0); math.Abs(got/want-1) > 0.3 || math.Abs(both.Theta[0]-1) > 3*math.Sqrt(want) {
		t.Errorf("together %g with the variance %g, want 1 and %g", both.Theta[0], got, want)
	}
}

func TestTangledParametersLeaveTheirCombinationDetermined(t *testing.T) {
	x := tone(8000, 310)
	r := analyse(given(0, "aby", x, sum(2, x, 0, x), sum(5, x, 0, x)))
	if r.Identified[0] || r.Identified[1] || !r.Determined.Contains([]float64{1, 2}) || math.Abs(r.Theta[0]+2*r.Theta[1]-5) > 1e-9 {
		t.Errorf("identified %v, with %g; want only θ₀ + 2θ₁ = 5", r.Identified, r.Theta)
	}
}
