package dataset_test

import (
	"math"
	"slices"
	"testing"

	"apefit/internal/dataset"
	"apefit/internal/dataset/datasettest"
	"apefit/internal/plant"
	"apefit/internal/span"
)

var load = datasettest.Load

func TestAStaircaseIsToldFromAFineCurve(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		command func(k float64) float64 // of the first 200 samples in 200,000
		want    bool
	}{
		"one step":       {func(float64) float64 { return 1 }, true},
		"a coarse curve": {func(k float64) float64 { return math.Sin(math.Pi * k / 30) }, true},
		"a fine curve":   {func(k float64) float64 { return math.Sin(math.Pi * k / 200) }, false},
	} {
		log := &plant.Log{Names: []string{"t", "u"}, Columns: [][]float64{make([]float64, 200000), make([]float64, 200000)}}
		for k := range log.Columns[0] {
			log.Columns[0][k] = float64(k) / 1000
			if k < 200 {
				log.Columns[1][k] = c.command(float64(k))
			}
		}
		data := load(t, "parameters: [a]\nequations: der(u) = a*u", log)
		if column := data.Logs[0].Columns[0]; column.IsStaircase() != c.want {
			t.Errorf("%s: a staircase is %t, with %+v", name, !c.want, column.Roughness)
		}
	}
}

func TestSegmentsEndAtGapsAndWhereAndKnowTheirLog(t *testing.T) {
	ramp := func(keep func(k int) bool) *plant.Log {
		log := &plant.Log{Names: []string{"t", "u"}, Columns: make([][]float64, 2)}
		for k := range 10000 {
			if keep(k) {
				log.Columns[0], log.Columns[1] = append(log.Columns[0], float64(k)), append(log.Columns[1], float64(k))
			}
		}
		return log
	}
	data := load(t, "parameters: [a]\nequations: der(u) = a\ntime: {column: t, unit: s}\nwhere: u < 5000 or u >= 9000", ramp(func(k int) bool { return k < 100 || k >= 200 }), ramp(func(k int) bool { return k >= 9500 }))
	first := data.Logs[0]
	want := []dataset.Segment{{Row: 0, Rows: 100, Start: 0, End: 99, Shift: 1}, {Row: 100, Rows: 4800, Start: 200, End: 4999, Shift: -99}, {Row: 8900, Rows: 1000, Start: 9000, End: 9999, Shift: -4099}}
	if !slices.Equal(first.Segments, want) || first.Rejected != 4000 || !slices.Equal(first.Holes, []dataset.Hole{{Start: 99, End: 200}}) || data.Kept() != 6400 {
		t.Errorf("segments %v, holes %v, %d rows rejected and %d kept", first.Segments, first.Holes, first.Rejected, data.Kept())
	}
	located := data.Locate(span.Set{{From: 51, To: 151}, {From: 5801, To: 5911}})
	if want := []dataset.Span{{Log: 0, Start: 50, End: 250}, {Log: 0, Start: 9900, End: 9999}, {Log: 1, Start: 9500, End: 9510}}; !slices.Equal(located, want) {
		t.Errorf("the spans lie at %v", located)
	}
	if log, time := data.At(5911); log.Index != 1 || time != 9510 {
		t.Errorf("the instant lies at %g s of log %d", time, log.Index)
	}
}
