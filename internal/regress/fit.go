package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/span"
	"apefit/model"
)

const (
	// A fit is coarse if it rests on fewer blocks than coarseBlocks, and on less than coarseShare of its band's.
	coarseBlocks, coarseShare = 128, 4
	// whiteRoughness is the ratio of roughness to energy below which a residual is no sensor noise: 1 for white noise, and more once differentiated.
	whiteRoughness = 1.2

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
	Responds bool      // the equation explains more than noise could

	Sums     *moments.Sums // over Used
	Noise    *mat.SymDense // a bound on the noise in Φ's Gram matrix, per row
	Still    []bool        // by term: it does not vary at all
	Variance float64       // of the residual, per row
	R2, RMS  float64       // over Used and Outliers together: leaving rows out must not flatter the equation
	// Inflation is the ratio of the parameters' variances to those that independent rows would give.
	Inflation float64

	// These are of the equation solved for its highest derivative, and so the same however it was written.
	SolvedFor model.Term
	Explained float64 // the share of that term's variation
	Pace      float64 // how far the state moves in one sample; see pace
	Patterned bool    // the residual is smoother than noise

	form canonical
}

// fit describes the equation at the given parameters.
func (e *equation) fit(theta []float64) *Fit {
	form, b, y := e.form, e.form.chosen, len(e.Terms)
	f := &Fit{
		Band: b.Index, Step: b.Step, Used: b.Used(), Resting: b.Resting, Outliers: b.Outliers, Misfits: b.Misfits,
		Coarse:  b.Merged() && len(b.Resting) > 0 && len(b.Kept) < min(coarseBlocks, len(b.Blocks)/coarseShare),
		Verdict: e.verdict, Combined: e.combined, Responds: form.responds, Inflation: 1, SolvedFor: form.Known, form: form.canonical,
	}
	total := moments.Band{Origin: b.Origin, Blocks: []*moments.Block{{Sums: *b.Sums}}}
	f.Sums = &total.About(make([]float64, y+1), form.pivot).Blocks[0].Sums
	for c := range e.Terms {
		f.Still = append(f.Still, !b.Sums.Moves(form.place(c)))
	}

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
		f.Explained, f.Pace = form.explained(b.Sums, y, rss/(w[y]*w[y])), form.pace(w)
	}
	f.Noise = form.givenNoise()
	return f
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

// pace returns the largest change, within one sample, of a term of Y's own sensor, over the size of Y, for the residual
// weights w. It is a·h for ẏ = −a·y + ….
func (e *regression) pace(w []float64) (most float64) {
	s, y := e.bands[0].Sums, len(e.Terms)
	for c := range e.Terms {
		if !e.exogenous(c) {
			most = max(most, math.Abs(w[c]/w[y])*math.Sqrt(s.Change[c]/s.Energy(y)))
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
	if len(band.Blocks) == 0 {
		return Trial{Variance: math.Inf(1)}
	}
	width := band.Blocks[0].Width
	return canonical{width - 1, make([]float64, width), make([]float64, width)}.trial(band, spans)
}

// Refit is LeastSquares on other rows of the same equation, in the fit's band, stretches and canonical form. The trial's R2
// compares with Explained.
func (f *Fit) Refit(bands []*moments.Band) Trial {
	if f.Band >= len(bands) {
		return Trial{Variance: math.Inf(1)}
	}
	return f.form.trial(bands[f.Band], f.Used)
}

func (f canonical) trial(band *moments.Band, spans span.Set) Trial {
	blocks := slices.DeleteFunc(slices.Clone(band.Blocks), func(b *moments.Block) bool { return !spans.Contains(b.Middle()) || b.Overflowed() })
	if len(blocks) == 0 {
		return Trial{Variance: math.Inf(1)}
	}
	origin, y := slices.Clone(f.origin), len(f.origin)-1
	origin[f.pivot], origin[y] = origin[y], origin[f.pivot]
	total := moments.Band{Origin: band.Origin, Blocks: []*moments.Block{moments.Total(blocks)}}
	sums := &total.About(origin, f.pivot).Blocks[0].Sums
	fit := sums.LeastSquares(sums.Terms())
	scale := f.given(fit.Weights(sums.Width))[y]
	return Trial{f.coefficients(plainPart(nil, sums, fit)), fit.RSS / sums.Rows / (scale * scale), f.explained(sums, y, fit.RSS), sums.Rows}
}
