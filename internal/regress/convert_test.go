package regress

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// firstOrder returns ẏ, y and u of ẏ = −0.02·y + 0.06·u, with noise on y.
func firstOrder(rng *rand.Rand, rows int) (rate, y, u []float64) {
	state := sum(1, tone(rows+1, 310), 1, tone(rows+1, 870))
	u = column(rows, func(k int) float64 { return (state[k+1] - state[k] + 0.01*(state[k+1]+state[k])) / 0.06 })
	state = sensed(rng, state, 0.05)
	return sum(1, state[1:], -1, state[:rows]), sum(0.5, state[1:], 0.5, state[:rows]), u
}

// withDerivativeFirst marks the first column as the derivative, and not Y.
func withDerivativeFirst(e Equation) Equation {
	e.Terms[0].Order, e.Terms[0].Text, e.Known.Order = 1, "rate", 0
	return e
}

// y = −τ·ẏ + K·u has τ = 1/a and K = b/a, whose errors follow from those of a and b.
func TestDividedEquationGivesTheRatiosAndTheirErrors(t *testing.T) {
	rate, y, u := firstOrder(rand.New(rand.NewPCG(1, 1)), 8000)
	solved, divided := analyse(given(1, "yuy", y, u, rate)), analyse(withDerivativeFirst(given(1, "yuy", rate, u, y)))
	a, b := solved.Theta[0], solved.Theta[1]
	want, _ := solved.Errors.Of([]float64{b / (a * a), -1 / a})
	got, _ := divided.Errors.Of([]float64{0, 1})
	if !floats.EqualApprox(divided.Theta, []float64{1 / a, -b / a}, 1e-9) || math.Abs(got/want-1) > 0.05 || math.Abs(divided.Theta[1]-3) > 4*got {
		t.Errorf("got %g, and an error of %g for K; want %g, %g and %g", divided.Theta, got, 1/a, -b/a, want)
	}
}

func TestDerivativeWithoutEffectIsFittedAsGiven(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	u := sum(1, tone(8001, 310), 1, tone(8001, 870))
	r := analyse(withDerivativeFirst(given(1, "uuy", sum(1, u[1:], -1, u[:8000]), u[1:], sensed(rng, u[1:], 0.01))))
	if slices.Contains(r.Identified, false) || math.Abs(r.Theta[0]) > 0.05 || math.Abs(r.Theta[1]-1) > 1e-3 {
		t.Errorf("identified %v, with %g; want 0 and 1", r.Identified, r.Theta)
	}
}
