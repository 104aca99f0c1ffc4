package regress

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/nls"
	"apefit/internal/numeric"
)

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
	r.Determined = determinedSpace(fitted, scales)
	for j := range n {
		r.Identified[j] = r.Determined.Contains(unit(n, j))
	}

	// The pseudo-inverse of the root within the determined space.
	var reduced, solved, inverse mat.Dense
	basis := r.Determined.Basis()
	reduced.Mul(root, basis)
	var qr mat.QR
	qr.Factorize(&reduced)
	_ = qr.SolveTo(&solved, false, mat.NewDiagDense(len(target), slices.Repeat([]float64{1}, len(target)))) // the verdict has judged the condition
	inverse.Mul(basis, &solved)

	theta := mat.NewVecDense(n, r.Theta)
	for range 2 { // the second round refines
		var miss, step mat.VecDense
		miss.MulVec(root, theta)
		miss.SubVec(mat.NewVecDense(len(target), target), &miss)
		step.MulVec(&inverse, &miss)
		theta.AddVec(theta, &step)
	}
	r.Information = Information{Root: root, whitenings: whitenings}
	for _, e := range fitted {
		r.parts, r.Slack = append(r.parts, e.part), max(r.Slack, e.slack())
	}
	if r.Determined.Rank() < n { // the root may hold more than is determined, where equations find nearly the same relation
		r.Root = new(mat.Dense)
		r.Root.Mul(&reduced, mat.NewDense(r.Determined.Rank(), n, slices.Concat(r.Determined.Gradients()...)))
	}
	r.Errors = r.Information.Errors(&inverse)
}

// determinedSpace returns the combinations that some equation determines.
func determinedSpace(equations []*equation, scales []float64) nls.Space {
	// Two equations that find the same relation find it with slightly different numbers; that is no new direction.
	const distinct = 0.02
	n := len(scales)
	var gradients [][]float64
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
		for a := range e.verdict.Excited {
			gradients = append(gradients, floats.DivTo(make([]float64, n), mat.Col(nil, a, &vectors), scales))
		}
	}
	return nls.Spanned(gradients, scales, distinct)
}

// slack returns the share to which the factors of the equation's relations are known. With ρ the share of a column that
// its relation leaves unexplained, noise in the others biases them by up to ρ (Frisch's bounds), and scatters them by √(ρ/rows).
func (e *equation) slack() (share float64) {
	const deviations, loosest = 4, 0.05
	sums := e.form.chosen.Sums
	for _, r := range e.verdict.Relations {
		var on []int
		for _, c := range r.On {
			on = append(on, e.form.place(c))
		}
		if column := e.form.place(r.Column); len(on) > 0 && sums.Energy(column) > 0 {
			explained := mat.NewVecDense(len(on), nil)
			for a, c := range on {
				explained.SetVec(a, sums.Gram[c*sums.Width+column])
			}
			rho := max(1-mat.Inner(explained, numeric.Invert(sums.GramOf(on)), explained)/sums.Energy(column), 0)
			share = max(share, min(rho+deviations*math.Sqrt(rho/sums.Rows), loosest))
		}
	}
	return share
}
