package cadence

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestQuantilesMatchSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var h Histogram
	var intervals []float64
	for range 3 {
		stamps := []float64{0}
		for range 2000 {
			intervals = append(intervals, 0.01*math.Exp(rng.NormFloat64()))
			stamps = append(stamps, stamps[len(stamps)-1]+intervals[len(intervals)-1])
		}
		h.Restart()
		h.Add(stamps[:700])
		h.Add(stamps[700:])
	}
	slices.Sort(intervals)
	for _, share := range []float64{0.1, 0.5, 0.95} {
		if got, want := h.Quantile(share), intervals[int(share*6000)]; math.Abs(got/want-1) > 0.03 {
			t.Errorf("quantile %g is %g, want %g", share, got, want)
		}
	}
}
