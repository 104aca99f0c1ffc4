package online

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/change"
	"apefit/internal/dataset/datasettest"
	"apefit/internal/estimate"
	"apefit/internal/plant"
	"apefit/internal/span"
	"apefit/nbe"
)

// replay returns every row of the NBE on 40 s of a spring whose gain falls from 3 to the given value halfway.
func replay(t *testing.T, spec string, gain float64, options Options) (all Trajectory, result *Result) {
	t.Helper()
	command := plant.Tones(1, 0.2, 0.5, 1.1)
	log := plant.Experiment{Plant: plant.Spring(3, 2, 20, 0, 0), Rate: 100, Duration: 40, Command: command, Disturbance: func(t float64) float64 {
		return (gain - 3) * command(t) * min(math.Floor(t/20), 1)
	}}.Run()
	data := datasettest.Load(t, spec+"\nestimator: {objective: equation}", log)
	found, err := estimate.Find(t.Context(), data, estimate.Options{})
	if err != nil {
		t.Fatal(err)
	}
	all.Theta = make([][]float64, data.Parameters)
	options.Runs = []Run{{Method: nbe.NBE, Write: func(rows *Trajectory) error {
		for i, column := range columnsOf(&all) {
			*column = append(*column, *columnsOf(rows)[i]...)
		}
		return nil
	}}}
	if result, err = Replay(data, found, options); err != nil {
		t.Fatal(err)
	}
	return all, result
}

const spring = "parameters: [b, c, k]\nequations: der(v) = b*u - c*v - k*y"

func TestReplayEndsAtThePlantHoweverItIsWritten(t *testing.T) {
	for spec, truth := range map[string][]float64{
		spring: {3, 2, 20},
		"parameters: [m, c, k]\nequations: der(v) = (u - c*v - k*y)/m":             {1.0 / 3, 2.0 / 3, 20.0 / 3},
		"parameters: [b, c, k, d]\nequations: der(v) = b*u - c*v - k*(y + 50) + d": {3, 2, 20, 1000},
	} {
		if _, result := replay(t, spec, 3, Options{}); !floats.EqualApprox(result.Finals[0], truth, 1e-3) {
			t.Errorf("%s ends at %g, want %g", spec, result.Finals[0], truth)
		}
	}
}

func TestThinnedAndConcurrentRowsAreThoseOfThePlainReplay(t *testing.T) {
	all, _ := replay(t, spring, 3, Options{})
	thinned, _ := replay(t, spring, 3, Options{Every: 0.7, Concurrent: true})
	var want Trajectory
	var indices []int
	for k := range all.Time {
		if k%70 == 0 || k == len(all.Time)-1 {
			indices = append(indices, k)
		}
	}
	want.Theta = make([][]float64, len(all.Theta))
	for i, column := range columnsOf(&want) {
		for _, k := range indices {
			*column = append(*column, (*columnsOf(&all)[i])[k])
		}
		if got := *columnsOf(&thinned)[i]; !slices.Equal(got, *column) {
			t.Fatalf("column %d is %g, want %g", i, got, *column)
		}
	}
}

func TestRestartLetsTheEstimatorFollowAStep(t *testing.T) {
	_, plain := replay(t, spring, 2, Options{})
	_, restarted := replay(t, spring, 2, Options{Changes: []change.Change{{Span: span.Span{From: 20, To: 20}}}})
	if !floats.EqualApprox(restarted.Finals[0], []float64{2, 2, 20}, 2e-3) || plain.Finals[0][0] < 2.05 {
		t.Errorf("it ends at %g, and without the restart at %g", restarted.Finals[0], plain.Finals[0])
	}
}

func TestWindowsLieInOrderAndReachTheirLevel(t *testing.T) {
	var windows []Window
	_, result := replay(t, spring, 3, Options{Window: func(w Window) error {
		windows = append(windows, w)
		return nil
	}})
	if len(windows) < 4 || len(windows) != result.Count {
		t.Fatalf("%d windows were passed on, and %d counted", len(windows), result.Count)
	}
	for i, w := range windows {
		if w.Alpha < result.Alpha || i > 0 && w.Start < windows[i-1].End || math.Abs(float64(w.Samples)-100*(w.End-w.Start)) > 1.5 {
			t.Errorf("window %d is %+v, at a level of %g", i, w, result.Alpha)
		}
	}
}
