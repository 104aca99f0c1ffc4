package regress

import (
	"math"
	"math/rand/v2"
	"testing"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/plant"
)

// The mean of n values with a lag-one correlation of ρ has the variance (1 + ρ)/(1 − ρ)/n.
func TestSandwichGivesTheVarianceOfAColouredMean(t *testing.T) {
	const rows, runs = 2000, 150
	rng := rand.New(rand.NewPCG(1, 1))
	ones := column(rows, func(int) float64 { return 1 })
	for _, rho := range []float64{-0.5, 0, 0.8} {
		variance, covered := 0.0, 0
		for range runs {
			blocks := given(0, "1y", ones, plant.Noise(rng, rows, 1, rho)).Bands[0].Blocks
			sums := &moments.Total(blocks).Sums
			p := plainPart(blocks, sums, sums.LeastSquares([]int{0}))
			u := p.uncertainty()
			variance += u.covariance.At(0, 0) / runs
			if math.Abs(p.Theta[0]) < numeric.TQuantile(0.05, u.freedom[0])*u.stdError(0) {
				covered++
			}
		}
		if want := (1 + rho) / (1 - rho) / rows; math.Abs(variance/want-1) > 0.1 || covered < 0.9*runs {
			t.Errorf("at ρ = %g the variance is %g, want %g, and %d intervals of %d cover", rho, variance, want, covered, runs)
		}
	}
}
