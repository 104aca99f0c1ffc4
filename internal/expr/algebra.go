package expr

import "maps"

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

// Product returns a*b for Mul and a/b for Div, with the sign in front and no factor 1.
func Product(op Op, a, b *Node) *Node {
	switch {
	case a == nil || b == nil:
		return nil
	case a.Op == Neg:
		return Negative(Product(op, a.Args[0], b))
	case b.Op == Neg:
		return Negative(Product(op, a, b.Args[0]))
	case isNumber(b, 1):
		return a
	case op == Mul && isNumber(a, 1):
		return b
	}
	return New(op, a, b)
}

// Parts is a sum, sorted under some key.
type Parts map[int]*Node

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

// plus reuses p.
func (p Parts) plus(q Parts) Parts {
	for key, n := range q {
		p[key] = Sum(p[key], n)
	}
	return p
}

// linear sorts n if it is linear in its arguments. Only those that pass as a factor may multiply or divide.
// It changes the parts that sort returns.
func linear(n *Node, factor func(*Node) bool, sort func(*Node) Parts) (parts Parts, ok bool) {
	var outer func(*Node) *Node
	inner := 0
	switch {
	case n.Op == Add:
		return sort(n.Args[0]).plus(sort(n.Args[1])), true
	case n.Op == Sub:
		return sort(n.Args[0]).plus(sort(n.Args[1]).each(Negative)), true
	case n.Op == Neg:
		outer = Negative
	case n.Op == Named:
		outer = func(m *Node) *Node { return m }
	case n.Op == Call && (n.Text == "rad" || n.Text == "deg"):
		outer = func(m *Node) *Node { return n.With(m) }
	case (n.Op == Mul || n.Op == Div) && factor(n.Args[1]):
		outer = func(m *Node) *Node { return Product(n.Op, m, n.Args[1]) }
	case n.Op == Mul && factor(n.Args[0]):
		inner, outer = 1, func(m *Node) *Node { return Product(Mul, n.Args[0], m) }
	default:
		return nil, false
	}
	return sort(n.Args[inner]).each(outer), true
}

// OrZero returns n, or the number 0 for nil.
func OrZero(n *Node) *Node {
	if n == nil {
		return Constant(0)
	}
	return n
}

// sortOnce applies a recursive rule to n, and to each shared node once.
func sortOnce(n *Node, rule func(n *Node, sort func(*Node) Parts) Parts) Parts {
	done := map[*Node]Parts{}
	var sort func(*Node) Parts
	sort = func(m *Node) Parts {
		if done[m] == nil {
			done[m] = rule(m, sort)
		}
		return maps.Clone(done[m])
	}
	return sort(n)
}

// ByOrder writes n as Σ der^d(parts[d]), moving der outside sums and constant factors.
func ByOrder(n *Node) Parts {
	return sortOnce(n, func(n *Node, sort func(*Node) Parts) Parts {
		if n.ders == 0 {
			return Parts{0: n}
		}
		if n.Op == Der {
			parts := Parts{}
			for d, m := range sort(n.Args[0]) {
				if m.Varies() {
					parts[d+1] = m
				}
			}
			return parts
		}
		parts, ok := linear(n, isConstant, sort)
		if !ok {
			return Parts{0: n}
		}
		return parts
	})
}

// Order returns that of the highest derivative in n that stands outside every function and product of signals.
func Order(n *Node) (highest int) {
	for order := range ByOrder(n) {
		highest = max(highest, order)
	}
	return highest
}

func isConstant(n *Node) bool { return !n.Varies() }

// Addends sorts the addends of n, with their constant factors, by a key.
func Addends(n *Node, key func(*Node) int) Parts {
	return sortOnce(n, func(n *Node, sort func(*Node) Parts) Parts {
		parts, ok := linear(n, isConstant, sort)
		if !ok {
			return Parts{key(n): n}
		}
		return parts
	})
}
