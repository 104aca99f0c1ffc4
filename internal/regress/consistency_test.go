package regress

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestDisagreementNamesWhatWasPutIn(t *testing.T) {
	const rows, none = 8000, Split(-1)
	x := sum(1, tone(rows, 310), 1, tone(rows, 470))
	for want, response := range map[Split]func(k int) float64{
		none:        func(k int) float64 { return 2 * x[k] },
		ByTime:      func(k int) float64 { return float64(2+2*k/rows) * x[k] },
		ByAmplitude: func(k int) float64 { return 2*x[k] + 0.5*math.Pow(x[k], 3) },
	} {
		found := analyse(given(0, "xy", x, sensed(rand.New(rand.NewPCG(1, 1)), column(rows, response), 0.05))).Disagreements
		if want == none && len(found) > 0 || want != none && (len(found) != 1 || found[0].Split != want) {
			t.Errorf("want the split %d, got %+v", want, found)
		}
	}
}

func TestEquationsThatShareAParameterAreCompared(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	x := tone(8000, 310)
	first, second := given(0, "xy", x, sensed(rng, x, 0.05)), given(0, "xz", x, sensed(rng, sum(1.2, x, 0, x), 0.05))
	if found := Analyse(1, []Equation{first, second}, Options{}).Disagreements; len(found) != 1 || found[0].Split != ByEquation {
		t.Errorf("got %+v", found)
	}
}
