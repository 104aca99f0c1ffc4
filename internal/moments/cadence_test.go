package moments_test

import (
	"math"
	"slices"
	"testing"

	"apefit/internal/moments"
)

func TestSlowRowsCountOnceEach(t *testing.T) {
	fast, slow := slices.Repeat([]float64{1}, 300), slices.Repeat([]float64{60}, 50)
	spans := slices.Concat(fast, slow, fast)
	bands := reduce(spans, func(*moments.FilterBank) {}, spans, spans)
	s := moments.Total(bands[0].Blocks)
	if s.Rows != 650 || s.Sum[0] != 600+50*60 || math.Abs(s.To-s.From-3600) > 1 {
		t.Errorf("%g rows from %g to %g add up to %g", s.Rows, s.From, s.To, s.Sum[0])
	}
}

func TestAFewLostRowsStayOnTheGrid(t *testing.T) {
	fast := slices.Repeat([]float64{1}, 300)
	spans := slices.Concat(fast, []float64{5}, fast)
	ones := slices.Repeat([]float64{1}, len(spans))
	if s := moments.Total(reduce(spans, func(*moments.FilterBank) {}, ones, ones)[0].Blocks); s.Rows != 605 || s.Spread(0) != 0 {
		t.Errorf("%g rows, in which a constant varies by %g", s.Rows, s.Spread(0))
	}
}
