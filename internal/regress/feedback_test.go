package regress

import (
	"math"
	"testing"
)

// With u = −y(t − δ), ẏ = (y + u)/δ to first order, whatever the plant.
func TestFeedbackArtefactIsAFastUnstablePole(t *testing.T) {
	const rows = 4000
	at := func(shift float64) []float64 {
		return column(rows, func(k int) float64 { return math.Sin((float64(k)-shift)/40) + math.Sin((float64(k)-shift)/97) })
	}
	rate := sum(1, at(-0.5), -1, at(0.5))
	for delay, want := range map[float64]float64{1: 1, 2: 0.5, 20: 0} {
		e := asGiven(given(1, "yuy", at(0), sum(-1, at(delay), 0, rate), rate))
		if got := e.feedbackArtefact(); math.Abs(got.theta-want) > 0.01 || got.column != 0 {
			t.Errorf("a delay of %g samples gives %+v, want the pole %g", delay, got, want)
		}
	}
}
