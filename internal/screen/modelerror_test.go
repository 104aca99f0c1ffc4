package screen

import (
	"math/rand/v2"
	"testing"
)

// late returns a signal's response through a delay that the equation lacks.
func late(rng *rand.Rand, x []float64) []float64 {
	return sensed(rng, column(len(x), func(k int) float64 { return x[max(k-12, 0)] }), 2, 0.01)
}

func TestMisfitAtTheStepsIsKeptAndNamed(t *testing.T) {
	const rows = 6000
	for name, command := range map[string]func(k int) float64{
		"one step":   func(k int) float64 { return float64(min(k/2000, 1)) },
		"a pulse":    func(k int) float64 { return float64(k / 2000 % 2) },
		"many steps": func(k int) float64 { return float64(k / 500 * 7 % 5) },
	} {
		x := column(rows, command)
		b := best(exogenous(x, column(rows, func(int) float64 { return 1 }), late(rand.New(rand.NewPCG(1, 1)), x)))
		if len(b.Outliers) > 0 || !b.Misfits.Touches(2000, 2012) {
			t.Errorf("%s: %v is left out, and %v misfits", name, b.Outliers, b.Misfits)
		}
	}
}

func TestCrashAmongStepsThatMisfitIsStillLeftOut(t *testing.T) {
	const rows = 6000
	rng := rand.New(rand.NewPCG(1, 2))
	x := column(rows, func(k int) float64 { return float64(k / 500 * 7 % 5) })
	y := late(rng, x)
	for k := 4200; k < 4300; k++ {
		y[k] += 100 * rng.NormFloat64()
	}
	if out := best(exogenous(x, y)).Outliers; len(out) != 1 || !out.Covers(4200, 4299) || out.Length() > 400 {
		t.Errorf("%v is left out", out)
	}
}

func TestMisfitThatAloneIdentifiesATermIsKept(t *testing.T) {
	const rows = 6000
	rng := rand.New(rand.NewPCG(1, 3))
	busy, pulse := tone(rows, 130), column(rows, func(k int) float64 { return float64(k / 60 % 60 / 59) })
	y := late(rng, pulse)
	for k := range y {
		y[k] += busy[k]
	}
	if b := best(exogenous(busy, pulse, y)); len(b.Outliers) > 0 || b.Fit.Theta[1] < 1.5 {
		t.Errorf("θ is %g without %v", b.Fit.Theta, b.Outliers)
	}
}
