package regress

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/numeric"
)

// confidence is the probability with which an interval holds the truth.
const confidence = 0.95

// combinations returns T such that the equation determines T·Θ: one row for each excited column.
func (e *equation) combinations(parameters int) *mat.Dense {
	t := mat.NewDense(len(e.verdict.Excited), parameters, nil)
	for a, c := range e.verdict.Excited {
		t.Set(a, e.Terms[c].Parameter, 1)
		for _, r := range e.verdict.Relations {
			for k, on := range r.On {
				if on == c {
					t.Set(a, e.Terms[r.Column].Parameter, r.Coefficients[k])
				}
			}
		}
	}
	return t
}

// combine minimises Σ (T·Θ − θ)ᵀ·G·(T·Θ − θ)/σ² over the equations, where θ is an equation's estimate, G its Gram matrix
// and σ² the variance of its residual.
func (r *Result) combine(equations []*equation) {
	n := len(r.Theta)
	var fitted []*equation
	information := mat.NewSymDense(n, nil)
	for _, e := range equations {
		if len(e.verdict.Excited) > 0 {
			fitted = append(fitted, e)
			var own mat.Dense
			t := e.combinations(n)
			own.Product(t.T(), e.part.sums.GramOf(e.part.Columns), t)
			own.Scale(1/e.part.variance(), &own)
			information.AddSym(information, mat.NewSymDense(n, own.RawMatrix().Data))
		}
	}
	if len(fitted) == 0 {
		return
	}
	scales := numeric.UnitScales(information)
	r.determined, r.scales = determinedSpace(fitted, scales), scales
	for j := range n {
		unit := make([]float64, n)
		unit[j] = 1
		r.Identified[j] = r.Determines(unit)
	}

	// The inverse of the information within the determined space.
	var basis, reduced, inverse mat.Dense
	basis.Mul(mat.NewDiagDense(n, scales), r.determined)
	reduced.Product(basis.T(), information, &basis)
	rank, _ := reduced.Dims()
	inverse.Product(&basis, numeric.Invert(mat.NewSymDense(rank, reduced.RawMatrix().Data)), basis.T())

	var parts []*part
	var gains []mat.Matrix
	for _, e := range fitted {
		gain := new(mat.Dense)
		gain.Mul(&inverse, e.combinations(n).T())
		gain.Scale(1/e.part.variance(), gain)
		parts, gains = append(parts, e.part), append(gains, gain)
	}
	theta := mat.NewVecDense(n, r.Theta)
	for range 3 { // refinement: the information may be poorly conditioned
		step := mat.NewVecDense(n, nil)
		for i, e := range fitted {
			var miss, weighted, own mat.VecDense
			miss.MulVec(e.combinations(n), theta)
			miss.SubVec(mat.NewVecDense(len(e.part.Theta), e.part.Theta), &miss)
			weighted.MulVec(e.part.sums.GramOf(e.part.Columns), &miss)
			own.MulVec(gains[i], &weighted)
			step.AddVec(step, &own)
		}
		theta.AddVec(theta, step)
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
		scaled.Mul(e.combinations(n), mat.NewDiagDense(n, scales))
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
