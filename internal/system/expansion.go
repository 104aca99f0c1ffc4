package system

import (
	"cmp"
	"slices"

	"apefit/internal/expr"
	"apefit/internal/numeric"
)

// MaxOrder is that of the highest derivative for which an equation has an equation error.
const MaxOrder = 2

// Expansion is an equation's two sides, each as Σ coefficient·signal.
type Expansion struct {
	x *expr.Expander
	// The first side is the left one, unless only the right one has a part without a coefficient.
	first, second expr.Parts
}

// Expand multiplies out two sides. Its errors are *expr.Error.
func Expand(x *expr.Expander, left, right *expr.Node) (*Expansion, error) {
	first, err := x.Expand(left)
	if err != nil {
		return nil, err
	}
	second, err := x.Expand(right)
	if err != nil {
		return nil, err
	}
	if first[expr.Known] == nil && (second[expr.Known] != nil || first[expr.Inner] == nil && second[expr.Inner] != nil) {
		first, second = second, first
	}
	return &Expansion{x, first, second}, nil
}

// Sides returns the parts of each side that hold no unknown, so that Y = left − right. The left one is nil only if both are.
func (e *Expansion) Sides() (left, right *expr.Node) {
	return e.first[expr.Known], e.second[expr.Known]
}

// Anchored reports whether some addend has no coefficient, and so sets the scale of the others.
func (e *Expansion) Anchored() bool { return e.first[expr.Known] != nil || e.first[expr.Inner] != nil }

// Terms returns the equation as known = Σ terms, as it is written. An addend whose unknowns all stand inside it is a term
// with the coefficient 1. The known part may be nil.
func (e *Expansion) Terms() (known *expr.Node, terms []Term) {
	parts := e.second.Minus(e.first)
	for _, key := range e.x.Keys(parts) {
		terms = append(terms, Term{e.x.Coefficient(key), parts[key]})
	}
	if parts[expr.Inner] != nil {
		terms = append(terms, Term{expr.Constant(1), parts[expr.Inner]})
	}
	left, right := e.Sides()
	return expr.Sum(left, expr.Negative(right)), terms
}

// Order returns that of the highest derivative outside every function and product of signals.
func (e *Expansion) Order() int {
	known, terms := e.Terms()
	order := expr.Order(expr.OrZero(known))
	for _, t := range terms {
		order = max(order, expr.Order(t.Signal))
	}
	return order
}

// Regression returns Terms in the form that is fitted: known is nil only if nothing at all is left of the equation.
func (e *Expansion) Regression() (known *expr.Node, terms []Term) {
	known, terms = e.Terms()
	cancellation := expr.Cancellation{}
	for i, t := range terms {
		if t.Signal.Varies() && cancellation.In(t.Signal) {
			terms[i].Signal = expr.New(expr.Mul, expr.Constant(0), t.Signal)
		}
	}
	if !e.Anchored() {
		return e.normalised(terms)
	}
	// With nothing else that varies on the known side, the inner unknowns could fit by making their addend vanish.
	last := len(terms) - 1
	if last >= 0 && terms[last].Coefficient.IsNumber() && (known == nil || !known.Varies()) {
		known, terms = expr.Sum(known, expr.Negative(terms[last].Signal)), terms[:last]
	}
	return known, merged(terms, false)
}

// normalised divides the terms by the coefficient of the highest derivative. Among equals, the left side's comes first.
func (e *Expansion) normalised(terms []Term) (known *expr.Node, rest []Term) {
	if len(terms) == 0 {
		return nil, nil
	}
	keys := map[*expr.Node]int{}
	for key := range e.second.Minus(e.first) {
		keys[e.x.Coefficient(key)] = key
	}
	rank := func(t Term) int {
		key, single := keys[t.Coefficient]
		switch {
		case !t.Signal.Varies():
			return -1
		case single && e.first[key] == nil:
			return 2 * expr.Order(t.Signal)
		}
		return 2*expr.Order(t.Signal) + 1
	}
	terms = merged(terms, true) // or a term would have the known part for its signal, and fit it exactly
	pivot := slices.MaxFunc(terms, func(a, b Term) int { return cmp.Compare(rank(a), rank(b)) })
	known = expr.Negative(pivot.Signal)
	flipped := known.Op == expr.Neg
	if flipped {
		known = pivot.Signal
	}
	for _, t := range terms {
		if t == pivot {
			continue
		}
		above, singleAbove := keys[t.Coefficient]
		below, singleBelow := keys[pivot.Coefficient]
		t.Coefficient = expr.Product(expr.Div, t.Coefficient, pivot.Coefficient)
		if singleAbove && singleBelow {
			t.Coefficient = e.x.Ratio(above, below)
		}
		if flipped {
			t.Signal = expr.Negative(t.Signal)
		}
		rest = append(rest, t)
	}
	return known, rest
}

// merged joins the terms whose signals differ by a number at most. Unless always is set, it leaves those apart whose
// coefficients are all bare parameters: the verdict then says which sum of them is determined.
func merged(terms []Term, always bool) (joined []Term) {
	scales, cores := make([]float64, len(terms)), make([]*expr.Node, len(terms))
	for i, t := range terms {
		scales[i], cores[i] = unscaled(t.Signal)
	}
	taken := make([]bool, len(terms))
	for i, t := range terms {
		if taken[i] {
			continue
		}
		var others []int
		join := always || t.Coefficient.Op != expr.Parameter
		for j := i + 1; j < len(terms); j++ {
			if !taken[j] && expr.Same(cores[i], cores[j]) && numeric.Finite(scales[j]/scales[i]) {
				others, join = append(others, j), join || terms[j].Coefficient.Op != expr.Parameter
			}
		}
		for _, j := range others {
			if join {
				t.Coefficient, taken[j] = expr.Sum(t.Coefficient, scaled(scales[j]/scales[i], terms[j].Coefficient)), true
			}
		}
		joined = append(joined, t)
	}
	return joined
}

func scaled(factor float64, n *expr.Node) *expr.Node {
	if factor < 0 {
		return expr.Negative(scaled(-factor, n))
	}
	return expr.Product(expr.Mul, expr.Constant(factor), n)
}

// unscaled writes n as scale·core, taking the numbers out of a short product.
func unscaled(n *expr.Node) (scale float64, core *expr.Node) {
	const longest = 1000
	switch bare := n.Bare(); {
	case n.IsNumber():
		return n.Evaluate(nil), expr.Constant(1)
	case bare.Op == expr.Neg:
		scale, core = unscaled(bare.Args[0])
		return -scale, core
	case (bare.Op == expr.Mul || bare.Op == expr.Div) && n.Size() <= longest:
		a, left := unscaled(bare.Args[0])
		b, right := unscaled(bare.Args[1])
		return bare.Function()(a, b, 0), expr.Product(bare.Op, left, right)
	}
	return 1, n
}
