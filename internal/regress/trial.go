package regress

import (
	"slices"

	"apefit/internal/moments"
	"apefit/internal/span"
)

// Trial is a plain least-squares fit of an equation's terms.
type Trial struct {
	Theta []float64
	R2    float64 // compares with Fit.Explained
}

// Refit fits other rows of the same equation by least squares, in the fit's band, stretches and canonical form. The trial is
// zero if there are none.
func (f *Fit) Refit(bands []*moments.Band) Trial {
	if f.Band >= len(bands) {
		return Trial{}
	}
	return f.form.trial(bands[f.Band], f.Used)
}

func (f canonical) trial(band *moments.Band, spans span.Set) Trial {
	blocks := slices.DeleteFunc(slices.Clone(band.Blocks), func(b *moments.Block) bool { return !spans.Contains(b.Middle()) || b.Overflowed() })
	if len(blocks) == 0 {
		return Trial{}
	}
	origin, y := f.unswapped().origin, len(f.origin)-1
	total := moments.Band{Origin: band.Origin, Blocks: []*moments.Block{moments.Total(blocks)}}
	sums := &total.About(origin, f.pivot).Blocks[0].Sums
	fit := sums.LeastSquares(sums.Terms())
	return Trial{f.coefficients(plainPart(nil, sums, fit)), f.explained(sums, y, fit.RSS)}
}
