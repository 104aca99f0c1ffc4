package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/moments"
)

// leastDivisor is how many standard errors from 0 the given Y's canonical coefficient must be. The given coefficients are
// ratios to it, and a ratio's linearised interval holds only while its divisor is well away from 0 (Fieller).
const leastDivisor = 4

// convert takes the canonical results back to the terms as they were given. It fails if the equation was solved for one of
// its terms, and the log does not determine what Y's coefficient then is. The derivative may have no effect, or never move;
// the equation as given can tell which.
func (e *equation) convert() bool {
	f := e.form
	e.verdict, e.solved, e.part = f.givenVerdict(), f.canonical, f.part
	e.fedBack = f.artefact.present || f.copiesNoise()
	if !f.divisible(e.verdict) || f.copiesNoise() {
		if !e.fedBack {
			return false
		}
		// As given, the equation would fit the controller's law. Every term is then as good as noise.
		e.verdict, e.part = excite.Verdict{}, f.instrumented(f.chosen.Kept, nil)
		for c := range e.Terms {
			e.verdict.Relations = append(e.verdict.Relations, excite.Relation{Column: c})
		}
	} else if f.sideDecides() {
		e.solved, e.part = f.solvedAsGiven()
	}
	excited, width := e.verdict.Excited, len(e.Terms)+1
	e.combined, e.combinations, e.values = nil, nil, nil
	if len(excited) == 0 {
		return true
	}
	g := e.solved.coefficients(e.part)
	e.tied = mat.NewDense(len(excited), len(e.Terms), nil)
	for a, c := range excited {
		e.combined = append(e.combined, g[c])
		e.tied.Set(a, c, 1)
	}
	for _, r := range e.verdict.Relations {
		for k, on := range r.On {
			e.tied.Set(slices.Index(excited, on), r.Column, r.Coefficients[k])
		}
	}
	// The canonical coefficients are θ = −w/w_Y with w = fromGiven(−g, 1), so dθ = (dw + θ·dw_Y)/w_Y for dw = fromGiven(dg, 0).
	slopes, scale := mat.NewDense(len(excited), len(excited), nil), e.solved.fromGiven(weightsOf(g))[width-1]
	for b, c := range excited {
		dw := e.solved.fromGiven(unit(width, c))
		for a, column := range excited {
			slopes.Set(a, b, (dw[column]+e.part.Theta[a]*dw[width-1])/scale)
		}
	}
	e.combinations, e.values = new(mat.Dense), make([]float64, len(excited))
	e.combinations.Mul(slopes, e.tied)
	for a := range excited {
		e.values[a] = floats.Dot(slopes.RawRowView(a), e.combined)
	}
	return true
}

// sideDecides reports whether the estimate depends on which column is taken to hold the misfit. Instruments settle that for
// sensor noise, but not for a misfit that is as slow as the signal. The solutions for the derivative and for the given Y then
// differ by their partial R², and bracket the truth (Frisch). Nothing in the log says where between them it lies, so the misfit
// is put where the user put it: on the term without a parameter, unless that is too weak to stand for the equation.
func (e *regression) sideDecides() bool {
	b := e.chosen
	return e.pivot < len(e.Terms) && !e.constant(e.pivot) && b.Fit.Effect(e.pivot) > 1 &&
		b.Unexplained() > 1-PoorPatternedFit && patterned(b.Sums, b.Fit.Weights(b.Sums.Width))
}

// solvedAsGiven estimates from the same blocks with the given Y back in its place.
func (e *regression) solvedAsGiven() (canonical, *part) {
	given := &regression{Equation: e.Equation, canonical: e.unswapped()}
	given.Terms = slices.Clone(e.Terms)
	given.Terms[e.pivot], given.Known = e.Known, e.Terms[e.pivot]
	band := moments.Band{Origin: e.origin, Blocks: e.part.blocks}
	p := given.instrumented(band.About(e.origin, e.pivot).Blocks, e.verdict.Excited)
	p.doubt = doubt{e.pivot, e.part.doubt.share}
	return given.canonical, p
}

// divisible reports whether the given Y has a canonical coefficient of its own, clear of 0.
func (e *regression) divisible(v excite.Verdict) bool {
	if e.pivot == len(e.Terms) {
		return true
	}
	a := slices.Index(v.Excited, e.pivot)
	return a >= 0 && !tangled(v, e.pivot) && math.Abs(e.part.Theta[a]) > leastDivisor*e.part.uncertainty().stdError(a)
}

// tangled reports whether an excited column stands for others too.
func tangled(v excite.Verdict, column int) bool {
	return slices.ContainsFunc(v.Relations, func(r excite.Relation) bool { return slices.Contains(r.On, column) })
}

// coefficients returns those of the given terms, at a canonical estimate.
func (f canonical) coefficients(p *part) []float64 {
	w := f.given(p.Weights(p.sums.Width))
	g := w[:len(w)-1]
	floats.Scale(-1/w[len(g)], g)
	return g
}

// givenErrors returns the covariance of the excited terms' coefficients as given. With w = given(−θ, 1) they are
// g = −w/w_Y, so dg = (dw + g·dw_Y)/w_Y for dw = given(dθ, 0).
func (e *equation) givenErrors() *uncertainty {
	excited, width := e.verdict.Excited, len(e.Terms)+1
	slopes, scale := mat.NewDense(len(excited), len(excited), nil), e.solved.given(e.part.Weights(width))[width-1]
	for b, column := range excited {
		dw := e.solved.given(unit(width, column))
		for a, c := range excited {
			slopes.Set(a, b, (dw[c]+e.combined[a]*dw[width-1])/scale)
		}
	}
	var gain mat.Dense
	gain.Mul(slopes, e.part.Inverse)
	return sandwich([]*part{e.part}, []mat.Matrix{&gain})
}

// weightsOf returns (−g, 1).
func weightsOf(g []float64) []float64 {
	return append(floats.ScaleTo(make([]float64, len(g)), -1, g), 1)
}

func unit(n, i int) []float64 {
	v := make([]float64, n)
	v[i] = 1
	return v
}

// givenVerdict returns the verdict with its relations between the uncentred columns.
func (e *regression) givenVerdict() excite.Verdict {
	v := excite.Verdict{Excited: e.verdict.Excited}
	for _, r := range e.verdict.Relations {
		if floats.Norm(e.ones, 1) > 0 && !e.constant(r.Column) {
			r = e.uncentred(r)
		}
		v.Relations = append(v.Relations, r)
	}
	return v
}

// uncentred adds to a relation the constant that the origins stood for. It leaves out one that explains no more of the column
// than chance would, by the measure that excite.Judge applies to the other terms.
func (e *regression) uncentred(r excite.Relation) excite.Relation {
	const chanceRows, chanceShare, negligible = 100, 0.05, 1e-6
	s := e.judged.Sums
	w, constant, stretch := unit(s.Width, r.Column), e.origin[r.Column], 1.0
	out := excite.Relation{Column: r.Column}
	for k, on := range r.On {
		if e.ones[on] != 0 {
			continue
		}
		w[on], constant = -r.Coefficients[k], constant-r.Coefficients[k]*e.origin[on]
		out.On, out.Coefficients = append(out.On, on), append(out.Coefficients, r.Coefficients[k])
		stretch += s.Rows * e.origin[on] * e.origin[on] / s.Energy(on) // the constant is an extrapolation to 0
	}
	constant += floats.Dot(w, s.Sum) / s.Rows
	chance := min(max(chanceRows/s.Rows, chanceShare), 1)
	if s.Rows*constant*constant/stretch <= max(chance*s.Centred().ResidualEnergy(w), negligible*s.Spread(r.Column)) {
		return out
	}
	for _, c := range e.verdict.Excited {
		if e.ones[c] != 0 {
			at, _ := slices.BinarySearch(out.On, c)
			out.On, out.Coefficients = slices.Insert(out.On, at, c), slices.Insert(out.Coefficients, at, constant*e.ones[c])
		}
	}
	return out
}
