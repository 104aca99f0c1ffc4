package span

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// Spans with whole ends are checked against plain loops, at every half step.
func TestSetAgainstBruteForce(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 200 {
		spans := make([]Span, rng.IntN(8))
		for i := range spans {
			from := float64(rng.IntN(40))
			spans[i] = Span{from, from + float64(1+rng.IntN(6))}
		}
		near := func(x, margin float64) bool {
			return slices.ContainsFunc(spans, func(s Span) bool { return s.From-margin <= x && x <= s.To+margin })
		}
		set, length := Union(spans), 0.0
		for x := -3.5; x < 50; x++ {
			if near(x, 0) {
				length++
			}
			all, some := near(x, 0) && near(x+1, 0) && near(x+2, 0), near(x, 0) || near(x+1, 0) || near(x+2, 0)
			got := [5]bool{set.Contains(x), set.Complement().Contains(x), set.Padded(2).Contains(x), set.Covers(x, x+2), set.Touches(x, x+2)}
			if want := [5]bool{near(x, 0), !near(x, 0), near(x, 2), all, some}; got != want {
				t.Fatalf("%v at %g: contains, complement, padded, covers and touches are %v, want %v", spans, x, got, want)
			}
		}
		if set.Length() != length {
			t.Fatalf("%v has the length %g, want %g", spans, set.Length(), length)
		}
	}
}
