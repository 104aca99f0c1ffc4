package simulate

import (
	"math"
	"testing"

	"apefit/internal/evaluator"
)

func TestMidpointIsExactForACubicOnUnevenStamps(t *testing.T) {
	cubic := func(x float64) float64 { return 2 - x + 3*x*x - 0.7*x*x*x }
	stamps, smooth := []float64{0, 0.4, 1.3, 1.8}, new(evaluator.Register)
	for _, x := range stamps {
		smooth.Values = append(smooth.Values, cubic(x))
	}
	if got := NewMidpoint(stamps, 2).Of(smooth, smooth); math.Abs(got-cubic(0.85)) > 1e-14 {
		t.Errorf("got %g, want %g", got, cubic(0.85))
	}
	held := &evaluator.Register{Values: append([]float64{2}, smooth.Values[:3]...)}
	if got := NewMidpoint(stamps, 2).Of(smooth, held); got != cubic(0.4) {
		t.Errorf("a held signal gives %g, want %g", got, cubic(0.4))
	}
}
