package regress

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/moments"
	"apefit/internal/moments/momentstest"
	"apefit/internal/plant"
)

// The noise that was added is known here, so the bound can be held against it.
func TestNoiseBoundLiesAboveTheNoiseAndBelowTheSignal(t *testing.T) {
	const rows = 20000
	rng := rand.New(rand.NewPCG(1, 1))
	x := tone(rows, 400)
	for _, correlation := range []float64{0, 0.8} {
		noise := plant.Noise(rng, rows, 0.1, correlation)
		e := solveEach([]Equation{given(0, "xy", sum(1, x, 1, noise), sensed(rng, x, 0.1))}, Options{})[0].form
		truth := moments.Total(momentstest.Bands(noise, noise)[e.judged.Index].Blocks).Energy(0)
		if bound := e.noise.At(0, 0); bound < 0.5*truth || bound > e.judged.Sums.Energy(0)/10 {
			t.Errorf("at a correlation of %g the bound is %g, for noise of %g in %g", correlation, bound, truth, e.judged.Sums.Energy(0))
		}
	}
}

func TestLesserTakesTheSmallerBoundInEachDirection(t *testing.T) {
	rotated := func(a, b float64) *mat.SymDense { // the eigenvalues a and b, at 45°
		return mat.NewSymDense(2, []float64{(a + b) / 2, (a - b) / 2, (a - b) / 2, (a + b) / 2})
	}
	if got := lesser(rotated(1, 8), rotated(5, 2), rotated(10, 10)); !mat.EqualApprox(got, rotated(1, 2), 1e-7) {
		t.Errorf("got\n%v", mat.Formatted(got))
	}
}
