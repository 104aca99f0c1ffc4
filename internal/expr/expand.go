package expr

import (
	"maps"
	"math"
	"slices"
)

const (
	// MaxExpanded bounds the operations that one Expander makes.
	MaxExpanded = 500000
	// maxCrossTerms is the most that a product of two sums is multiplied out into. A larger one stays whole.
	maxCrossTerms = 64
	// briefSize is the size of the largest part of a signal that a brief Expander writes out.
	briefSize = 16
)

// Expander writes expressions as Σ coefficient·signal, where a coefficient is a function of the unknowns alone.
// It expands each named signal once, so its cost is that of the shared graph times the number of coefficients.
type Expander struct {
	coefficients
	isUnknown func(*Node) bool
	brief     bool
	named     map[*Node]Parts // by definition
}

// NewExpander returns one that pulls out the leaves that hasUnknown finds. If brief, the long part of a signal f that
// belongs to a coefficient c is named ∂f/∂c, so that no text grows with the depth of the definitions.
func NewExpander(hasUnknown func(*Node) bool, brief bool) *Expander {
	return &Expander{
		coefficients: coefficients{byHash: map[uint64][]int{}, keys: map[string]int{}},
		isUnknown:    hasUnknown, brief: brief, named: map[*Node]Parts{},
	}
}

// Expand writes n as Σ Coefficient(key)·parts[key].
func (x *Expander) Expand(n *Node) (Parts, error) {
	parts := x.expand(n)
	if x.work > MaxExpanded {
		return nil, n.Errorf("multiplied out, the model is beyond the limit of %d operations", MaxExpanded)
	}
	return parts, nil
}

// Minus returns p − q.
func (p Parts) Minus(q Parts) Parts { return maps.Clone(p).plus(q.each(Negative)) }

func (x *Expander) expand(n *Node) Parts {
	switch {
	case isNumber(n, 0) || x.work > MaxExpanded:
		return Parts{}
	case !x.isUnknown(n):
		return Parts{Known: n}
	}
	parts := x.operation(n)
	if n.Op != Add { // which keeps its left side's parts
		x.work += len(parts)
	}
	return parts
}

func (x *Expander) operation(n *Node) Parts {
	if n.Op == Named {
		return x.signal(n)
	}
	parts, ok := linear(n, func(m *Node) bool { return !x.isUnknown(m) }, x.expand)
	switch {
	case ok:
		return parts
	case n.Op == Mul:
		return x.product(n)
	case n.Op == Div:
		return x.quotient(n)
	case n.Op == Pow && n.Args[1].IsNumber():
		return x.power(n)
	case n.Op == If && (n.Args[0].Varies() || !x.isUnknown(n.Args[0])):
		return x.choice(n)
	case n.Op >= Der && n.Op <= Highpass && n.Op != Unwrap:
		parts = Parts{}
		for key, m := range x.expand(n.Args[0]).sorted {
			x.add(parts, key, x.filtered(n, m))
		}
		return parts
	}
	return x.whole(n)
}

// sorted yields the parts in the order of their keys, so that the sums made of them are the same in every run.
func (p Parts) sorted(yield func(int, *Node) bool) {
	for _, key := range slices.Sorted(maps.Keys(p)) {
		if !yield(key, p[key]) {
			return
		}
	}
}

func (x *Expander) add(parts Parts, key int, signal *Node) {
	if signal == nil {
		return
	}
	if key < 0 {
		key = Known
		if x.isUnknown(signal) {
			key = Inner
		}
	}
	parts[key] = Sum(parts[key], signal)
}

// whole takes n as one coefficient if it can be one, and otherwise as one signal.
func (x *Expander) whole(n *Node) Parts {
	if n.Varies() || n.HasStored() {
		return Parts{Inner: n}
	}
	return Parts{x.factor(n): Constant(1)}
}

func (x *Expander) signal(n *Node) Parts {
	parts, done := x.named[n.Args[0]]
	if !done {
		parts = x.expand(n.Args[0])
		if parts[Inner] != nil && slices.Max(slices.Collect(maps.Keys(parts))) < 0 {
			parts = Parts{Inner: n} // nothing came out of it, so it keeps its name
		} else if x.brief {
			x.abbreviate(parts, n.Text)
		}
		x.named[n.Args[0]] = parts
	}
	return maps.Clone(parts)
}

func (x *Expander) abbreviate(parts Parts, name string) {
	for key, m := range parts {
		if m.size <= briefSize || m.Op == Named {
			continue
		}
		text := map[int]string{Known: name + "₀", Inner: name + "₁"}[key]
		if key >= 0 {
			by := x.Coefficient(key).String()
			if !IsName(by) {
				by = "(" + by + ")"
			}
			text = "∂" + name + "/∂" + by
		}
		parts[key] = m.Name(text)
	}
}

func (x *Expander) product(n *Node) Parts {
	left, right := x.expand(n.Args[0]), x.expand(n.Args[1])
	if min(len(left), len(right)) > 1 && len(left)*len(right) > maxCrossTerms {
		return x.whole(n)
	}
	parts := Parts{}
	for a, first := range left.sorted {
		for b, second := range right.sorted {
			x.add(parts, x.times(a, b, 1), Product(Mul, first, second))
		}
	}
	return parts
}

func (x *Expander) quotient(n *Node) Parts {
	above, below := x.expand(n.Args[0]), x.expand(n.Args[1])
	if len(below) != 1 {
		below = x.whole(n.Args[1])
	}
	parts := Parts{}
	for b, divisor := range below {
		for a, dividend := range above.sorted {
			x.add(parts, x.times(a, b, -1), Product(Div, dividend, divisor))
		}
	}
	return parts
}

// power takes (c·s)^k apart for a whole k. For any other, c and s might both be negative.
func (x *Expander) power(n *Node) Parts {
	base, exponent := x.expand(n.Args[0]), n.Args[1].Evaluate(nil)
	if len(base) != 1 || math.Mod(exponent, 1) != 0 {
		return x.whole(n)
	}
	parts := Parts{}
	for key, signal := range base {
		if !isNumber(signal, 1) {
			signal = n.With(signal, n.Args[1])
		}
		x.add(parts, x.times(Known, key, exponent), signal)
	}
	return parts
}

func (x *Expander) choice(n *Node) Parts {
	yes, no := x.expand(n.Args[1]), x.expand(n.Args[2])
	either, parts := maps.Clone(yes), Parts{}
	maps.Copy(either, no)
	for key := range either.sorted {
		x.add(parts, key, n.With(n.Args[0], OrZero(yes[key]), OrZero(no[key])))
	}
	return parts
}

// filtered applies the linear operation of n to m.
func (x *Expander) filtered(n, m *Node) *Node {
	switch {
	case m.Op == Neg:
		return Negative(x.filtered(n, m.Args[0]))
	case !m.Varies() && (n.Op == Der || n.Op == Highpass):
		return nil
	case !m.Varies() && n.IsFilter() && x.isUnknown(n.Args[1]):
		return m // whatever the setting is
	}
	return n.With(append([]*Node{m}, n.Args[1:]...)...)
}
