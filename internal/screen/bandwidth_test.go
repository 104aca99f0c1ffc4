package screen

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Under differentiated noise the best band is the narrowest that still passes the signal.
func TestBandwidthFollowsTheSignal(t *testing.T) {
	const rows = 1 << 15
	rng := rand.New(rand.NewPCG(1, 1))
	for _, period := range []float64{32, 128, 512} {
		x := tone(rows, period)
		noise := sensed(rng, column(rows+1, func(int) float64 { return 0 }), 0, 0.5)
		y := column(rows, func(k int) float64 { return 2*x[k] + noise[k+1] - noise[k] })
		b := Best(exogenous(x, y).Screen(Options{}), []int{0})
		if rowsPerPeriod := period / b.Step; rowsPerPeriod < 2 || rowsPerPeriod > 8 || math.Abs(b.Fit.Theta[0]-2) > 0.01 {
			t.Errorf("a period of %g rows is fitted at a step of %g, with θ = %g", period, b.Step, b.Fit.Theta[0])
		}
	}
}

// Filtering white noise from a white input gains nothing, and loses rows.
func TestWhiteInputKeepsTheWholeBand(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	x := column(1<<14, func(int) float64 { return rng.NormFloat64() })
	if b := Best(exogenous(x, sensed(rng, x, 2, 0.3)).Screen(Options{}), []int{0}); b.Index != 0 {
		t.Errorf("band %d is chosen", b.Index)
	}
}
