package moments

import (
	"gonum.org/v1/gonum/mat"

	"apefit/internal/kernel"
	"apefit/internal/numeric"
)

// Sums are second moments of rows z = (Φ, Y), as row-major Width×Width matrices.
type Sums struct {
	Width  int
	Rows   float64
	Sum    []float64 // Σ z_k
	Change []float64 // Σ (z_k − z_k−1)²
	Along  []float64 // Σ (z_k − z_k−1)·(d_k + d_k−1)/2, with d the column FilterBank.Derivative
	Gram   []float64 // Σ z_k z_kᵀ
	// Lagged is Σ z_k−L z_kᵀ, with L so large that the two rows share no sample. The first L rows of a segment pair with themselves.
	Lagged []float64
	// Rough is the Gram matrix of fourth differences, scaled to equal Gram for white sensor noise.
	Rough []float64

	before, net []float64 // Σ z_k−L and Σ (z_k − z_k−1), which it takes to move the origin
	all         []float64
}

// NewSums returns the sums of no rows.
func NewSums(width int) Sums { return sumsIn(make([]float64, sumsLen(width)), width) }

func sumsLen(width int) int { return width * (5 + 3*width) }

func sumsIn(all []float64, width int) Sums {
	square := width * width
	rest := all[5*width:]
	return Sums{
		Width: width, Sum: all[:width], Change: all[width : 2*width], Along: all[2*width : 3*width],
		before: all[3*width : 4*width], net: all[4*width : 5*width],
		Gram: rest[:square], Lagged: rest[square : 2*square], Rough: rest[2*square:], all: all,
	}
}

// Add adds the rows of other.
func (s *Sums) Add(other *Sums) { s.AddScaled(1, other) }

// AddScaled adds the rows of other with a weight.
func (s *Sums) AddScaled(weight float64, other *Sums) {
	s.Rows += weight * other.Rows
	kernel.AddScaled(s.all, s.all, weight, other.all)
}

// Energy returns Σ z² of one column.
func (s *Sums) Energy(i int) float64 { return s.Gram[i*s.Width+i] }

// Spread returns Σ (z − mean)² of one column.
func (s *Sums) Spread(i int) float64 { return max(0, s.Energy(i)-s.Sum[i]*s.Sum[i]/s.Rows) }

// Moves reports whether a column varies by more than rounding could.
func (s *Sums) Moves(i int) bool { return s.Spread(i) > 100*Precision*s.Energy(i) }

// Roughness returns the energy that a column would have if it were white noise with the same fourth differences.
func (s *Sums) Roughness(i int) float64 { return s.Rough[i*s.Width+i] }

// Terms returns the indices of the columns of Φ.
func (s *Sums) Terms() []int { return numeric.Indices(s.Width - 1) }

// GramOf returns the Gram matrix of some columns.
func (s *Sums) GramOf(columns []int) *mat.SymDense { return numeric.Gather(s.Gram, s.Width, columns) }

// Centred returns the sums of the rows less their mean. Only Rows and Gram are set.
func (s *Sums) Centred() *Sums {
	out := NewSums(s.Width)
	out.Rows = s.Rows
	for i, a := range s.Sum {
		for j, b := range s.Sum {
			if s.Moves(i) && s.Moves(j) {
				out.Gram[i*s.Width+j] = s.Gram[i*s.Width+j] - a*b/s.Rows
			}
		}
	}
	return &out
}

// Overflowed reports whether the sums are too large to be added to others.
func (s *Sums) Overflowed() bool {
	const largest = 1e290
	for i := range s.Width {
		if !(s.Energy(i) < largest) {
			return true
		}
	}
	return false
}
