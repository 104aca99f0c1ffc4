package regress

import (
	"math"
	"math/rand/v2"
	"testing"

	"apefit/internal/plant"
)

// Noise of variance σ² in a column of variance 1 shrinks least squares by 1/(1 + σ²).
func TestInstrumentsRemoveTheBiasOfNoiseInPhi(t *testing.T) {
	const rows = 100000
	rng := rand.New(rand.NewPCG(1, 1))
	a, b := slow(rng, rows), slow(rng, rows)
	for order := range 2 { // two-sided and one-sided
		p := finest(given(order, "aby", sensed(rng, a, 0.2), b, sum(2, a, -1, b)))
		if plain := p.sums.LeastSquares(p.Columns).Theta[0]; math.Abs(plain-2/1.04) > 0.01 || math.Abs(p.Theta[0]-2) > 0.02 {
			t.Errorf("order %d: least squares gives %g, want 1.92; instruments give %g, want 2", order, plain, p.Theta[0])
		}
	}
}

func TestWhiteInputIsItsOwnInstrument(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	a, b := plant.Noise(rng, 20000, 1, 0), slow(rng, 20000)
	if p := finest(given(1, "aby", a, b, sensed(rng, sum(2, a, -1, b), 1))); math.Abs(p.Theta[0]-2) > 0.03 {
		t.Errorf("θ is %g, want 2", p.Theta[0])
	}
}

// A delay of one row shrinks a tone's gain by cos ω, and earlier rows alone would err by ω·tan(ωL) as well.
func TestTwoSidedInstrumentsCancelADelay(t *testing.T) {
	x := tone(20001, 60)
	rng := rand.New(rand.NewPCG(1, 3))
	if p := finest(given(0, "xy", x[1:], sensed(rng, x[:20000], 0.1))); math.Abs(p.Theta[0]-math.Cos(2*math.Pi/60)) > 0.003 {
		t.Errorf("the gain is %g", p.Theta[0])
	}
}
