package numeric

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Quadratic returns wᵀ·matrix·w, for a row-major square matrix.
func Quadratic(matrix, w []float64) float64 {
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

// MulRows returns the given rows of matrix·w, for a row-major square matrix.
func MulRows(matrix []float64, rows []int, w []float64) []float64 {
	out := make([]float64, len(rows))
	for a, i := range rows {
		for j, x := range w {
			out[a] += matrix[i*len(w)+j] * x
		}
	}
	return out
}

// Gather returns the rows and columns of a row-major symmetric matrix that belong to the given columns.
func Gather(matrix []float64, width int, columns []int) *mat.SymDense {
	out := mat.NewSymDense(len(columns), nil)
	for a, i := range columns {
		for b, j := range columns[:a+1] {
			out.SetSym(a, b, matrix[i*width+j])
		}
	}
	return out
}

// UnitScales returns the factors that give a Gram matrix a unit diagonal; 1 for an empty column.
func UnitScales(gram mat.Symmetric) []float64 {
	const largest = 1e150 // the product of two factors must not overflow
	scales := make([]float64, gram.SymmetricDim())
	for i := range scales {
		scales[i] = 1 / math.Sqrt(gram.At(i, i))
		if !(scales[i] > 0 && scales[i] < largest) {
			scales[i] = 1
		}
	}
	return scales
}

// Rescale returns D·m·D, with D = diag(scales).
func Rescale(m mat.Symmetric, scales []float64) *mat.SymDense {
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
	const leastRidge, mostRidge = 1e-13, 1e3 // from the rounding of a long sum, to more than any finite matrix needs
	scales := UnitScales(gram)
	unit := Rescale(gram, scales)
	var factor mat.Cholesky
	for ridge := leastRidge; ridge < mostRidge; ridge *= 100 {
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

// Invert returns the inverse of a Gram matrix, whatever the units of its columns. It never fails: a ridge at the level
// of rounding settles the directions that the matrix leaves open.
func Invert(gram mat.Symmetric) *mat.SymDense {
	factor, scales := factorize(gram)
	var inverse mat.SymDense
	_ = factor.InverseTo(&inverse) // the only error is a warning of poor condition, which is the caller's to judge
	return Rescale(&inverse, scales)
}

// Whitening returns W with W·gram·Wᵀ = I, and its inverse. Like Invert, it never fails.
func Whitening(gram mat.Symmetric) (white, colour *mat.Dense) {
	factor, scales := factorize(gram)
	var lower, inverse mat.TriDense
	factor.LTo(&lower)
	_ = inverse.InverseTri(&lower) // as in Invert
	white, colour = mat.DenseCopyOf(&inverse), mat.DenseCopyOf(&lower)
	white.Apply(func(_, j int, x float64) float64 { return x * scales[j] }, white)
	colour.Apply(func(i, _ int, x float64) float64 { return x / scales[i] }, colour)
	return white, colour
}
