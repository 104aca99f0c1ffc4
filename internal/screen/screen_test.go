package screen

import (
	"math"
	"math/rand/v2"

	"apefit/internal/moments/momentstest"
)

var column = momentstest.Column

// exogenous is an equation whose terms, all but the last column, come from other sensors than Y.
func exogenous(columns ...[]float64) Equation {
	e := Equation{Bands: momentstest.Bands(columns...)}
	for range columns[1:] {
		e.Terms = append(e.Terms, Term{Exogenous: true})
	}
	return e
}

// sensed returns gain·x with white noise.
func sensed(rng *rand.Rand, x []float64, gain, noise float64) []float64 {
	return column(len(x), func(k int) float64 { return gain*x[k] + noise*rng.NormFloat64() })
}

func tone(rows int, period float64) []float64 {
	return column(rows, func(k int) float64 { return math.Sin(2 * math.Pi * float64(k) / period) })
}
