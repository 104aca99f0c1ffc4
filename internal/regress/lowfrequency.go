package regress

import (
	"math"
	"math/cmplx"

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
		turn, phasor := cmplx.Rect(1, math.Pi*(before+b.Rows/2)/rows), complex(1, 0)
		for k := range count {
			weight := math.Sqrt(min(float64(k+1), 2)/rows) * real(phasor)
			phasor *= turn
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
	if !basis.Factorize(&unit, mat.SVDThinU) {
		return nil
	}
	basis.UTo(&left)
	for _, corner := range spectralCorners {
		for _, slope := range spectralSlopes {
			spectrum := make([]float64, count)
			for k := range spectrum {
				spectrum[k] = math.Pow(float64(k*k)+corner*corner, -slope)
			}
			variance, likelihood := restrictedLikelihood(&left, spectrum, residuals)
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

// restrictedLikelihood takes independent values with the variances σ²·spectrum, and a mean that may be any sum of the basis's
// columns. It returns the σ² that best explains what no such mean moves, and the logarithm of the likelihood there
// (Patterson and Thompson, 1971; in the form of Harville, 1974).
func restrictedLikelihood(basis *mat.Dense, spectrum, values []float64) (variance, likelihood float64) {
	rows, width := basis.Dims()
	whitened, logDet := mat.NewDense(rows, width+1, nil), 0.0
	for k, v := range spectrum {
		row := whitened.RawRowView(k)
		row[copy(row, basis.RawRowView(k))] = values[k]
		floats.Scale(1/math.Sqrt(v), row)
		logDet += math.Log(v)
	}
	var qr mat.QR
	qr.Factorize(whitened)
	qr.RTo(whitened)
	for a := range width {
		logDet += 2 * math.Log(math.Abs(whitened.At(a, a)))
	}
	count, left := float64(rows-width), whitened.At(width, width)
	variance = left * left / count
	return variance, -(logDet + count*math.Log(variance)) / 2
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
