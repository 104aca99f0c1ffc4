package screen

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestMisfitIsTheShareOfNoise(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	x := tone(20000, 50) // of variance 1/2
	for _, gain := range []float64{0, 1, 5} {
		e := exogenous(x, sensed(rng, x, gain, 1))
		share, explains := e.Misfit(e.Screen(Options{})[0].Sums)
		if want := 1 / (1 + gain*gain/2); math.Abs(share-want) > 0.03*want || explains != (gain > 0) {
			t.Errorf("at a gain of %g the misfit is %g, want %g; it explains: %t", gain, share, want, explains)
		}
	}
}
