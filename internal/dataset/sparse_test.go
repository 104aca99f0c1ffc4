package dataset_test

import (
	"math"
	"testing"

	"apefit/internal/plant"
	"apefit/internal/span"
)

// logAt returns the columns t, u and y at the given stamps.
func logAt(stamps []float64, u, y func(t float64) float64) *plant.Log {
	log := &plant.Log{Names: []string{"t", "u", "y"}, Columns: [][]float64{stamps, nil, nil}}
	for _, t := range stamps {
		log.Columns[1], log.Columns[2] = append(log.Columns[1], u(t)), append(log.Columns[2], y(t))
	}
	return log
}

// stampsOf takes pairs of a count and an interval.
func stampsOf(runs ...float64) (stamps []float64) {
	now := 0.0
	for i := 0; i < len(runs); i += 2 {
		for range int(runs[i]) {
			now += runs[i+1]
			stamps = append(stamps, now)
		}
	}
	return stamps
}

const sparseSpec = "parameters: [a]\nequations: der(y) = a*u\ntime: {column: t, unit: s}\n"

func TestSlowRowsAreDataOnlyIfRegularAndResolved(t *testing.T) {
	drift, swing := func(t float64) float64 { return math.Sin(t / 2000) }, func(t float64) float64 { return math.Sin(t / 25) }
	for name, c := range map[string]struct {
		stamps   []float64
		y        func(float64) float64
		segments int
	}{
		"a rest logged once a minute": {stampsOf(2000, 1, 40, 60, 1, 24, 2000, 1), drift, 1},
		"motion logged as slowly":     {stampsOf(2000, 1, 40, 60, 2000, 1), swing, 41},
		"a link that fails":           {stampsOf(2000, 1, 1, 60, 1, 20, 1, 90, 1, 35, 1, 70, 2000, 1), drift, 6},
		"one gap":                     {stampsOf(2000, 1, 1, 60, 2000, 1), drift, 2},
	} {
		if got := len(load(t, sparseSpec, logAt(c.stamps, drift, c.y)).Logs[0].Segments); got != c.segments {
			t.Errorf("%s: %d segments, want %d", name, got, c.segments)
		}
	}
}

func TestEmptyCellsOfACommandAreLevelsOnlyIfItIsLoggedOnChange(t *testing.T) {
	empty := func(t float64) bool { return t > 1000 && t < 1400 }
	for name, c := range map[string]struct {
		u    func(t float64) float64
		kept int
	}{
		"a ramp, a stop and a ramp": {func(t float64) float64 { return map[bool]float64{true: t}[t != 1000] }, 3000},
		"a ramp that pauses":        {func(t float64) float64 { return min(t, 1000) + max(t-1399, 0) }, 3000},
		"a tone that drops out":     {func(t float64) float64 { return math.Sin(t / 140) }, 2601},
		"steps that drop out":       {func(t float64) float64 { return math.Floor(t / 250) }, 2601},
	} {
		u := func(t float64) float64 {
			if empty(t) {
				return math.NaN()
			}
			return c.u(t)
		}
		spec := sparseSpec + "signals: {u: {hold: true}}\nestimator: {outliers: false}"
		if got := load(t, spec, logAt(stampsOf(3000, 1), u, math.Sqrt)).Kept(); got != c.kept {
			t.Errorf("%s: %d rows are kept, want %d", name, got, c.kept)
		}
	}
}

func TestRowsInSpansAreCountedOnUnevenStamps(t *testing.T) {
	data := load(t, sparseSpec, logAt(stampsOf(100, 1, 100, 2, 1, 500, 100, 1), math.Sqrt, math.Sqrt))
	// Concatenated time is 1…100, 102…300 and, after the gap, 301…401.
	if got, err := data.RowsIn(span.Set{{From: -5, To: 10.5}, {From: 90.5, To: 121}, {From: 291, To: 310.5}}); got != 10+(10+10)+(5+10) || err != nil {
		t.Errorf("%d rows, %v", got, err)
	}
}
