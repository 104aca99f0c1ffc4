package regress

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestGivenWeightsLeaveTheResidualAlone(t *testing.T) {
	form := canonical{pivot: 0, origin: []float64{7, 0, -3, 0.5}, ones: []float64{0, 0.25, 0, 0}}
	given := []float64{1.5, 4, -2, 9}
	canonicalRow := []float64{given[3] - 7, 4, given[2] + 3, given[0] - 0.5}
	w := []float64{0.3, -1.1, 2, 1}
	if got, want := floats.Dot(form.given(w), given), floats.Dot(w, canonicalRow); math.Abs(got-want) > 1e-12 || !floats.EqualApprox(form.fromGiven(form.given(w)), w, 1e-12) {
		t.Errorf("the residual is %g, want %g", got, want)
	}
}

func TestOffsetsOfTheirOwnForTwoPartsTakeUpAConstant(t *testing.T) {
	const rows = 8000
	rng := rand.New(rand.NewPCG(1, 3))
	x, second := tone(rows, 310), column(rows, func(k int) float64 { return float64(2 * k / rows) })
	ones := column(rows, func(int) float64 { return 1 })
	y := sensed(rng, sum(2, x, 0.3, second), 0.05)
	near, far := analyse(given(0, "x11y", x, sum(1, ones, -1, second), second, y)), analyse(given(0, "x11y", sum(1, x, 1e4, ones), sum(1, ones, -1, second), second, y))
	if math.Abs(far.Theta[0]-near.Theta[0]) > 1e-6 || math.Abs(far.Theta[2]-far.Theta[1]-0.3) > 0.01 || slices.Contains(far.Identified, false) {
		t.Errorf("got %g, and %g without the offset", far.Theta, near.Theta)
	}
}
