package regress

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"apefit/internal/kernel"
	"apefit/internal/moments"
)

// uncertainty is a covariance matrix, with the degrees of freedom of each variance.
type uncertainty struct {
	covariance *mat.SymDense
	freedom    []float64
}

func (u *uncertainty) stdError(i int) float64 { return math.Sqrt(u.covariance.At(i, i)) }

// tQuantile returns the value that |t| exceeds with the given probability.
func tQuantile(probability, freedom float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(1 - probability/2)
}

func (p *part) uncertainty() *uncertainty {
	return sandwich([]*part{p}, []mat.Matrix{p.inverse})
}

// sandwich returns the covariance of Σ gains[i]·score(parts[i]), whatever the colour of the residuals. It sums the scores
// under overlapping sine tapers, whose squares add to one, and takes the scatter of those sums. The tapers let
// differentiated noise cancel as it does in the estimate itself. They are shared between equations, which share sensors.
//
// The fit has made the scores too small, most of all where a few blocks hold the information. Each variance is
// corrected by the factor that this would come to for white residuals, which also gives its degrees of freedom.
func sandwich(parts []*part, gains []mat.Matrix) *uncertainty {
	n, _ := gains[0].Dims()
	clock := newInformationClock(parts)
	scatter := mat.NewSymDense(n, nil)
	sums := mat.NewDense(clock.blocks+1, n, nil)
	whole := make([]float64, n)                  // variance for white residuals
	seen := mat.NewDense(clock.blocks+1, n, nil) // what each block would show of it
	for i, p := range parts {
		gain := gains[i]
		var influence mat.VecDense
		var reach, shown, lost mat.Dense
		for b, block := range clock.taper(p) {
			influence.MulVec(gain, p.score(&block.weighted))
			row := sums.RowView(b).(*mat.VecDense)
			row.AddVec(row, &influence)

			shown.Mul(gain, gather(block.squared.Gram, p.sums.Width, p.columns))
			reach.Mul(gain, gather(block.weighted.Gram, p.sums.Width, p.columns))
			lost.Mul(&reach, p.inverse)
			for j := range n {
				var share, fitted float64
				for a := range p.columns {
					share += shown.At(j, a) * gain.At(j, a)
					fitted += lost.At(j, a) * reach.At(j, a)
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
			const overlap = 1.2 // neighbouring sums have a correlation of 1/π
			concentration := mat.Norm(seen.ColView(j), 2) / total
			corrections[j] = math.Sqrt(whole[j] / total)
			u.freedom[j] = max(total/whole[j]/(overlap*concentration*concentration), 1.5)
		}
	}
	u.covariance = rescale(scatter, corrections)
	// Rounding sets a floor that the scatter of exact data would not show.
	for i, p := range parts {
		for j := range n {
			for a, c := range p.columns {
				g := gains[i].At(j, a)
				floor := g * g * p.sums.Energy(c) * precision * precision * p.sums.Energy(p.sums.Width-1)
				u.covariance.SetSym(j, j, u.covariance.At(j, j)+floor)
			}
		}
	}
	return u
}

// informationClock runs from 0 to 1 over the tape, half with the rows and half with their leverage, so that blocks
// are short where the information is.
type informationClock struct {
	positions, readings []float64
	blocks              int
}

func newInformationClock(parts []*part) informationClock {
	type tick struct{ position, size float64 }
	var ticks []tick
	rows, tiles := math.Inf(1), math.MaxInt
	for _, p := range parts {
		for _, t := range p.tiles {
			ticks = append(ticks, tick{t.Middle(), t.Rows/p.sums.Rows + p.leverage(t)})
		}
		rows, tiles = min(rows, p.sums.Rows), min(tiles, len(p.tiles))
	}
	if len(parts) > 1 {
		sort.SliceStable(ticks, func(i, j int) bool { return ticks[i].position < ticks[j].position })
	}
	c := informationClock{blocks: max(int(min(rows/6, 2.5*math.Cbrt(rows), 48, float64(tiles)/2)), 2)}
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

// leverage returns the share of the part's information that a tile holds.
func (p *part) leverage(t *moments.Block) float64 {
	inverse := p.inverse.RawSymmetric()
	trace := 0.0
	for a, i := range p.columns {
		trace += inverse.Data[a*inverse.Stride+a] * t.Gram[i*t.Width+i]
		for b := a + 1; b < len(p.columns); b++ {
			trace += 2 * inverse.Data[a*inverse.Stride+b] * t.Gram[i*t.Width+p.columns[b]]
		}
	}
	if !(trace > 0) {
		return 0
	}
	return min(trace/float64(len(p.columns)), 1)
}

func (c informationClock) at(position float64) float64 {
	return c.readings[min(sort.SearchFloat64s(c.positions, position), len(c.readings)-1)]
}

// taperedBlock sums tiles under a taper and under its square.
type taperedBlock struct{ weighted, squared moments.Sums }

func (c informationClock) taper(p *part) []taperedBlock {
	out := make([]taperedBlock, c.blocks+1)
	for b := range out {
		out[b] = taperedBlock{moments.NewSums(p.sums.Width), moments.NewSums(p.sums.Width)}
	}
	for _, t := range p.tiles {
		at := c.at(t.Middle()) * float64(c.blocks)
		b := min(int(at), c.blocks-1)
		rising, falling := math.Sincos(math.Pi / 2 * (at - float64(b)))
		for k, weight := range [2]float64{falling, rising} {
			out[b+k].weighted.AddScaled(weight, &t.Sums)
			out[b+k].squared.AddScaled(weight*weight, &t.Sums)
		}
	}
	return out
}
