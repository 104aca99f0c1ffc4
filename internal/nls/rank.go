package nls

import (
	"cmp"
	"math"
	"slices"

	"apefit/internal/numeric"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Rounding is the singular value, of a Jacobian whose columns have unit length, below which a direction is lost: its square
// is near the least that a Gram matrix of doubles can resolve.
const Rounding = 1e-6

// Blur is the angle by which rounding may turn a space, where a direction lies close to being lost.
const Blur = 1e-4

// Space is the set of linear functions of x that a problem determines: the row space of its Jacobian.
// The zero value determines nothing.
type Space struct {
	scales []float64  // x is measured in these units
	basis  *mat.Dense // orthonormal columns; nil if there are none
}

// NewSpace returns the directions in which a Gram matrix JᵀJ, with x in the given units, has a singular value of J above least.
func NewSpace(gram mat.Symmetric, scales []float64, least float64) Space {
	n := len(scales)
	var eigen mat.EigenSym
	if !eigen.Factorize(numeric.Rescale(gram, scales), true) {
		return Space{scales: scales}
	}
	first := 0
	for values := eigen.Values(nil); first < n && !(values[first] > least*least); {
		first++
	}
	if first == n {
		return Space{scales: scales}
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	return Space{scales, mat.DenseCopyOf(vectors.Slice(0, n, first, n))}
}

// Spanned returns the space of the given gradients. Each counts alike, however long it is. Two that are less than
// about least radians apart are one direction.
func Spanned(gradients [][]float64, scales []float64, least float64) Space {
	gram := mat.NewSymDense(len(scales), nil)
	for _, g := range gradients {
		if length := floats.Norm(floats.MulTo(make([]float64, len(g)), g, scales), 2); length > 0 {
			gram.SymRankOne(gram, 1/length/length, mat.NewVecDense(len(g), g))
		}
	}
	return NewSpace(gram, scales, least)
}

// With returns the space widened by some gradients, as far as they lie more than about least radians outside it.
func (s Space) With(gradients [][]float64, least float64) Space {
	if len(gradients) == 0 {
		return s
	}
	return Spanned(append(s.Gradients(), gradients...), s.scales, least)
}

// Exceeding returns the part of the space in which one Gram matrix exceeds another.
func (s Space) Exceeding(gram, other mat.Symmetric) Space {
	if s.basis == nil {
		return s
	}
	var excess, reduced, vectors mat.Dense
	excess.Sub(gram, other)
	reduced.Product(s.Basis().T(), &excess, s.Basis())
	within := NewSpace(mat.NewSymDense(s.Rank(), reduced.RawMatrix().Data), slices.Repeat([]float64{1}, s.Rank()), 0)
	if within.basis == nil {
		return Space{scales: s.scales}
	}
	vectors.Mul(s.basis, within.basis)
	return Space{s.scales, &vectors}
}

// Basis returns steps of x that span the space, as columns. It is nil for the zero space.
func (s Space) Basis() *mat.Dense {
	if s.basis == nil {
		return nil
	}
	var basis mat.Dense
	basis.Mul(mat.NewDiagDense(len(s.scales), s.scales), s.basis)
	return &basis
}

// Rank returns the number of independent functions.
func (s Space) Rank() int {
	if s.basis == nil {
		return 0
	}
	return s.basis.RawMatrix().Cols
}

// Gradients returns a basis.
func (s Space) Gradients() [][]float64 {
	var all [][]float64
	for k := range s.Rank() {
		g := mat.Col(nil, k, s.basis)
		floats.Div(g, s.scales)
		all = append(all, g)
	}
	return all
}

// Outside returns the sine of the angle between a gradient and the space: 0 for a function that is determined.
func (s Space) Outside(gradient []float64) float64 {
	if floats.Norm(gradient, 1) == 0 {
		return 0
	}
	if s.basis == nil {
		return 1
	}
	scaled := mat.NewVecDense(len(gradient), floats.MulTo(make([]float64, len(gradient)), gradient, s.scales))
	var within, rest mat.VecDense
	within.MulVec(s.basis.T(), scaled)
	rest.MulVec(s.basis, &within)
	rest.SubVec(scaled, &rest)
	return rest.Norm(2) / scaled.Norm(2)
}

// Contains reports whether the function with this gradient is determined.
func (s Space) Contains(gradient []float64) bool {
	return s.Outside(gradient) <= Blur
}

// Inverse returns the inverse of an information matrix within the space, which is 0 outside it.
func (s Space) Inverse(information mat.Symmetric) *mat.Dense {
	n := information.SymmetricDim()
	inverse := mat.NewDense(n, n, nil)
	if basis := s.Basis(); basis != nil {
		var reduced mat.Dense
		reduced.Product(basis.T(), information, basis)
		inverse.Product(basis, numeric.Invert(mat.NewSymDense(s.Rank(), reduced.RawMatrix().Data)), basis.T())
	}
	return inverse
}

// Combinations returns the simplest gradients that span the space, apart from those of single unknowns: the rows of its
// reduced echelon form, each of which begins with a 1.
func (s Space) Combinations() [][]float64 {
	const negligible = 1e-4
	var rows [][]float64
	for k := range s.Rank() {
		rows = append(rows, mat.Col(nil, k, s.basis))
	}
	done := 0
	for column := 0; column < len(s.scales) && done < len(rows); column++ {
		for k := done + 1; k < len(rows); k++ {
			if math.Abs(rows[k][column]) > math.Abs(rows[done][column]) {
				rows[k], rows[done] = rows[done], rows[k]
			}
		}
		if pivot := rows[done]; math.Abs(pivot[column]) > negligible {
			floats.Scale(1/pivot[column], pivot)
			for k, row := range rows {
				if k != done {
					floats.AddScaled(row, -row[column], pivot)
				}
			}
			done++
		}
	}
	var combinations [][]float64
	for _, row := range rows[:done] {
		first, entries := 0.0, 0
		for i, x := range row {
			row[i] = 0
			if math.Abs(x) > negligible {
				row[i], entries = x/s.scales[i], entries+1
				first = cmp.Or(first, row[i])
			}
		}
		if entries > 1 {
			floats.Scale(1/first, row)
			combinations = append(combinations, row)
		}
	}
	return combinations
}
