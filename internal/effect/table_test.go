package effect

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/plant"
	"apefit/internal/span"
)

// tableOf returns an equation with one term of its own, at one row a second.
func tableOf(columns ...[]float64) *table {
	rows := len(columns[0])
	return &table{time: floats.Span(make([]float64, rows), 0, float64(rows-1)), step: 1, columns: columns, own: 1}
}

func TestScoreIsThePartialRegression(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	x, z, y := plant.Noise(rng, 4000, 1, 0), plant.Noise(rng, 4000, 1, 0), plant.Noise(rng, 4000, 1, 0)
	floats.Add(z, x) // only its own part, of variance 1, is new
	floats.AddScaled(y, 5, x)
	floats.AddScaled(y, -2, z)
	if ratio, coefficient := tableOf(y, x).project().score(z, 100); math.Abs(ratio-0.2) > 0.02 || math.Abs(coefficient+2) > 0.06 {
		t.Errorf("the ratio is %.3f for 0.2, and the coefficient %.3f for -2", ratio, coefficient)
	}
}

// Two slow series that have nothing to do with each other often correlate, as Yule (1926) showed.
func TestColouredNoiseIsNoEffect(t *testing.T) {
	const trials, rows, colour = 300, 400, 0.97
	rng, correlated, passed := rand.New(rand.NewPCG(1, 2)), 0, 0
	for range trials {
		b, z := tableOf(plant.Noise(rng, rows, 1, colour), plant.Noise(rng, rows, 1, 0)).project(), plant.Noise(rng, rows, 1, colour)
		if along := floats.Dot(b.direction(z), b.residual); along*along > (1-stepRatio)*b.energy {
			correlated++
		}
		if ratio, _ := b.score(z, 30); ratio < 1 {
			passed++
		}
	}
	if correlated < trials/20 || passed > trials/100 {
		t.Errorf("of %d unrelated columns, %d correlate and %d pass the test", trials, correlated, passed)
	}
}

func TestSpreadTakesEvenWindowsOfASet(t *testing.T) {
	got := spread(span.Set{{From: 0, To: 30}, {From: 100, To: 150}}, 40, 2)
	if want := (span.Set{{From: 10, To: 30}, {From: 120, To: 140}}); len(got) != 2 || got[0] != want[0] || got[1] != want[1] {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestChartsShowTheResidualsMemoryAndShape(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	x, noise := plant.Noise(rng, 20000, 1, 0), plant.Noise(rng, 20000, 0.1, 0.8)
	b := tableOf(noise, x).project()
	for lag, rho := range b.autocorrelation().Y[:5] {
		if want := math.Pow(0.8, float64(lag)); math.Abs(rho-want) > 0.03 {
			t.Errorf("the autocorrelation at %d is %.3f, want %.3f", lag, rho, want)
		}
	}
	for k := range x {
		b.residual[k] += math.Abs(x[k])
	}
	c := b.binned(b.time, x)
	for k := len(c.X) / 4; k < 3*len(c.X)/4; k++ {
		if math.Abs(c.Y[k]-math.Abs(c.X[k])) > 0.1 || math.Abs(c.Spread[k]-0.13) > 0.04 {
			t.Errorf("at %.2f the residual is %.2f ± %.2f", c.X[k], c.Y[k], c.Spread[k])
		}
	}
}
