package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/moments"
)

// precision is the smallest share of Y's energy that second moments can resolve as a residual.
const precision = 1e-14

// squares is a least-squares fit of Y on some columns of Φ.
type squares struct {
	columns []int
	theta   []float64
	inverse *mat.SymDense // of the columns' Gram matrix; nil if there are no columns
	rss     float64
}

// leastSquares never fails: a ridge at the level of rounding settles directions that the sums leave open.
func leastSquares(s *moments.Sums, columns []int) squares {
	fit := squares{columns: columns, theta: make([]float64, len(columns))}
	if len(columns) > 0 {
		fit.inverse = invert(gather(s.Gram, s.Width, columns))
		y := s.Width - 1
		for a := range columns {
			for b, j := range columns {
				fit.theta[a] += fit.inverse.At(a, b) * s.Gram[j*s.Width+y]
			}
		}
		// One step of refinement removes the ridge's bias and the rounding of the explicit inverse.
		slack := multiply(s.Gram, s.Width, columns, fit.residualWeights(s.Width))
		for a := range columns {
			for b := range columns {
				fit.theta[a] += fit.inverse.At(a, b) * slack[b]
			}
		}
	}
	fit.rss = residualEnergy(s, fit.residualWeights(s.Width))
	return fit
}

// residualWeights returns w such that w·z = Y − Φθ.
func (f *squares) residualWeights(width int) []float64 {
	w := make([]float64, width)
	for a, i := range f.columns {
		w[i] = -f.theta[a]
	}
	w[width-1] = 1
	return w
}

// effect returns the energy of what only the a-th column explains, over that of the residual. Since noise in that
// column would be part of the residual, 1/effect bounds the relative bias that it can cause.
func (f *squares) effect(a int) float64 {
	return f.theta[a] * f.theta[a] / f.inverse.At(a, a) / f.rss
}

func residualEnergy(s *moments.Sums, w []float64) float64 {
	size := 0.0
	for i, x := range w {
		size += x * x * s.Energy(i)
	}
	return max(quadratic(s.Gram, w), precision*size, math.SmallestNonzeroFloat64/precision/precision)
}

func quadratic(matrix, w []float64) float64 {
	total := 0.0
	for i, x := range w {
		row := 0.0
		for j, y := range w {
			row += matrix[i*len(w)+j] * y
		}
		total += x * row
	}
	return total
}

// multiply returns the given rows of matrix·w.
func multiply(matrix []float64, width int, rows []int, w []float64) []float64 {
	out := make([]float64, len(rows))
	for a, i := range rows {
		for j, x := range w {
			out[a] += matrix[i*width+j] * x
		}
	}
	return out
}

// gather returns the part of a symmetric matrix that belongs to the columns.
func gather(matrix []float64, width int, columns []int) *mat.SymDense {
	out := mat.NewSymDense(len(columns), nil)
	for a, i := range columns {
		for b, j := range columns[:a+1] {
			out.SetSym(a, b, matrix[i*width+j])
		}
	}
	return out
}

// unitScales returns the factors that give a Gram matrix a unit diagonal; 1 for an empty column.
func unitScales(gram mat.Symmetric) []float64 {
	scales := make([]float64, gram.SymmetricDim())
	for i := range scales {
		if scales[i] = 1 / math.Sqrt(gram.At(i, i)); !(scales[i] > 0 && scales[i] < 1e150) {
			scales[i] = 1
		}
	}
	return scales
}

func rescale(m mat.Symmetric, scales []float64) *mat.SymDense {
	out := mat.NewSymDense(len(scales), nil)
	for i, a := range scales {
		for j, b := range scales[:i+1] {
			out.SetSym(i, j, a*m.At(i, j)*b)
		}
	}
	return out
}

// factorize returns the Cholesky factor of a Gram matrix at unit diagonal, with the least ridge that it takes.
func factorize(gram mat.Symmetric) (*mat.Cholesky, []float64) {
	scales := unitScales(gram)
	unit := rescale(gram, scales)
	var factor mat.Cholesky
	for ridge := 1e-13; ridge < 1e3; ridge *= 100 {
		for i := range scales {
			unit.SetSym(i, i, 1+ridge)
		}
		if factor.Factorize(unit) {
			return &factor, scales
		}
	}
	factor.Factorize(mat.NewDiagDense(len(scales), slices.Repeat([]float64{1}, len(scales)))) // the sums overflowed
	return &factor, scales
}

func invert(gram mat.Symmetric) *mat.SymDense {
	factor, scales := factorize(gram)
	var inverse mat.SymDense
	_ = factor.InverseTo(&inverse) // the only error is a warning of poor condition, which the verdict deals with
	return rescale(&inverse, scales)
}

// centred returns the sums of the rows less their mean. Only Gram is meaningful.
func centred(s *moments.Sums) *moments.Sums {
	out := moments.NewSums(s.Width)
	out.Rows = s.Rows
	for i, a := range s.Sum {
		for j, b := range s.Sum {
			if moves(s, i) && moves(s, j) {
				out.Gram[i*s.Width+j] = s.Gram[i*s.Width+j] - a*b/s.Rows
			}
		}
	}
	return &out
}

func moves(s *moments.Sums, i int) bool { return s.Spread(i) > 100*precision*s.Energy(i) }

// determination is R². Where Y is constant, it is taken about zero.
func determination(s *moments.Sums, rss float64) float64 {
	y := s.Width - 1
	if s.Spread(y) < 1e-6*s.Energy(y) {
		return 1 - rss/s.Energy(y)
	}
	return 1 - rss/s.Spread(y)
}

func count(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

// quantile returns the value below which the given share of the values lies.
func quantile(values []float64, share float64) float64 {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[int(share*float64(len(sorted)-1)+0.5)]
}
