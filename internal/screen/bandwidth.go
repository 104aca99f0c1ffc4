package screen

import (
	"math"
	"slices"
)

// The bandwidth is the one that maximises
//
//	mean over the varying terms of log(negligibleEffect + effect) + RowWeight·log(rows)
//
// where a term's effect is the energy that it alone explains, over the residual's. Noise in a term biases its coefficient
// by at most 1/effect, so the first part favours a narrow band. The variance goes as 1/(effect·rows), which a weight of 1 would minimise.
// A term can have its effect through its mean alone, so a band in which the fit is worse than Y's mean loses log(1 − R²).
const (
	// RowWeight is enough that the filter does not cut into the signal for nothing. The search for delays uses it too.
	RowWeight        = 0.4
	negligibleEffect = 0.05 // a term with no effect in any band does not influence the choice
	rowsPerColumn    = 3    // that fitting takes from the residual, since filtered rows are not independent
	leastFreedom     = 0.1  // the share of the rows that counts as left after that, however short the band
)

// Merit ranks the band, for a fit of the given columns.
func (b *Band) Merit(columns []int) float64 {
	fit := b.Sums.LeastSquares(columns)
	freedom := max(1-rowsPerColumn*float64(len(columns))/b.Sums.Rows, leastFreedom)
	varying := slices.ContainsFunc(columns, func(c int) bool { return !b.terms[c].Constant })
	total, terms := 0.0, 0.0
	for a, c := range columns {
		if !b.terms[c].Constant || !varying {
			total, terms = total+math.Log(negligibleEffect+freedom*fit.Effect(a)), terms+1
		}
	}
	return total/max(terms, 1) + RowWeight*math.Log(b.Sums.Rows) - math.Log(max(1-b.Sums.R2(fit.RSS), 1))
}

// Best returns the band of the highest merit.
func Best(bands []*Band, columns []int) *Band {
	chosen, most := bands[0], math.Inf(-1)
	for _, b := range bands {
		if merit := b.Merit(columns); merit > most {
			chosen, most = b, merit
		}
	}
	return chosen
}
