package regress

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/kernel"
	"apefit/internal/moments"
	"apefit/internal/numeric"
)

const (
	// The number of tapers grows as taperGrowth·∛rows, the rate of the usual kernel estimators of a long-run variance. Each
	// needs rowsPerTaper rows and two blocks. Beyond mostTapers, more degrees of freedom no longer narrow an interval.
	taperGrowth, rowsPerTaper, fewestTapers, mostTapers = 2.5, 6, 2, 48
	// taperOverlap is 1 + 2/π²: it takes degrees of freedom away, since neighbouring sums have a correlation of 1/π.
	taperOverlap = 1.2
	// leastFreedom keeps an interval finite where one block holds all the information.
	leastFreedom = 1.5
)

// doubt says that on any row one column may be off by a share of itself, in a way that does not average out.
type doubt struct {
	column int
	share  float64
}

// uncertainty is a covariance matrix, with the degrees of freedom of each variance.
type uncertainty struct {
	covariance *mat.SymDense
	freedom    []float64
}

func (u *uncertainty) stdError(i int) float64 { return math.Sqrt(u.covariance.At(i, i)) }

func (p *part) uncertainty() *uncertainty {
	return sandwich([]*part{p}, []mat.Matrix{p.Inverse})
}

// inflation returns the geometric mean of the ratios of a least-squares part's variances to those of independent rows.
func (p *part) inflation() float64 {
	errors, logs := p.uncertainty(), 0.0
	for a := range p.Columns {
		logs += math.Log(errors.covariance.At(a, a) / (p.variance() * p.Inverse.At(a, a)))
	}
	return math.Exp(logs / float64(len(p.Columns)))
}

// sandwich returns the covariance of Σ gains[i]·score(parts[i]), whatever the colour of the residuals (a HAC estimator):
//
//	Σ_b s_b·s_bᵀ,   s_b = gain·Σ_k w_b(k)·ζ_k·e_k
//
// with ζ the instrument, e the residual, and w_b overlapping sine tapers whose squares add to one. The tapers let
// differentiated noise cancel as it does in the estimate itself. They are shared between equations, which share sensors.
//
// The fit has made the scores too small, most of all where a few blocks hold the information. Each variance is
// corrected by the factor that this would come to for white residuals, and its degrees of freedom are
// Satterthwaite's for that case.
func sandwich(parts []*part, gains []mat.Matrix) *uncertainty {
	n, _ := gains[0].Dims()
	clock := newInformationClock(parts)
	scatter := mat.NewSymDense(n, nil)
	sums := mat.NewDense(clock.tapers+1, n, nil)
	bias := make([]float64, n)                   // the most that the parts' doubts can come to
	whole := make([]float64, n)                  // variance for white residuals
	seen := mat.NewDense(clock.tapers+1, n, nil) // what each taper would show of it
	for i, p := range parts {
		gain := gains[i]
		var influence mat.VecDense
		var weighted, shown, lost mat.Dense
		for b, sum := range clock.taper(p) {
			influence.MulVec(gain, p.score(&sum.weighted))
			row := sums.RowView(b).(*mat.VecDense)
			row.AddVec(row, &influence)

			if d := p.doubt; d.share > 0 {
				off := unit(p.sums.Width, d.column)
				off[d.column] = d.share * p.Weights(p.sums.Width)[d.column]
				influence.MulVec(gain, mat.NewVecDense(len(p.Columns), numeric.MulRows(sum.squared.Gram, p.Columns, off)))
				for j := range n {
					bias[j] += math.Abs(influence.AtVec(j))
				}
			}

			shown.Mul(gain, sum.squared.GramOf(p.Columns))
			weighted.Mul(gain, sum.weighted.GramOf(p.Columns))
			lost.Mul(&weighted, p.Inverse)
			for j := range n {
				var share, fitted float64
				for a := range p.Columns {
					share += shown.At(j, a) * gain.At(j, a)
					fitted += lost.At(j, a) * weighted.At(j, a)
				}
				whole[j] += p.variance() * share
				seen.Set(b, j, seen.At(b, j)+p.variance()*max(share-fitted, 0))
			}
		}
	}
	scatter.SymOuterK(1, sums.T())
	u := &uncertainty{freedom: make([]float64, n)}
	corrections := make([]float64, n)
	for j := range n {
		corrections[j], u.freedom[j] = 1, 1
		if total := kernel.Sum(mat.Col(nil, j, seen)); total > 0 {
			concentration := mat.Norm(seen.ColView(j), 2) / total
			corrections[j] = math.Sqrt(whole[j] / total)
			u.freedom[j] = max(total/whole[j]/(taperOverlap*concentration*concentration), leastFreedom)
		}
	}
	for j, most := range bias { // a bound counts as two standard errors, and adds to them
		if deviation := math.Sqrt(scatter.At(j, j)); most > 0 && deviation > 0 {
			corrections[j] += most / 2 / deviation
		}
	}
	u.covariance = numeric.Rescale(scatter, corrections)
	// Rounding sets a floor that the scatter of exact data would not show.
	for i, p := range parts {
		for j := range n {
			for a, c := range p.Columns {
				g := gains[i].At(j, a)
				floor := g * g * p.sums.Energy(c) * moments.Precision * moments.Precision * p.sums.Energy(p.sums.Width-1)
				u.covariance.SetSym(j, j, u.covariance.At(j, j)+floor)
			}
		}
	}
	return u
}

// informationClock runs from 0 to 1 over concatenated time, half with the rows and half with their leverage, so that tapers
// are short where the information is.
type informationClock struct {
	positions, readings []float64
	tapers              int
}

func newInformationClock(parts []*part) informationClock {
	type tick struct{ position, size float64 }
	var ticks []tick
	rows, blocks := math.Inf(1), math.MaxInt
	for _, p := range parts {
		for _, t := range p.blocks {
			ticks = append(ticks, tick{t.Middle(), t.Rows/p.sums.Rows + p.leverage(t)})
		}
		rows, blocks = min(rows, p.sums.Rows), min(blocks, len(p.blocks))
	}
	if len(parts) > 1 {
		sort.SliceStable(ticks, func(i, j int) bool { return ticks[i].position < ticks[j].position })
	}
	c := informationClock{tapers: max(int(min(rows/rowsPerTaper, taperGrowth*math.Cbrt(rows), mostTapers, float64(blocks)/2)), fewestTapers)}
	total := 0.0
	for _, t := range ticks {
		c.positions, c.readings = append(c.positions, t.position), append(c.readings, total+t.size/2)
		total += t.size
	}
	for i := range c.readings {
		c.readings[i] /= total
	}
	return c
}

// leverage returns the share of the part's information that a block holds.
func (p *part) leverage(t *moments.Block) float64 {
	inverse := p.Inverse.RawSymmetric()
	trace := 0.0
	for a, i := range p.Columns {
		trace += inverse.Data[a*inverse.Stride+a] * t.Gram[i*t.Width+i]
		for b := a + 1; b < len(p.Columns); b++ {
			trace += 2 * inverse.Data[a*inverse.Stride+b] * t.Gram[i*t.Width+p.Columns[b]]
		}
	}
	if !(trace > 0) {
		return 0
	}
	return min(trace/float64(len(p.Columns)), 1)
}

func (c informationClock) at(position float64) float64 {
	return c.readings[min(sort.SearchFloat64s(c.positions, position), len(c.readings)-1)]
}

// taperedSums sums blocks under a taper and under its square.
type taperedSums struct{ weighted, squared moments.Sums }

func (c informationClock) taper(p *part) []taperedSums {
	out := make([]taperedSums, c.tapers+1)
	for b := range out {
		out[b] = taperedSums{moments.NewSums(p.sums.Width), moments.NewSums(p.sums.Width)}
	}
	for _, t := range p.blocks {
		at := c.at(t.Middle()) * float64(c.tapers)
		b := min(int(at), c.tapers-1)
		rising, falling := math.Sincos(math.Pi / 2 * (at - float64(b)))
		for k, weight := range [2]float64{falling, rising} {
			out[b+k].weighted.AddScaled(weight, &t.Sums)
			out[b+k].squared.AddScaled(weight*weight, &t.Sums)
		}
	}
	return out
}
