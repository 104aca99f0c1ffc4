package regress

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/moments"
)

// The slope fitted to a disturbance whose memory is a third of the record has an exact variance, gᵀ·R·g.
func TestLowFrequencyFindsTheVarianceOfASlowDisturbance(t *testing.T) {
	const rows, correlation, trials = 300, 0.99, 40
	phi, exact := make([]float64, rows), 0.0
	for k := range phi {
		phi[k] = math.Sin(2*math.Pi*float64(k)/200) + 0.5
	}
	gain := 1 / floats.Dot(phi, phi)
	for i := range phi {
		for j := range phi {
			exact += gain * gain * phi[i] * phi[j] * math.Pow(correlation, math.Abs(float64(i-j)))
		}
	}
	rng, logs := rand.New(rand.NewPCG(1, 1)), 0.0
	for range trials {
		e := []float64{rng.NormFloat64()}
		for k := 1; k < rows; k++ {
			e = append(e, correlation*e[k-1]+math.Sqrt(1-correlation*correlation)*rng.NormFloat64())
		}
		floats.AddScaled(e, -gain*floats.Dot(phi, e), phi)
		var blocks []*moments.Block
		for k := range rows {
			b := &moments.Block{Sums: moments.NewSums(2)}
			b.Rows, b.Sum[0], b.Sum[1] = 1, phi[k], e[k]
			blocks = append(blocks, b)
		}
		u := &uncertainty{mat.NewSymDense(1, []float64{1e-9}), []float64{100}}
		u.widen([]*part{{slow: newLowFrequency(blocks, []int{0})}}, []mat.Matrix{mat.NewDense(1, 1, []float64{gain})})
		logs += math.Log(u.covariance.At(0, 0)/exact) / trials
	}
	if ratio := math.Exp(logs); ratio < 0.5 || ratio > 2 {
		t.Errorf("the variance is typically %.2f times the exact one", ratio)
	}
}
