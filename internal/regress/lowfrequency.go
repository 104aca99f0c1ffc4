package regress

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"apefit/internal/moments"
	"apefit/internal/numeric"
)

// The spectrum rests on so many cosines beyond one for each unknown, and on no fewer than fewestCosines.
const spareCosines, fewestCosines = 40, 8

// The spectra that are weighed against each other: corners c in half-periods over the record, and slopes d.
var (
	spectralCorners = []float64{0.5, 1, 2, 4, 8, 16, 32}
	spectralSlopes  = []float64{0.5, 1, 1.5, 2}
)

// lowFrequency is the slow part of a residual and of its sensitivities. A disturbance that the plant has filtered may be nearly as
// slow as the record is long. The fit then absorbs most of it, and no sum over blocks shows how large it was. But the faster
// cosines show the spectrum's level and slope, from which the slowest follow (Müller and Watson, 2016). The k-th cosine
// transform of the residual is taken to have the variance
//
//	σ²·(k² + c²)⁻ᵈ
//
// and each (c, d) counts by its restricted likelihood, which allows for what the fit has absorbed.
type lowFrequency struct {
	sensitivities *mat.Dense  // a row for each cosine
	spectra       [][]float64 // for each (c, d), those variances
	weights       []float64
	freedom       float64 // of σ²
}

// newLowFrequency takes blocks that lie on the rows' numbers. It returns nil if they are too few.
func newLowFrequency(blocks []*moments.Block, columns []int) *lowFrequency {
	const blocksPerCosine = 2
	count := min(spareCosines+len(columns), len(blocks)/blocksPerCosine)
	if count < fewestCosines+len(columns) {
		return nil
	}
	l := &lowFrequency{sensitivities: mat.NewDense(count, len(columns), nil), freedom: float64(count - len(columns))}
	residuals, rows, before := make([]float64, count), moments.Rows(blocks), 0.0
	for _, b := range blocks {
		for k := range count {
			weight := math.Sqrt(min(float64(k+1), 2)/rows) * math.Cos(math.Pi*float64(k)*(before+b.Rows/2)/rows)
			row := l.sensitivities.RawRowView(k)
			for a, c := range columns {
				row[a] += weight * b.Sum[c]
			}
			residuals[k] += weight * b.Sum[b.Width-1]
		}
		before += b.Rows
	}
	var basis mat.SVD // of the sensitivities, which may be dependent
	var unit, left mat.Dense
	unit.Apply(func(_, a int, x float64) float64 {
		return x / (mat.Norm(l.sensitivities.ColView(a), 2) + math.SmallestNonzeroFloat64)
	}, l.sensitivities)
	if !basis.Factorize(&unit, mat.SVDFullU) {
		return nil
	}
	basis.UTo(&left)
	contrasts := left.Slice(0, count, len(columns), count) // which no change of the unknowns moves
	for _, corner := range spectralCorners {
		for _, slope := range spectralSlopes {
			spectrum := make([]float64, count)
			for k := range spectrum {
				spectrum[k] = math.Pow(float64(k*k)+corner*corner, -slope)
			}
			variance, likelihood := restrictedLikelihood(contrasts, spectrum, residuals)
			floats.Scale(variance, spectrum)
			l.spectra, l.weights = append(l.spectra, spectrum), append(l.weights, likelihood)
		}
	}
	total := floats.LogSumExp(l.weights)
	if !numeric.Finite(total) {
		return nil
	}
	for i, likelihood := range l.weights {
		l.weights[i] = math.Exp(likelihood - total)
	}
	return l
}

// restrictedLikelihood returns the σ² that best explains some contrasts of independent values with the variances
// σ²·spectrum, and the logarithm of their likelihood at it (Patterson and Thompson, 1971).
func restrictedLikelihood(contrasts mat.Matrix, spectrum, values []float64) (variance, likelihood float64) {
	var scaled mat.Dense
	scaled.Apply(func(k, _ int, x float64) float64 { return x * math.Sqrt(spectrum[k]) }, contrasts)
	var covariance mat.SymDense
	covariance.SymOuterK(1, scaled.T())
	var seen, solved mat.VecDense
	seen.MulVec(contrasts.T(), mat.NewVecDense(len(values), values))
	var factor mat.Cholesky
	if !factor.Factorize(&covariance) || factor.SolveVecTo(&solved, &seen) != nil {
		return 0, math.Inf(-1)
	}
	count := float64(seen.Len())
	variance = mat.Dot(&seen, &solved) / count
	return variance, -(factor.LogDet() + count*math.Log(variance)) / 2
}

// variance returns what the slow part adds to that of gain·Σ Φ·e, and its degrees of freedom. Those of a χ² are 2 over the
// variance of its logarithm.
func (l *lowFrequency) variance(gain []float64) (variance, freedom float64) {
	var effects mat.VecDense
	effects.MulVec(l.sensitivities, mat.NewVecDense(len(gain), gain))
	effects.MulElemVec(&effects, &effects)
	logs := make([]float64, len(l.spectra))
	for i, spectrum := range l.spectra {
		logs[i] = math.Log(floats.Dot(effects.RawVector().Data, spectrum) + math.SmallestNonzeroFloat64)
	}
	mean, spread := stat.PopMeanVariance(logs, l.weights)
	return math.Exp(mean), max(2/(spread+2/l.freedom), leastFreedom)
}

// widen raises each variance to what the parts' slow residuals give, where that makes the interval wider.
func (u *uncertainty) widen(parts []*part, gains []mat.Matrix) {
	factors := make([]float64, len(u.freedom))
	for j := range factors {
		var total, spread float64
		for i, p := range parts {
			if p.slow != nil {
				variance, freedom := p.slow.variance(mat.Row(nil, j, gains[i]))
				total, spread = total+variance, spread+variance*variance/freedom
			}
		}
		factors[j] = 1
		freedom, have := total*total/spread, u.stdError(j) // by Satterthwaite's formula
		if spread > 0 && have > 0 && math.Sqrt(total)*numeric.TQuantile(1-confidence, freedom) > have*numeric.TQuantile(1-confidence, u.freedom[j]) {
			factors[j], u.freedom[j] = math.Sqrt(total)/have, freedom
		}
	}
	u.covariance = numeric.Rescale(u.covariance, factors)
}
