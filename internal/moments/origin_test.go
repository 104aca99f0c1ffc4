package moments_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/moments"
	"apefit/internal/moments/momentstest"
)

// reduce returns the bands of one segment whose rows stand for the given spans.
func reduce(spans []float64, prepare func(*moments.FilterBank), columns ...[]float64) []*moments.Band {
	now := 0.0
	centres := momentstest.Column(len(spans), func(k int) float64 { now += spans[k]; return now - spans[k]/2 })
	bank := moments.NewFilterBank(len(columns), 1, 1<<20, 0)
	prepare(bank)
	bank.SetStep(1)
	bank.Add(centres, spans, columns)
	bank.Break()
	return bank.Bands
}

func plus(x []float64, offset float64) []float64 {
	x = slices.Clone(x)
	floats.AddConst(offset, x)
	return x
}

// Moving the origin and swapping the sums must equal summing columns that were moved and swapped, on uneven stamps too.
func TestAboutAgainstSummingAgain(t *testing.T) {
	const rows = 2000
	rng := rand.New(rand.NewPCG(1, 1))
	a, b, y := white(rng, rows), white(rng, rows), white(rng, rows)
	spans := momentstest.Column(rows, func(int) float64 { return 0.6 + 0.8*rng.Float64() })
	want := reduce(spans, func(*moments.FilterBank) {}, y, b, a)
	for _, offsets := range [][]float64{{3, -2, 5}, {3e7, -2, 5e6}} {
		bands := reduce(spans, func(f *moments.FilterBank) { f.Relative, f.Derivative = true, 0 }, plus(a, offsets[0]), plus(b, offsets[1]), plus(y, offsets[2]))
		for i, band := range bands[:5] {
			got, want := moments.Total(band.About(offsets, 0).Blocks), moments.Total(want[i].Blocks)
			flat := func(s *moments.Block) []float64 {
				return slices.Concat(s.Sum, s.Change, s.Along, s.Gram, s.Lagged, s.Rough)
			}
			if !floats.EqualApprox(flat(got), flat(want), 1e-5) {
				t.Errorf("band %d about %g is\n%.4g, want\n%.4g", i, offsets, flat(got), flat(want))
			}
		}
	}
}
