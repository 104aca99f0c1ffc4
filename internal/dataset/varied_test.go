package dataset_test

import (
	"math"
	"testing"

	"apefit/internal/dataset"
	"apefit/internal/expr"
	"apefit/internal/span"
)

func TestVariedLogKeepsItsStoredValuesBesideTheRamps(t *testing.T) {
	data, err := loadFiles(t, `equations: 1 = a*BAT.Curr*param("MASS")`, dataFlash("MASS", 1.5), dataFlash("MASS", 8.0))
	if err != nil {
		t.Fatal(err)
	}
	first := data.Logs[1].Segments[0]
	after := func(samples float64) float64 { return first.Start + first.Shift + 0.01*samples }
	varied := data.Varied(1, []float64{3}, []dataset.Ramp{
		{Span: span.Span{From: after(44.5), To: after(44.5)}}, {Span: span.Span{From: after(0), To: after(59)}},
	})
	// Of 60 samples, a quarter follow the step, and the ramp is half way on average.
	got, start, err := varied.Measure(t.Context(), dataset.Setting{Unknowns: []float64{3, 4, -1}}, []*expr.Node{varied.Model.Equations[0].Right})
	if err != nil {
		t.Fatal(err)
	}
	if want := (3 + 4*0.25 - 0.5) * 2 * 8; math.Abs(got[0].Mean-want) > 1e-6 || math.Abs(start[0]-3*2*8) > 1e-6 {
		t.Errorf("the side starts at %g with a mean of %g, want 48 and %g", start[0], got[0].Mean, want)
	}
}
