package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/screen"
	"apefit/internal/span"
	"apefit/model"
)

const (
	// A fit is coarse if it rests on fewer blocks than coarseBlocks, and on less than coarseShare of its band's.
	coarseBlocks, coarseShare = 128, 4
	// whiteRoughness is the ratio of roughness to energy below which a residual is no sensor noise: 1 for white noise, and more once differentiated.
	whiteRoughness = 1.2

	// poorFit is the R² below which an equation is not taken to describe the log.
	poorFit = 0.8
	// PoorPatternedFit is the R² below which such a residual can bias an estimate by more than a few percent.
	PoorPatternedFit = 0.96
)

// Fit is what was found for one equation.
type Fit struct {
	Band     int     // of the filter bank
	Step     float64 // between rows in that band: the filter's time scale
	Used     span.Set
	Resting  span.Set
	Outliers span.Set
	Misfits  span.Set // among Used: where the equation fits far worse than elsewhere
	// Coarse is set where so little of a long log was used that a closer look at that part would do better.
	Coarse bool

	Verdict  excite.Verdict
	Combined []float64 // the value of the combination that each excited column stands for
	Static   bool      // the derivative has no effect, so the fit is a static relation between the other terms
	FedBack  bool      // a controller's reaction to its sensor would fake a fit
	Lively   []bool    // by term: it is seen to carry a signal, whether or not the equation explains anything
	Responds bool      // the equation explains more than noise could

	Sums      *moments.Sums // over Used
	Noise     *mat.SymDense // a bound on the noise in Φ's Gram matrix, per row
	AsWritten []float64     // the coefficients that least squares gives the equation as it is written
	Offset    *Offset       // nil unless a column lies far from 0 and one constant term takes that up
	Still     []bool        // by term: it does not vary at all
	Variance  float64       // of the residual, per row
	R2, RMS   float64       // over Used and Outliers together: leaving rows out must not flatter the equation
	// Inflation is the ratio of the parameters' variances to those that independent rows would give.
	Inflation float64

	// These are of the equation solved for its highest derivative, and so the same however it was written.
	SolvedFor model.Term
	Explained float64 // the share of that term's variation
	// Quadrature is the share by which the estimates may be off because the plant is nearly as fast as its sampling, or 0.
	Quadrature float64
	Patterned  bool // the residual is smoother than noise

	form canonical
}

// Offset says how to measure an equation's columns from their typical values: as z − Ratios·z[Term].
type Offset struct {
	Term   int
	Ratios []float64     // by column, Y last
	Sums   *moments.Sums // of those columns, over Used
}

// Poor reports whether an equation leaves so much unexplained that it may not describe the log. The fit may be nil.
func (f *Fit) Poor() bool {
	return f != nil && (f.Explained < poorFit || f.Patterned && f.Explained < PoorPatternedFit)
}

// fit describes the equation at the given parameters.
func (e *equation) fit(theta []float64) *Fit {
	form, b, y := e.form, e.form.chosen, len(e.Terms)
	f := &Fit{
		Band: b.Index, Step: b.Step, Used: b.Used(), Resting: b.Resting, Outliers: b.Outliers, Misfits: b.Misfits,
		Coarse:  b.Merged() && len(b.Resting) > 0 && len(b.Kept) < min(coarseBlocks, len(b.Blocks)/coarseShare),
		Verdict: e.verdict, Combined: e.combined, Responds: form.responds, FedBack: e.fedBack, Static: form.static(), Inflation: 1, SolvedFor: form.Known, Quadrature: form.quadrature, form: form.canonical,
	}
	f.Sums = form.inGivenOrder(b, make([]float64, y+1))
	for c := range e.Terms {
		f.Still, f.Lively = append(f.Still, !b.Sums.Moves(form.place(c))), append(f.Lively, form.lively(form.place(c)))
	}

	f.AsWritten, f.Offset = form.asWritten(b), form.largeOffset(b)

	g := make([]float64, y) // each excited term stands for those that are tied to it
	for a, excited := range e.verdict.Excited {
		for c, term := range e.Terms {
			g[excited] += e.tied.At(a, c) * theta[term.Parameter]
		}
	}
	if len(e.verdict.Excited) > 0 {
		f.Inflation = plainPart(b.Kept, b.Sums, b.Sums.LeastSquares(e.verdict.Excited)).inflation()
	}
	w := form.fromGiven(weightsOf(g))
	rss := b.Sums.ResidualEnergy(w)
	f.Patterned = patterned(b.Sums, w)
	f.Variance = rss / b.Sums.Rows
	all := b.WithOutliers()
	f.R2, f.RMS = form.explained(all, form.pivot, all.ResidualEnergy(w)), math.Sqrt(all.ResidualEnergy(w)/all.Rows)
	if w[y] != 0 {
		f.Explained = form.explained(b.Sums, y, rss/(w[y]*w[y]))
	}
	f.Noise = form.givenNoise()
	return f
}

// inGivenOrder returns a band's sums about an origin, with the given Y back in its place.
func (e *regression) inGivenOrder(b *screen.Band, origin []float64) *moments.Sums {
	total := moments.Band{Origin: e.origin, Blocks: []*moments.Block{{Sums: *b.Sums}}}
	return &total.About(origin, e.pivot).Blocks[0].Sums
}

func (e *regression) asWritten(b *screen.Band) []float64 {
	sums := e.inGivenOrder(b, e.origin)
	return e.unswapped().coefficients(plainPart(nil, sums, sums.LeastSquares(sums.Terms())))
}

func (e *regression) largeOffset(b *screen.Band) *Offset {
	const far = 10 // standard deviations, from which 99% of a column's energy is its mean
	given, sums := e.unswapped(), e.inGivenOrder(b, e.origin)
	constants := slices.DeleteFunc(sums.Terms(), func(c int) bool { return given.ones[c] == 0 })
	large := slices.ContainsFunc(numeric.Indices(sums.Width), func(c int) bool {
		return sums.Moves(c) && sums.Rows*given.origin[c]*given.origin[c] > far*far*sums.Spread(c)
	})
	if len(constants) != 1 || !large {
		return nil
	}
	return &Offset{constants[0], floats.ScaleTo(make([]float64, sums.Width), given.ones[constants[0]], given.origin), sums}
}

// patterned reports whether the residual w·z is smoother than sensor noise.
func patterned(s *moments.Sums, w []float64) bool {
	return numeric.Quadratic(s.Rough, w) < whiteRoughness*s.ResidualEnergy(w)
}

// place returns the canonical column of a given one.
func (f canonical) place(column int) int {
	switch y := len(f.origin) - 1; column {
	case f.pivot:
		return y
	case y:
		return f.pivot
	}
	return column
}

// explained returns the R² of a canonical column. Where that is constant, it is taken about zero.
func (f canonical) explained(s *moments.Sums, column int, rss float64) float64 {
	const constant = 1e-6 // of the column's energy
	if s.Spread(column) > constant*s.Energy(column) {
		return 1 - rss/s.Spread(column)
	}
	return 1 - rss/(s.Energy(column)+s.Rows*f.origin[column]*f.origin[column])
}

// givenNoise returns the bound per row on the noise in the given terms. That of the pivot is at most the residual.
func (e *regression) givenNoise() *mat.SymDense {
	if e.judged == nil { // nothing moves in any band
		return mat.NewSymDense(len(e.Terms), nil)
	}
	noise := new(mat.SymDense)
	noise.ScaleSym(1/e.judged.Sums.Rows, e.noise)
	if e.pivot < len(e.Terms) {
		for c := range e.Terms {
			noise.SetSym(c, e.pivot, 0)
		}
		noise.SetSym(e.pivot, e.pivot, e.chosen.Fit.RSS/e.chosen.Sums.Rows)
	}
	return noise
}
