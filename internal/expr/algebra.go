package expr

import (
	"fmt"
	"maps"
	"slices"
)

// In this file a nil node is zero.

// Negative returns −n, without doubling a sign.
func Negative(n *Node) *Node {
	switch {
	case n == nil:
		return nil
	case n.Op == Neg:
		return n.Args[0]
	}
	return New(Neg, n)
}

// Sum returns a + b.
func Sum(a, b *Node) *Node {
	switch {
	case a == nil:
		return b
	case b == nil:
		return a
	case a.Op == Neg && b.Op == Neg:
		return New(Neg, New(Add, a.Args[0], b.Args[0]))
	case b.Op == Neg:
		return New(Sub, a, b.Args[0])
	}
	return New(Add, a, b)
}

func isNumber(n *Node, value float64) bool { return n.Op == Number && n.Value == value }

// product returns a*b or a/b, with the sign in front and no factor 1.
func product(op Op, a, b *Node) *Node {
	switch {
	case a == nil || b == nil:
		return nil
	case a.Op == Neg:
		return Negative(product(op, a.Args[0], b))
	case b.Op == Neg:
		return Negative(product(op, a, b.Args[0]))
	case isNumber(b, 1):
		return a
	case op == Mul && isNumber(a, 1):
		return b
	}
	return New(op, a, b)
}

// Parts is a sum, sorted under some key.
type Parts map[int]*Node

// Known is the key under which Split puts what has no parameter.
const Known = -1

func (p Parts) each(f func(*Node) *Node) Parts {
	out := Parts{}
	for key, n := range p {
		n = f(n)
		if n != nil {
			out[key] = n
		}
	}
	return out
}

// Minus returns p − q.
func (p Parts) Minus(q Parts) Parts { return p.plus(q.each(Negative)) }

// plus reuses p.
func (p Parts) plus(q Parts) Parts {
	for key, n := range q {
		p[key] = Sum(p[key], n)
	}
	return p
}

// linear sorts n if it is linear in its arguments. Only those that pass as a factor may multiply or divide.
func linear(n *Node, factor func(*Node) bool, sort func(*Node) (Parts, error)) (parts Parts, ok bool, err error) {
	var outer func(*Node) *Node
	inner := 0
	switch {
	case n.Op == Add || n.Op == Sub:
		left, err := sort(n.Args[0])
		if err != nil {
			return nil, true, err
		}
		right, err := sort(n.Args[1])
		if n.Op == Sub {
			right = right.each(Negative)
		}
		return left.plus(right), true, err
	case n.Op == Neg:
		outer = Negative
	case n.Op == Named:
		outer = func(m *Node) *Node { return m }
	case n.Op == Call && (n.Text == "rad" || n.Text == "deg"):
		outer = func(m *Node) *Node { return n.With(m) }
	case (n.Op == Mul || n.Op == Div) && factor(n.Args[1]):
		outer = func(m *Node) *Node { return product(n.Op, m, n.Args[1]) }
	case n.Op == Mul && factor(n.Args[0]):
		inner, outer = 1, func(m *Node) *Node { return product(Mul, n.Args[0], m) }
	default:
		return nil, false, nil
	}
	parts, err = sort(n.Args[inner])
	return parts.each(outer), true, err
}

// Split writes n as parts[Known] + Σ θ[i]·parts[i].
func Split(n *Node) (Parts, error) {
	switch {
	case isNumber(n, 0):
		return Parts{}, nil
	case !n.parameter:
		return Parts{Known: n}, nil
	case n.Op == Parameter:
		return Parts{n.Index: Constant(1)}, nil
	case n.Op == If && !n.Args[0].parameter:
		return splitChoice(n)
	case n.Op >= Der && n.Op <= Highpass && n.Op != Unwrap:
		parts, err := Split(n.Args[0])
		return parts.each(func(m *Node) *Node { return filtered(n, m) }), err
	}
	parts, ok, err := linear(n, func(m *Node) bool { return !m.parameter }, Split)
	if !ok {
		return nil, notLinear(n)
	}
	if fault, isFault := err.(*Error); isFault && n.Op == Named {
		return nil, n.Errorf("in %s: %s", n.Text, fault.Message) // the fault's own place is in another source
	}
	return parts, err
}

// filtered applies the linear operation of n to m.
func filtered(n, m *Node) *Node {
	switch {
	case m.Op == Neg:
		return Negative(filtered(n, m.Args[0]))
	case !m.varies && (n.Op == Der || n.Op == Highpass):
		return nil
	}
	return n.With(append([]*Node{m}, n.Args[1:]...)...)
}

func splitChoice(n *Node) (Parts, error) {
	yes, err := Split(n.Args[1])
	if err != nil {
		return nil, err
	}
	no, err := Split(n.Args[2])
	if err != nil {
		return nil, err
	}
	parts := Parts{}
	for _, key := range slices.AppendSeq(slices.Collect(maps.Keys(yes)), maps.Keys(no)) {
		parts[key] = n.With(n.Args[0], OrZero(yes[key]), OrZero(no[key]))
	}
	return parts, nil
}

// OrZero returns n, or the number 0 for nil.
func OrZero(n *Node) *Node {
	if n == nil {
		return Constant(0)
	}
	return n
}

func notLinear(n *Node) error {
	first := func(m *Node) string { return m.Find(func(m *Node) bool { return m.Op == Parameter }).Text }
	var cure string
	switch {
	case n.Op == Mul:
		a, b := first(n.Args[0]), first(n.Args[1])
		cure = fmt.Sprintf("make the product one parameter (%s%s for %s*%s), and recover what you need under derived", a, b, a, b)
	case n.Op == Div:
		a := first(n.Args[1])
		cure = fmt.Sprintf("fit inv_%s for 1/%s and recover %s under derived, or multiply both sides by the divisor", a, a, a)
	case n.Op == Pow && !n.Args[0].varies && !n.Args[1].varies:
		cure = fmt.Sprintf("make the power one parameter, and recover %s under derived", first(n))
	default:
		cure = fmt.Sprintf("fit the whole as one parameter and recover %s under derived, or move %s to constants, as a number or as auto", first(n), first(n))
	}
	return n.Errorf("%.80s is not linear in the parameters; %s", n, cure)
}

// ByOrder writes n as Σ der^d(parts[d]), moving der outside sums and constant factors.
func ByOrder(n *Node) Parts {
	if n.ders == 0 {
		return Parts{0: n}
	}
	if n.Op == Der {
		parts := Parts{}
		for d, m := range ByOrder(n.Args[0]) {
			if m.varies {
				parts[d+1] = m
			}
		}
		return parts
	}
	parts, ok, _ := linear(n, isConstant, func(m *Node) (Parts, error) { return ByOrder(m), nil })
	if !ok {
		return Parts{0: n}
	}
	return parts
}

func isConstant(n *Node) bool { return !n.varies }

// Addends sorts the addends of n, with their constant factors, by a key.
func Addends(n *Node, key func(*Node) int) Parts {
	parts, ok, _ := linear(n, isConstant, func(m *Node) (Parts, error) { return Addends(m, key), nil })
	if !ok {
		return Parts{key(n): n}
	}
	return parts
}
