package change

import (
	"math"
	"math/rand/v2"
	"testing"

	"apefit/internal/moments"
	"apefit/internal/plant"
	"apefit/internal/span"
)

const rows = 400

// recordOf returns y = a(t)·x + b + noise, a row a second, with a = 2 and b = 1 as its estimate.
func recordOf(rng *rand.Rand, a func(t float64) float64, noise []float64) *record {
	r := &record{equations: 1, start: []float64{2, 1}, tested: []int{0, 1}, residuals: func(x []float64) []residual {
		return []residual{{[]float64{-x[0], -x[1], 1}, []float64{1, 0, 0, 0, 1, 0}}}
	}}
	for k, x := range plant.Noise(rng, rows, 1, 0.7) {
		t := float64(k)
		b := &moments.Block{Span: span.Span{From: t, To: t}, Sums: moments.NewSums(3)}
		b.Rows = 1
		copy(b.Sum, []float64{x, 1, a(t)*x + 1 + noise[k]})
		for i := range b.Gram {
			b.Gram[i] = b.Sum[i/3] * b.Sum[i%3]
		}
		r.cells = append(r.cells, cell{Block: b, step: 0.1})
	}
	return r
}

func TestScanGivesTheGainOfARegression(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	c := recordOf(rng, func(t float64) float64 { return 2 + t/rows }, plant.Noise(rng, rows, 0.1, 0)).fit()
	for _, ends := range [][2]int{{100, 100}, {0, rows}, {150, 330}} {
		found, factors := c.scanner(0).try(ends[0], ends[1]), make([]float64, rows)
		for k := range factors {
			factors[k] = found.at(float64(k))
		}
		if _, want, _ := c.solve(append(c.columns[:2:2], column{0, factors})); math.Abs(found.gain/want-1) > 1e-6 {
			t.Errorf("cells %v gain %g, want %g", ends, found.gain, want)
		}
	}
}

// Andrews tabulates 9.84 at 5% and 13.01 at 1%, for one parameter and a trimming of 0.05.
func TestTailIsNearAndrewsTable(t *testing.T) {
	for statistic, want := range map[float64]float64{9.84: 0.05, 13.01: 0.01} {
		if got := tail(math.Sqrt(statistic)); got < want || got > 1.5*want {
			t.Errorf("the chance of %g is %g, want a little over %g", statistic, got, want)
		}
	}
}

func TestColouredNoiseIsNoChange(t *testing.T) {
	rng, alarms := rand.New(rand.NewPCG(1, 2)), 0
	for range 200 {
		if recordOf(rng, func(float64) float64 { return 2 }, plant.Noise(rng, rows, 0.5, 0.9)).fit().search() != nil {
			alarms++
		}
	}
	if alarms > 2 {
		t.Errorf("%d false alarms in 200", alarms)
	}
}

func TestStepsBeforeACrash(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	noise := plant.Noise(rng, rows, 0.02, 0.5)
	copy(noise[380:], plant.Noise(rng, 20, 30, 0))
	r := recordOf(rng, func(t float64) float64 { return []float64{2, 2.5, 2.5, 1.5}[int(t)/100] }, noise)
	for k := 297; k < rows; k++ {
		r.cells[k].doubt = 1
	}
	got := r.fit().search().changes()
	if len(got) != 2 {
		t.Fatalf("%+v", got)
	}
	for i, want := range []Change{{Span: span.Span{From: 99.5}, Before: 2, After: 2.5}, {Span: span.Span{From: 299.5}, Before: 2.5, After: 1.5}} {
		if c := got[i]; c.Parameter != 0 || c.Drifts() || math.Abs(c.From-want.From) > 2 || math.Hypot(c.Before-want.Before, c.After-want.After) > 0.02 {
			t.Errorf("%+v, want %+v", c, want)
		}
	}
}
