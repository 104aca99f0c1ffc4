package change

import (
	"math"
	"math/rand/v2"
	"testing"

	"apefit/internal/dataset/datasettest"
	"apefit/internal/plant"
)

// The reference integrates the plant itself. Its output is linear in b and in the step of b, so the profile is exact.
func TestProfileGivesTheLikelihoodOfEachTime(t *testing.T) {
	run := func(b func(t float64) float64) *plant.Log {
		e := plant.Experiment{Rate: 100, Duration: 20, Command: plant.Tones(1, 0.1, 0.3, 0.7), Disturbance: b}
		e.Input, e.States = "u", []string{"y"}
		e.Rates = func(dx, x []float64, u, b float64) { dx[0] = b*u - x[0] }
		return e.Run()
	}
	step := func(at, before, after float64) func(float64) float64 {
		return func(t float64) float64 { return before + (after-before)*min(max((t-at)/0.01+0.5, 0), 1) }
	}
	log := run(step(8.005, 2, 2.4))
	log.AddNoise(rand.New(rand.NewPCG(1, 4)), "y", 0.01, 0)
	data := datasettest.Load(t, "states: {x: {initial: 0}}\nparameters: [b]\nequations: [der(x) = b*u - x, y = x]", log)
	shift, times := data.Logs[0].Segments[0].Shift, []float64{8.005, 6.005, 7.505, 9.005}
	var steps []pattern
	for _, at := range times {
		steps = append(steps, stepOf(0, at+shift))
	}
	all, err := excerpt{ctx: t.Context(), data: data}.profile(hypothesis{pattern: steps[0], values: []float64{1.9, 0.3}}, steps[1:])
	if err != nil || len(all) != len(times) {
		t.Fatal(all, err)
	}
	var squares []float64
	for k, h := range all {
		squares = append(squares, 0)
		for i, y := range run(step(times[k], h.values[0], h.values[0]+h.size())).Column("y") {
			squares[k] += math.Pow(log.Column("y")[i]-y, 2)
		}
		if got, want := h.cost/all[0].cost, squares[k]/squares[0]; math.Abs(got/want-1) > 0.01 {
			t.Errorf("a step at %g s costs %g times the true one, want %g", times[k], got, want)
		}
	}
	if h := likeliest(all); h.pattern != steps[0] || math.Hypot(h.values[0]-2, h.size()-0.4) > 0.005 {
		t.Errorf("the likeliest is %+v", h)
	}
}

func TestPosteriorOfAGaussianLikelihood(t *testing.T) {
	var grid []hypothesis
	for at := 0.0; at < 20; at += 0.1 {
		grid = append(grid, hypothesis{pattern: stepOf(0, at), cost: (at - 9) * (at - 9)})
	}
	// Four samples count as one, which doubles the deviation.
	when, median := posterior(grid, 4, func(position float64) float64 { return position + 100 })
	if math.Abs(median-9)+math.Abs(when.Median-109)+math.Abs(when.Earliest-105.08)+math.Abs(when.Latest-112.92) > 0.02 {
		t.Errorf("%+v, and the median %g", when, median)
	}
}
