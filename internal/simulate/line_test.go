package simulate

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat"
)

func TestLineIsLeastSquares(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var l line
	var times, errors []float64
	for k := range 20 {
		times, errors = append(times, float64(k)+rng.Float64()), append(errors, rng.NormFloat64())
		l.add(times[k], errors[k])
	}
	if level, slope := stat.LinearRegression(times, errors, nil, false); math.Abs(l.at(20)-level-20*slope) > 1e-12 {
		t.Errorf("%g, want %g", l.at(20), level+20*slope)
	}
}
