// Package regress finds the answer that a whole log supports: which data to use, at what bandwidth, which parameters
// it identifies, their values and their errors. It works on the second moments that package pyramid keeps.
// docs/method.md gives the method and its reasons.
package regress

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/moments"
	"apefit/internal/span"
	"apefit/model"
)

// Equation is one equation with its data.
type Equation struct {
	model.Equation
	Bands []*moments.Band // nil for an equation without parameters
}

// Options switch the screening of the data.
type Options struct {
	Gate       bool // set aside the stretches at rest
	Outliers   bool // set aside the stretches that contradict the others
	Concurrent bool // screen the bandwidths side by side, with the same result
}

// Result is the estimate. Theta is complete, but only what Determines accepts is supported by the log.
type Result struct {
	Theta         []float64
	Covariance    *mat.SymDense
	Identified    []bool
	Fits          []*Fit // one for each equation; nil where it has no parameters or too few rows
	Disagreements []Disagreement

	determined *mat.Dense
	scales     []float64
	freedom    []float64
}

// Fit is what was found for one equation.
type Fit struct {
	Band     int     // of the pyramid
	Step     float64 // between rows at that level: the filter's time scale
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

// equation is an Equation under analysis.
type equation struct {
	model.Equation
	index  int
	levels []*moments.Band

	excluded    span.Set // outliers, from every view
	views       []*view
	signalLevel int  // the coarsest level at which some column is still smooth
	responds    bool // something in it stands above the noise

	verdict excite.Verdict
	judged  *view
	noise   *mat.SymDense // at judged

	chosen  *view
	part    *part
	opinion opinion
}

// Analyse estimates the given number of parameters from the equations.
func Analyse(parameters int, given []Equation, options Options) *Result {
	r := &Result{
		Theta: make([]float64, parameters), Identified: make([]bool, parameters),
		Covariance: mat.NewSymDense(parameters, nil), Fits: make([]*Fit, len(given)),
	}
	var equations []*equation
	for i, g := range given {
		e := &equation{Equation: g.Equation, index: i, levels: g.Bands}
		if e.views = e.screen(options); len(e.views) > 0 {
			equations = append(equations, e)
		}
	}
	ev := gatherEvidence(equations)
	for _, e := range equations {
		ev.judge(e)
		e.chosen = best(e.views, e.verdict.Excited)
		e.part = e.instrumented(e.instrumentLevel(), e.verdict.Excited)
	}
	r.combine(equations)
	r.Disagreements = disagreements(equations)
	for _, e := range equations {
		r.Fits[e.index] = e.fit(r.Theta)
	}
	return r
}

// within returns the view's tiles that another view has not set aside.
func (v *view) within(other *view) []*moments.Block {
	var tiles []*moments.Block
	reached := other.outliers.Padded(1.6 * v.Step)
	for _, t := range v.Blocks {
		if !overflowed(t) && !other.resting.Contains(t.Middle()) && !reached.Touches(t.From, t.To) {
			tiles = append(tiles, t)
		}
	}
	if len(tiles) < 2 {
		return other.kept
	}
	return tiles
}

func (e *equation) fit(theta []float64) *Fit {
	v := e.chosen
	f := &Fit{
		Band: v.level, Step: v.Step, Resting: v.resting, Outliers: v.outliers,
		Coarse:  v.Merged() && len(v.resting) > 0 && len(v.kept) < min(128, len(v.Blocks)/4),
		Verdict: e.verdict, Combined: e.part.theta, Responds: e.responds, Sums: v.sums, Noise: new(mat.SymDense), Inflation: 1, Pace: e.pace(theta),
	}
	for _, t := range v.kept {
		if last := len(f.Used) - 1; last >= 0 && t.From-f.Used[last].To < 4*v.Step {
			f.Used[last].To = t.To
		} else {
			f.Used = append(f.Used, t.Span)
		}
	}
	f.Noise.ScaleSym(1/e.judged.sums.Rows, e.noise)

	joint := squares{columns: e.verdict.Excited}
	if len(joint.columns) > 0 {
		var combined mat.VecDense
		combined.MulVec(e.combinations(len(theta)), mat.NewVecDense(len(theta), theta))
		joint.theta = combined.RawVector().Data
		plain := plainPart(v.kept, v.sums, leastSquares(v.sums, joint.columns))
		errors, logs := plain.uncertainty(), 0.0
		for a := range joint.columns {
			logs += math.Log(errors.covariance.At(a, a) / (plain.variance() * plain.inverse.At(a, a)))
		}
		f.Inflation = math.Exp(logs / float64(len(joint.columns)))
	}
	rss := residualEnergy(v.sums, joint.residualWeights(v.sums.Width))
	f.Patterned = quadratic(v.sums.Rough, joint.residualWeights(v.sums.Width)) < 1.2*rss
	f.Variance, f.R2 = rss/v.sums.Rows, determination(v.sums, rss)
	return f
}

// pace returns the largest change, within one sample, of a term of Y's own sensor, over the size of Y. It is a·h for ẏ = −a·y + ….
func (e *equation) pace(theta []float64) (most float64) {
	s := e.views[0].sums
	for c, term := range e.Terms {
		if !e.foreign(c) {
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

// LeastSquares fits the tiles of a level that lie within spans. There may be none.
func LeastSquares(level *moments.Band, spans span.Set) Trial {
	var tiles []*moments.Block
	for _, t := range level.Blocks {
		if spans.Contains(t.Middle()) && !overflowed(t) {
			tiles = append(tiles, t)
		}
	}
	if len(tiles) == 0 {
		return Trial{Variance: math.Inf(1)}
	}
	sums := &moments.Total(tiles).Sums
	fit := leastSquares(sums, count(sums.Width-1))
	return Trial{fit.theta, fit.rss / sums.Rows, determination(sums, fit.rss), sums.Rows}
}
