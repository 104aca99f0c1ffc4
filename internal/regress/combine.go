package regress

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/numeric"
)

// confidence is the probability with which an interval holds the truth.
const confidence = 0.95

// onParameters returns T such that the equation determines T·Θ: one row for each excited column.
func (e *equation) onParameters(rows *mat.Dense, parameters int) *mat.Dense {
	t := mat.NewDense(len(e.verdict.Excited), parameters, nil)
	for c, term := range e.Terms {
		t.SetCol(term.Parameter, mat.Col(nil, c, rows))
	}
	return t
}

// combine minimises Σ (T·Θ − θ)ᵀ·G·(T·Θ − θ)/σ² over the equations, where θ is an equation's values, G its Gram matrix
// and σ² the variance of its residual. It works on the square root of that sum, by QR: beside a large offset, the
// information about Θ itself is singular to rounding.
func (r *Result) combine(equations []*equation) {
	n := len(r.Theta)
	fitted := slices.DeleteFunc(slices.Clone(equations), func(e *equation) bool { return len(e.verdict.Excited) == 0 })
	if len(fitted) == 0 {
		return
	}
	var design, target []float64
	var whitenings []*mat.Dense // turn an equation's score into the error of its rows of the target
	for _, e := range fitted {
		white, colour := numeric.Whitening(e.part.sums.GramOf(e.part.Columns))
		white.Scale(1/math.Sqrt(e.part.variance()), white)
		colour.Scale(1/math.Sqrt(e.part.variance()), colour)
		var rows mat.Dense
		var values mat.VecDense
		rows.Mul(colour.T(), e.onParameters(e.combinations, n))
		values.MulVec(colour.T(), mat.NewVecDense(len(e.values), e.values))
		design, target, whitenings = append(design, rows.RawMatrix().Data...), append(target, values.RawVector().Data...), append(whitenings, white)
	}
	root, scales := mat.NewDense(len(target), n, design), make([]float64, n)
	for j := range scales {
		scales[j] = 1 / cmp.Or(mat.Norm(root.ColView(j), 2), 1)
	}
	r.determined, r.scales = determinedSpace(fitted, scales), scales
	for j := range n {
		r.Identified[j] = r.Determines(unit(n, j))
	}

	// The pseudo-inverse of the root within the determined space.
	var basis, reduced, solved, inverse mat.Dense
	basis.Mul(mat.NewDiagDense(n, scales), r.determined)
	reduced.Mul(root, &basis)
	var qr mat.QR
	qr.Factorize(&reduced)
	_ = qr.SolveTo(&solved, false, mat.NewDiagDense(len(target), slices.Repeat([]float64{1}, len(target)))) // the verdict has judged the condition
	inverse.Mul(&basis, &solved)

	theta := mat.NewVecDense(n, r.Theta)
	for range 2 { // the second round refines
		var miss, step mat.VecDense
		miss.MulVec(root, theta)
		miss.SubVec(mat.NewVecDense(len(target), target), &miss)
		step.MulVec(&inverse, &miss)
		theta.AddVec(theta, &step)
	}
	var parts []*part
	var gains []mat.Matrix
	from := 0
	for i, e := range fitted {
		gain := new(mat.Dense)
		gain.Mul(inverse.Slice(0, n, from, from+len(e.values)), whitenings[i])
		parts, gains, from = append(parts, e.part), append(gains, gain), from+len(e.values)
	}
	errors := sandwich(parts, gains)
	r.Covariance, r.freedom = errors.covariance, errors.freedom
}

// determinedSpace returns an orthonormal basis, in scaled parameters, of the combinations that some equation determines.
func determinedSpace(equations []*equation, scales []float64) *mat.Dense {
	// Two equations that find the same relation find it with slightly different numbers; that is no new direction.
	const distinct = 0.02
	n := len(scales)
	projectors := mat.NewSymDense(n, nil)
	for _, e := range equations {
		var scaled, vectors mat.Dense
		scaled.Mul(e.onParameters(e.tied, n), mat.NewDiagDense(n, scales))
		for a := range e.verdict.Excited {
			row := scaled.RowView(a).(*mat.VecDense)
			row.ScaleVec(1/mat.Norm(row, 2), row)
		}
		var qr mat.QR
		qr.Factorize(scaled.T())
		qr.QTo(&vectors)
		projectors.SymRankK(projectors, 1, vectors.Slice(0, n, 0, len(e.verdict.Excited)))
	}
	var eigen mat.EigenSym
	var vectors mat.Dense
	eigen.Factorize(projectors, true)
	eigen.VectorsTo(&vectors)
	first := 0
	for values := eigen.Values(nil); values[first] < distinct*distinct; {
		first++
	}
	return mat.DenseCopyOf(vectors.Slice(0, n, first, n))
}

// Determines reports whether the log determines gradient·Θ.
func (r *Result) Determines(gradient []float64) bool {
	if r.determined == nil {
		return floats.Norm(gradient, 1) == 0
	}
	var scaled, within mat.VecDense
	scaled.MulElemVec(mat.NewVecDense(len(gradient), gradient), mat.NewVecDense(len(gradient), r.scales))
	within.MulVec(r.determined.T(), &scaled)
	return mat.Dot(&within, &within) >= (1-1e-8)*mat.Dot(&scaled, &scaled)
}

// Error returns the standard error of gradient·Θ, and the half-width of its 95% interval.
func (r *Result) Error(gradient []float64) (stdError, halfWidth float64) {
	if r.determined == nil {
		return 0, 0
	}
	g := mat.NewVecDense(len(gradient), gradient)
	stdError = math.Sqrt(max(mat.Inner(g, r.Covariance, g), 0))
	var total, freedom float64
	for j, x := range gradient {
		share := x * x * r.Covariance.At(j, j)
		total, freedom = total+share, freedom+share*r.freedom[j]
	}
	if !(total > 0) {
		return 0, 0
	}
	return stdError, stdError * numeric.TQuantile(1-confidence, freedom/total)
}
