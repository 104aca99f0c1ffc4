package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/span"
)

// Residuals are the block moments of rows (Φ, e) at a minimum of Σ e², where Φ is the sensitivity to every unknown.
type Residuals struct {
	Blocks    []*moments.Block // nil for an equation that has no residual
	Fine      []*moments.Block // the same rows in blocks as short as there are; nil if e is white
	Variation float64          // Σ (y − mean)² of the signal that e is the error of
	Fitted    float64          // values fitted to these rows besides the unknowns, such as initial states
}

// Linearised describes such a minimum as a regression whose coefficients, the steps of the unknowns, are 0. Nothing is
// screened or instrumented. The rows cover the given time, and lie the given step apart.
func Linearised(unknowns int, equations []Residuals, used span.Set, step float64) *Result {
	r := newResult(unknowns, len(equations))
	var root []float64
	for i, e := range equations {
		if e.Blocks == nil {
			continue
		}
		sums := &moments.Total(e.Blocks).Sums
		columns := slices.DeleteFunc(sums.Terms(), func(c int) bool { return !(sums.Energy(c) > 0) })
		w := weightsOf(make([]float64, unknowns))
		rss := sums.ResidualEnergy(w)
		f := &Fit{
			Step: step, Used: used, Responds: true, Sums: sums, Noise: mat.NewSymDense(unknowns, nil), Still: make([]bool, unknowns), Lively: make([]bool, unknowns),
			Variance: rss / sums.Rows, RMS: math.Sqrt(rss / sums.Rows), R2: 1 - rss/e.Variation, Explained: 1 - rss/e.Variation, Inflation: 1,
		}
		f.Patterned, f.Verdict.Excited = numeric.Quadratic(sums.Rough, w) < whiteRoughness*rss, columns
		r.Fits[i] = f
		if len(columns) == 0 {
			continue
		}
		p := plainPart(e.Blocks, sums, moments.Solution{Columns: columns, Theta: make([]float64, len(columns)), Inverse: numeric.Invert(sums.GramOf(columns)), RSS: rss})
		f.Inflation = p.inflation()
		p.slow = newLowFrequency(e.Fine, columns)
		rows, white := squareRoot(sums.GramOf(columns), math.Sqrt(p.variance()))
		// Each value that was fitted besides has made the residuals smaller.
		white.Scale(math.Sqrt(sums.Rows/max(sums.Rows-e.Fitted, 1)), white)
		for a := range columns {
			row := make([]float64, unknowns)
			for b, c := range columns {
				row[c] = rows.At(a, b)
			}
			root = append(root, row...)
		}
		r.parts, r.whitenings = append(r.parts, p), append(r.whitenings, white)
	}
	if root != nil {
		r.Root = mat.NewDense(len(root)/unknowns, unknowns, root)
	}
	return r
}

// squareRoot returns R with RᵀR = gram/σ², and W with RᵀW = I/σ² where the Gram matrix is not singular. Unlike a Cholesky
// factor with a ridge, R is exactly as singular as the Gram matrix is.
func squareRoot(gram *mat.SymDense, sigma float64) (root, white *mat.Dense) {
	n, scales := gram.SymmetricDim(), numeric.UnitScales(gram)
	root, white = mat.NewDense(n, n, nil), mat.NewDense(n, n, nil)
	var eigen mat.EigenSym
	if !eigen.Factorize(numeric.Rescale(gram, scales), true) {
		return root, white
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	for k, value := range eigen.Values(nil) {
		for j := 0; j < n && value > moments.Precision; j++ {
			root.Set(k, j, math.Sqrt(value)*vectors.At(j, k)/scales[j]/sigma)
			white.Set(k, j, vectors.At(j, k)*scales[j]/math.Sqrt(value)/sigma)
		}
	}
	return root, white
}
