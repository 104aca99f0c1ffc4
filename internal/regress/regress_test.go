package regress

import (
	"math"
	"math/rand/v2"

	"apefit/internal/moments/momentstest"
	"apefit/internal/plant"
	"apefit/model"
)

var column = momentstest.Column

// given describes columns as an equation of the given order. Each letter of sensors names a column's sensor, Y's last;
// 1 is a constant. The parameters are the columns, in order.
func given(order int, sensors string, columns ...[]float64) Equation {
	e := Equation{Equation: model.Equation{Order: order}, Bands: momentstest.Bands(columns...)}
	for c, sensor := range sensors {
		term := model.Term{Parameter: c, Text: string(sensor), Order: order * (c / (len(columns) - 1))}
		if sensor != '1' {
			term.Sources = []string{string(sensor)}
		}
		e.Terms = append(e.Terms, term)
	}
	e.Terms, e.Known = e.Terms[:len(columns)-1], e.Terms[len(columns)-1]
	return e
}

func analyse(e Equation) *Result { return Analyse(len(e.Terms), []Equation{e}, Options{}) }

func asGiven(e Equation) *regression { return newRegression(e, len(e.Terms), Options{}) }

// finest returns the instrumental-variable estimate of every column from the unfiltered rows.
func finest(g Equation) *part {
	e := asGiven(g)
	return e.instrumented(e.bands[0].Kept, e.bands[0].Sums.Terms())
}

// slow returns a Gaussian signal of unit variance that changes over some fifty rows.
func slow(rng *rand.Rand, rows int) []float64 { return plant.Noise(rng, rows, 1, 0.98) }

func sensed(rng *rand.Rand, x []float64, noise float64) []float64 {
	return column(len(x), func(k int) float64 { return x[k] + noise*rng.NormFloat64() })
}

func tone(rows int, period float64) []float64 {
	return column(rows, func(k int) float64 { return math.Sin(2 * math.Pi * float64(k) / period) })
}

// sum returns a·x + b·y.
func sum(a float64, x []float64, b float64, y []float64) []float64 {
	return column(len(x), func(k int) float64 { return a*x[k] + b*y[k] })
}
