package regress

import (
	"math"
	"slices"

	"apefit/internal/moments"
	"apefit/internal/span"
)

// Trial is a plain least-squares fit of an equation's terms.
type Trial struct {
	Theta              []float64
	Variance, R2, Rows float64
}

// LeastSquares fits the blocks of a band that lie within spans. There may be none.
func LeastSquares(band *moments.Band, spans span.Set) Trial {
	if len(band.Blocks) == 0 {
		return Trial{Variance: math.Inf(1)}
	}
	width := band.Blocks[0].Width
	return canonical{width - 1, make([]float64, width), make([]float64, width)}.trial(band, spans)
}

// Refit is LeastSquares on other rows of the same equation, in the fit's band, stretches and canonical form. The trial's R2
// compares with Explained.
func (f *Fit) Refit(bands []*moments.Band) Trial {
	if f.Band >= len(bands) {
		return Trial{Variance: math.Inf(1)}
	}
	return f.form.trial(bands[f.Band], f.Used)
}

func (f canonical) trial(band *moments.Band, spans span.Set) Trial {
	blocks := slices.DeleteFunc(slices.Clone(band.Blocks), func(b *moments.Block) bool { return !spans.Contains(b.Middle()) || b.Overflowed() })
	if len(blocks) == 0 {
		return Trial{Variance: math.Inf(1)}
	}
	origin, y := f.unswapped().origin, len(f.origin)-1
	total := moments.Band{Origin: band.Origin, Blocks: []*moments.Block{moments.Total(blocks)}}
	sums := &total.About(origin, f.pivot).Blocks[0].Sums
	fit := sums.LeastSquares(sums.Terms())
	scale := f.given(fit.Weights(sums.Width))[y]
	return Trial{f.coefficients(plainPart(nil, sums, fit)), fit.RSS / sums.Rows / (scale * scale), f.explained(sums, y, fit.RSS), sums.Rows}
}
