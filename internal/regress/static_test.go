package regress

import (
	"math/rand/v2"
	"slices"
	"testing"

	"apefit/internal/plant"
)

// u = J·ẏ + D·y is fitted to u = −2·y.
func TestStaticRelationIsNamedAndRefusedIfItCopiesNoise(t *testing.T) {
	const rows = 4000
	rng := rand.New(rand.NewPCG(1, 1))
	for name, c := range map[string]struct {
		state   []float64
		refused bool
	}{"a signal": {sum(1, tone(rows+1, 310), 1, tone(rows+1, 870)), false}, "noise": {plant.Noise(rng, rows+1, 1, 0), true}} {
		y := sum(0.5, c.state[1:], 0.5, c.state[:rows])
		r := analyse(withDerivativeFirst(given(1, "yyu", sum(1, c.state[1:], -1, c.state[:rows]), y, sensed(rng, sum(-2, y, 0, y), 0.05))))
		if fit := r.Fits[0]; fit.FedBack != c.refused || !fit.Static && !c.refused || slices.Contains(r.Identified, true) == c.refused {
			t.Errorf("%s: static is %t, fed back %t, and identified %v", name, fit.Static, fit.FedBack, r.Identified)
		}
	}
}
