package screen

import (
	"math"
	"math/rand/v2"
	"testing"
)

var all = Options{Rests: true, Outliers: true}

func best(e Equation) *Band {
	bands := e.Screen(all)
	return Best(bands, bands[0].Sums.Terms())
}

func TestAccidentsThatWerePutInAreLeftOut(t *testing.T) {
	const rows, from, to = 8000, 5000, 5300
	for name, spoil := range map[string]func(rng *rand.Rand, x, y *float64){
		"a crash":                     func(rng *rand.Rand, x, y *float64) { *x, *y = 30*rng.NormFloat64(), 30*rng.NormFloat64() },
		"a bump":                      func(_ *rand.Rand, _, y *float64) { *y += 1.5 },
		"a sensor that drops to 0":    func(_ *rand.Rand, x, _ *float64) { *x = 0 },
		"leverage without a response": func(_ *rand.Rand, x, y *float64) { *x, *y = 20, 0 },
	} {
		rng := rand.New(rand.NewPCG(1, 1))
		x := tone(rows, 130)
		y := sensed(rng, x, 2, 0.05)
		for k := from; k < to; k++ {
			spoil(rng, &x[k], &y[k])
		}
		b := best(exogenous(x, y))
		if !b.Outliers.Covers(from, to-1) || b.Outliers.Length() > 2*(to-from) || math.Abs(b.Fit.Theta[0]-2) > 0.005 || len(b.Misfits) > 0 {
			t.Errorf("%s: θ is %g without %v, and %v misfits", name, b.Fit.Theta[0], b.Outliers, b.Misfits)
		}
		if share := b.WithOutliers().Rows / (rows / b.Step); share < 0.95 {
			t.Errorf("%s: with the outliers there are only %.2f of the rows", name, share)
		}
	}
}

func TestNoiseOfAnyColourHasNoOutliers(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	x := tone(8000, 130)
	for _, correlation := range []float64{0, 0.9, 0.99} {
		for range 5 {
			noise := 0.0
			y := column(len(x), func(k int) float64 { noise = correlation*noise + 0.05*rng.NormFloat64(); return 2*x[k] + noise })
			if b := best(exogenous(x, y)); len(b.Outliers)+len(b.Misfits) > 0 {
				t.Errorf("at a correlation of %g, %v is left out and %v misfits", correlation, b.Outliers, b.Misfits)
			}
		}
	}
}
