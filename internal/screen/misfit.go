package screen

import (
	"slices"

	"apefit/internal/moments"
)

const (
	// beyondOwnNoise is the misfit below which terms of Y's own sensor explain more than noise: low-passed noise alone leaves ÿ = −k·y a misfit near 0.45.
	beyondOwnNoise = 0.25
	// beyondChance is the share of the residual that the other sensors' terms must leave, at most, to explain anything.
	beyondChance = 0.75
	// rowsPerTerm is what each term, and the mean, may take from the residual by chance in filtered rows.
	rowsPerTerm = 4
)

// Misfit returns 1 − R² of a fit with a free mean, adjusted for its degrees of freedom, and whether that fit explains more than noise could.
func (e Equation) Misfit(s *moments.Sums) (share float64, explains bool) {
	n := len(e.Terms)
	s = s.Centred()
	freedom := s.Rows - rowsPerTerm*float64(n+1)
	if freedom <= 0 || s.Energy(n) == 0 {
		return 1, false
	}
	own := slices.DeleteFunc(s.Terms(), func(c int) bool { return e.Terms[c].Exogenous })
	rss := s.LeastSquares(s.Terms()).RSS * s.Rows / freedom
	share = rss / s.Energy(n)
	return min(share, 1), share < beyondOwnNoise || rss < beyondChance*s.LeastSquares(own).RSS
}
