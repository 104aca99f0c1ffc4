package regress

import (
	"math"
	"math/rand/v2"
	"testing"

	"apefit/internal/plant"
)

// The trapezoid's mean of ẏ = a·(u − y) under a held u gives the pole 2·tanh(a·h/2), which is (a·h)²/12 short of a·h.
func TestQuadratureErrorOfAFastPlantIsInItsInterval(t *testing.T) {
	const rows = 4000
	for _, a := range []float64{0.1, 0.5, 1} {
		u, state := plant.Noise(rand.New(rand.NewPCG(1, 1)), rows, 1, 0.8), make([]float64, rows+1)
		for k := range rows {
			state[k+1] = u[k] + (state[k]-u[k])*math.Exp(-a)
		}
		e := given(1, "yuy", sum(0.5, state[1:], 0.5, state[:rows]), u, sensed(rand.New(rand.NewPCG(1, 2)), sum(1, state[1:], -1, state[:rows]), 1e-4))
		e.Terms[1].Held = true
		r := analyse(e)
		_, halfWidth := r.Errors.Of([]float64{1, 0})
		want := math.Pow(2*math.Tanh(a/2), 2) / 12
		if want < leastQuadratureError {
			want = 0
		}
		if got := r.Fits[0].Quadrature; math.Abs(got-want) > 0.02*want || want > 0 && math.Abs(r.Theta[0]+a) > 1.2*halfWidth {
			t.Errorf("a·h = %g is fitted as %g ± %g, with an error of %g; want %g", a, -r.Theta[0], halfWidth, got, want)
		}
	}
}

func TestAToneNearNyquistShowsNoPole(t *testing.T) {
	const rows = 200
	state, derivative := make([]float64, rows), make([]float64, rows)
	for k := range rows {
		state[k], derivative[k] = math.Sin(3*float64(k)), math.Cos(3*float64(k))
	}
	e := asGiven(given(1, "yuy", state, tone(rows, 50), sum(1, derivative, 0.2, state)))
	if pole := e.pole(e.bands[0].Sums, []float64{-1, -1, 1}); pole != 0 {
		t.Errorf("the pole is %g", pole)
	}
}
