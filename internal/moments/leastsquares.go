package moments

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/numeric"
)

// Precision is the smallest share of a column's energy that second moments can resolve.
const Precision = 1e-14

// Solution is a fit of Y on some columns of Φ.
type Solution struct {
	Columns []int
	Theta   []float64     // one for each of Columns
	Inverse *mat.SymDense // of the columns' Gram matrix; nil if there are no columns
	RSS     float64       // Σ (Y − Φθ)²
}

// LeastSquares solves the normal equations for the given columns. It never fails: see numeric.Invert.
func (s *Sums) LeastSquares(columns []int) Solution {
	fit := Solution{Columns: columns, Theta: make([]float64, len(columns))}
	if len(columns) > 0 {
		fit.Inverse = numeric.Invert(s.GramOf(columns))
		// The second round is iterative refinement: it removes the ridge's bias and the rounding of the explicit inverse.
		for range 2 {
			slack := numeric.MulRows(s.Gram, columns, fit.Weights(s.Width))
			for a := range columns {
				for b := range columns {
					fit.Theta[a] += fit.Inverse.At(a, b) * slack[b]
				}
			}
		}
	}
	fit.RSS = s.ResidualEnergy(fit.Weights(s.Width))
	return fit
}

// Weights returns w such that w·z = Y − Φθ, for rows z of the given width.
func (f *Solution) Weights(width int) []float64 {
	w := make([]float64, width)
	for a, i := range f.Columns {
		w[i] = -f.Theta[a]
	}
	w[width-1] = 1
	return w
}

// Effect returns by how much of itself the RSS would grow without the a-th of the columns: θ²/(Inverse[a,a]·RSS).
// Noise in that column would be part of the residual, so 1/Effect bounds the relative bias that it can cause.
func (f *Solution) Effect(a int) float64 {
	return f.Theta[a] * f.Theta[a] / f.Inverse.At(a, a) / f.RSS
}

// ResidualEnergy returns Σ (w·z)², or the least that rounding lets the sums resolve. It is never 0.
func (s *Sums) ResidualEnergy(w []float64) float64 {
	size := 0.0
	for i, x := range w {
		size += x * x * s.Energy(i)
	}
	return max(numeric.Quadratic(s.Gram, w), Precision*size, math.SmallestNonzeroFloat64/Precision/Precision)
}

// R2 returns the share of Y's variation that a fit with the given RSS explains. Where Y is constant, it is taken about zero.
func (s *Sums) R2(rss float64) float64 {
	const constant = 1e-6 // of Y's energy
	y := s.Width - 1
	if s.Spread(y) < constant*s.Energy(y) {
		return 1 - rss/s.Energy(y)
	}
	return 1 - rss/s.Spread(y)
}
