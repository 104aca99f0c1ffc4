package regress

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/model"
)

// An equation says that w·z = 0 for its columns z = (Φ, Y), and w can be scaled at will: τ·ẏ + y = K·u is ẏ = −a·y + b·u.
// If it has a constant term, a constant can also be added to any column. Neither may change the answer, so every rule works on
// one canonical form: solved for the highest derivative, which is the noisiest column, and with each column measured from its
// typical value. convert.go takes the results back.

// canonical says how the canonical columns follow from the given ones: Y and the pivot change places, and then
// z′ = z − origin·(ones·z).
type canonical struct {
	pivot  int       // the given column that stands for Y
	origin []float64 // by canonical column; 0 for those in ones
	ones   []float64 // weights with which the constant terms add up to 1 on every row; all 0 if there are none
}

// Prepare sets what a filter bank must know of an equation whose rows it is about to take.
func Prepare(bank *moments.FilterBank, e model.Equation) {
	bank.Derivative = derivativeTerm(e)
	bank.Relative = slices.ContainsFunc(e.Terms, func(t model.Term) bool { return len(t.Sources) == 0 })
}

// derivativeTerm returns the one term that has the equation's highest derivative, or Y's column if Y has it or several do.
func derivativeTerm(e model.Equation) int {
	y := len(e.Terms)
	highest := slices.DeleteFunc(numeric.Indices(y), func(c int) bool { return e.Terms[c].Order < e.Order })
	if len(highest) > 1 { // the derivative of a delayed input, beside a state's, stands for a change of its delay
		highest = slices.DeleteFunc(highest, func(c int) bool { return e.Terms[c].Adjustable })
	}
	if e.Known.Order == e.Order || len(highest) != 1 {
		return y
	}
	return highest[0]
}

// canonicalForm returns the terms and the bands of an equation that is solved for the pivot.
func canonicalForm(given Equation, pivot int) (model.Equation, canonical, []*moments.Band) {
	e, y := given.Equation, len(given.Terms)
	terms := append(slices.Clone(e.Terms), e.Known)
	finest := given.Bands[0]
	origin, ones := offsets(finest, terms, pivot)
	for c, weight := range ones {
		if weight != 0 { // a logged column that never changes has no noise, and serves as the constant
			terms[c].Sources = nil
		}
	}
	bands := given.Bands
	if pivot != y || finest.Origin != nil || floats.Norm(origin, 1) > 0 {
		bands = make([]*moments.Band, len(bands))
		for i, b := range given.Bands {
			bands[i] = b.About(origin, pivot)
		}
	}
	terms[pivot], terms[y], origin[pivot], origin[y], ones[pivot], ones[y] = terms[y], terms[pivot], origin[y], origin[pivot], ones[y], ones[pivot]
	e.Terms, e.Known = terms[:y], terms[y]
	return e, canonical{pivot, origin, ones}, bands
}

// offsets finds the columns, other than the pivot, that make up a constant. If there are some, the origin of each of the
// others is the median of its blocks' means, which no crash moves.
func offsets(band *moments.Band, terms []model.Term, pivot int) (origin, ones []float64) {
	origin, ones = make([]float64, len(terms)), make([]float64, len(terms))
	blocks := slices.DeleteFunc(slices.Clone(band.Blocks), (*moments.Block).Overflowed)
	if len(blocks) == 0 {
		return origin, ones
	}
	base := make([]float64, len(terms))
	copy(base, band.Origin)
	if !findOnes(ones, &moments.Total(blocks).Sums, base, terms, pivot) {
		return origin, ones
	}
	means := make([]float64, len(blocks))
	for c := range origin {
		for k, b := range blocks {
			means[k] = b.Sum[c] / b.Rows
		}
		if ones[c] == 0 {
			origin[c] = base[c] + numeric.Quantile(means, 0.5)
		}
	}
	return origin, ones
}

// findOnes sets the weights, given the sums of z − base, and reports whether there are any. It takes a constant term; or terms
// without a sensor that add up to one, as an offset for each log does; or a logged column that never changes while the pivot does.
func findOnes(ones []float64, s *moments.Sums, base []float64, terms []model.Term, pivot int) bool {
	const rounding = 1e-13 // of a value, after the rows' averaging
	mean := func(c int) float64 { return base[c] + s.Sum[c]/s.Rows }
	level := func(c int) bool { return !s.Moves(c) || math.Sqrt(s.Spread(c)/s.Rows) <= rounding*math.Abs(mean(c)) }
	others := slices.DeleteFunc(numeric.Indices(len(terms)), func(c int) bool { return c == pivot || mean(c) == 0 })
	plain := slices.DeleteFunc(slices.Clone(others), func(c int) bool { return len(terms[c].Sources) > 0 })
	if at := slices.IndexFunc(plain, level); at >= 0 {
		ones[plain[at]] = 1 / mean(plain[at])
		return true
	}
	if len(plain) > 1 { // regress 1 on them
		unit := moments.NewSums(len(plain) + 1)
		for a, i := range plain {
			for b, j := range plain {
				unit.Gram[a*unit.Width+b] = s.Gram[i*s.Width+j] - s.Sum[i]*s.Sum[j]/s.Rows + s.Rows*mean(i)*mean(j)
			}
			unit.Gram[a*unit.Width+len(plain)], unit.Gram[len(plain)*unit.Width+a] = s.Rows*mean(i), s.Rows*mean(i)
		}
		unit.Gram[len(unit.Gram)-1] = s.Rows
		if fit := unit.LeastSquares(unit.Terms()); fit.RSS < 100*moments.Precision*s.Rows {
			for a, c := range plain {
				ones[c] = fit.Theta[a]
			}
			return true
		}
	}
	if at := slices.IndexFunc(others, level); at >= 0 && !level(pivot) {
		ones[others[at]] = 1 / mean(others[at])
		return true
	}
	return false
}

// unswapped returns the form with the same origins that is solved for the given Y.
func (f canonical) unswapped() canonical {
	y := len(f.origin) - 1
	out := canonical{y, slices.Clone(f.origin), slices.Clone(f.ones)}
	out.origin[f.pivot], out.origin[y], out.ones[f.pivot], out.ones[y] = f.origin[y], f.origin[f.pivot], f.ones[y], f.ones[f.pivot]
	return out
}

// given returns the weights on the given columns that equal the weights w on the canonical ones.
func (f canonical) given(w []float64) []float64 {
	out, y := floats.AddScaledTo(make([]float64, len(w)), w, -floats.Dot(w, f.origin), f.ones), len(w)-1
	out[f.pivot], out[y] = out[y], out[f.pivot]
	return out
}

// fromGiven is the inverse of given.
func (f canonical) fromGiven(w []float64) []float64 {
	out, y := slices.Clone(w), len(w)-1
	out[f.pivot], out[y] = out[y], out[f.pivot]
	floats.AddScaled(out, floats.Dot(out, f.origin), f.ones)
	return out
}
