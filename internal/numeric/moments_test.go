package numeric

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestJoinedMomentsEqualGonum(t *testing.T) {
	rng, values := rand.New(rand.NewPCG(1, 1)), make([]float64, 100)
	for k := range values {
		values[k] = 1e6 + float64(k)*rng.Float64()
	}
	var m Moments
	for _, part := range [][]float64{values[:0], values[:1], values[1:38], values[38:]} {
		m.Join(MomentsOf(part))
	}
	if mean, variance := stat.PopMeanVariance(values, nil); math.Abs(m.Mean-mean) > 1e-8 || math.Abs(m.Spread/m.Count/variance-1) > 1e-9 {
		t.Errorf("got %+v, want a mean of %g and a variance of %g", m, mean, variance)
	}
}
