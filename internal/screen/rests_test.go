package screen

import (
	"math/rand/v2"
	"testing"

	"apefit/internal/moments"
)

func TestRestsAreWhereNothingMoves(t *testing.T) {
	const rows, from, to = 8000, 3000, 4000
	wave := tone(rows, 100)
	for name, manoeuvre := range map[string]func(k int) float64{
		"a tone":      func(k int) float64 { return wave[min(max(k, from), to)] },
		"a slow ramp": func(k int) float64 { return float64(min(max(k, from), to)) / 500 },
	} {
		rng := rand.New(rand.NewPCG(1, 1))
		x := column(rows, manoeuvre)
		e := exogenous(sensed(rng, x, 1, 0.005), column(rows, func(int) float64 { return 1 }), sensed(rng, x, 2, 0.005))
		if active, resting, _ := findRests(e.Bands[0].Blocks, 1); len(resting) != 2 || resting.Touches(from+30, to-30) || moments.Rows(active) > 1.3*(to-from) {
			t.Errorf("%s from %d to %d rests at %v", name, from, to, resting)
		}
	}
}

func TestLogThatIsBusyOrNoisyThroughoutHasNoRests(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for _, size := range []float64{0, 1} {
		x := tone(8000, 100)
		if b := exogenous(sensed(rng, x, size, 0.01), sensed(rng, x, size, 0.01)).Screen(Options{Rests: true})[0]; len(b.Resting) > 0 {
			t.Errorf("a tone of size %g rests at %v", size, b.Resting)
		}
	}
}

func TestSmallMotionThatTheEquationExplainsIsNoRest(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	x := tone(8000, 40)
	for k := 3000; k < 3500; k++ {
		x[k] *= 100
	}
	if b := exogenous(x, sensed(rng, x, 2, 0.05)).Screen(Options{Rests: true})[0]; len(b.Resting) > 0 {
		t.Errorf("it rests at %v", b.Resting)
	}
}
