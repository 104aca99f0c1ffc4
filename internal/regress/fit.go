package regress

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/span"
)

const (
	// A fit is coarse if it rests on fewer blocks than coarseBlocks, and on less than coarseShare of its band's.
	coarseBlocks, coarseShare = 128, 4
	// whiteRoughness is the ratio of roughness to energy below which a residual is no sensor noise: 1 for white noise, and more once differentiated.
	whiteRoughness = 1.2
)

// Fit is what was found for one equation.
type Fit struct {
	Band     int     // of the filter bank
	Step     float64 // between rows in that band: the filter's time scale
	Used     span.Set
	Resting  span.Set
	Outliers span.Set
	// Coarse is set where so little of a long log was used that a closer look at that part would do better.
	Coarse bool

	Verdict  excite.Verdict
	Combined []float64 // the value of the combination that each excited column stands for
	Responds bool      // the equation explains more than noise could

	Sums      *moments.Sums // over Used
	Noise     *mat.SymDense // a bound on the noise in Φ's Gram matrix, per row
	Variance  float64       // of the residual, per row
	R2        float64
	Pace      float64 // how far the state moves in one sample; see pace
	Patterned bool    // the residual is smoother than noise
	// Inflation is the ratio of the parameters' variances to those that independent rows would give.
	Inflation float64
}

// fit describes the equation at the given parameters.
func (e *equation) fit(theta []float64) *Fit {
	b := e.chosen
	f := &Fit{
		Band: b.Index, Step: b.Step, Used: b.Used(), Resting: b.Resting, Outliers: b.Outliers,
		Coarse:  b.Merged() && len(b.Resting) > 0 && len(b.Kept) < min(coarseBlocks, len(b.Blocks)/coarseShare),
		Verdict: e.verdict, Combined: e.part.Theta, Responds: e.responds, Sums: b.Sums, Noise: new(mat.SymDense), Inflation: 1, Pace: e.pace(theta),
	}
	f.Noise.ScaleSym(1/e.judged.Sums.Rows, e.noise)

	joint := moments.Solution{Columns: e.verdict.Excited}
	if len(joint.Columns) > 0 {
		var combined mat.VecDense
		combined.MulVec(e.combinations(len(theta)), mat.NewVecDense(len(theta), theta))
		joint.Theta = combined.RawVector().Data
		f.Inflation = plainPart(b.Kept, b.Sums, b.Sums.LeastSquares(joint.Columns)).inflation()
	}
	w := joint.Weights(b.Sums.Width)
	rss := b.Sums.ResidualEnergy(w)
	f.Patterned = numeric.Quadratic(b.Sums.Rough, w) < whiteRoughness*rss
	f.Variance, f.R2 = rss/b.Sums.Rows, b.Sums.R2(rss)
	return f
}

// pace returns the largest change, within one sample, of a term of Y's own sensor, over the size of Y. It is a·h for ẏ = −a·y + ….
func (e *equation) pace(theta []float64) (most float64) {
	s := e.bands[0].Sums
	for c, term := range e.Terms {
		if !e.exogenous(c) {
			most = max(most, math.Abs(theta[term.Parameter])*math.Sqrt(s.Change[c]/s.Energy(len(e.Terms))))
		}
	}
	return most
}

// Trial is a plain least-squares fit of an equation's terms.
type Trial struct {
	Theta              []float64
	Variance, R2, Rows float64
}

// LeastSquares fits the blocks of a band that lie within spans. There may be none.
func LeastSquares(band *moments.Band, spans span.Set) Trial {
	var blocks []*moments.Block
	for _, b := range band.Blocks {
		if spans.Contains(b.Middle()) && !b.Overflowed() {
			blocks = append(blocks, b)
		}
	}
	if len(blocks) == 0 {
		return Trial{Variance: math.Inf(1)}
	}
	sums := &moments.Total(blocks).Sums
	fit := sums.LeastSquares(sums.Terms())
	return Trial{fit.Theta, fit.RSS / sums.Rows, sums.R2(fit.RSS), sums.Rows}
}
