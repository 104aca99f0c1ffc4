package expr

import "math"

// cancelled is the share of an expression's magnitude below which its value is rounding: some hundreds of ulps.
const cancelled = 1e-13

// Cancellation finds expressions that are zero in exact arithmetic, but not in floating point. Recursive dynamics are full
// of them: a vector is turned one way and back, or multiplied by cos(pi/2). What rounding leaves of such a term follows
// the signals, and would pass for one.
//
// A rational function that vanishes at a random point vanishes everywhere (Schwartz, 1980). Sines and cosines are taken
// of one random angle for each argument, and any other operation is a variable of its own.
type Cancellation map[*Node]probe

// probe is a value at the random point. Its rounding error is about ε·magnitude, where the errors of the operations add
// as independent ones do, so that a long chain of rotations does not inflate it.
type probe struct{ value, magnitude float64 }

// In reports whether nothing but rounding is left of n.
func (c Cancellation) In(n *Node) bool {
	p := c.at(n)
	return math.Abs(p.value) < cancelled*p.magnitude && !math.IsInf(p.magnitude, 0)
}

func (c Cancellation) at(n *Node) probe {
	p, known := c[n]
	if !known {
		p = c.evaluate(n)
		c[n] = p
	}
	return p
}

func (c Cancellation) evaluate(n *Node) probe {
	of := func(value float64) probe { return probe{value, math.Abs(value)} }
	switch {
	case n.Op == Named || n.Op == Neg:
		a := c.at(n.Args[0])
		return probe{n.Function()(a.value, 0, 0), a.magnitude}
	case n.Op >= Add && n.Op <= Div:
		a, b := c.at(n.Args[0]), c.at(n.Args[1])
		byA, byB := 1.0, 1.0 // the operation's slopes
		if n.Op == Mul {
			byA, byB = b.value, a.value
		} else if n.Op == Div {
			byA, byB = 1/b.value, a.value/b.value/b.value
		}
		return probe{n.Function()(a.value, b.value, 0), math.Hypot(byA*a.magnitude, byB*b.magnitude)}
	case n.Op == Pow && isNumber(n.Args[1], 2):
		a := c.at(n.Args[0])
		return probe{a.value * a.value, 2 * a.magnitude * math.Abs(a.value)}
	case n.Op == Call && (n.Text == "sin" || n.Text == "cos"):
		angle := random(n.Args[0])
		if n.IsNumber() {
			angle = n.Args[0].Evaluate(nil)
		}
		value := n.Function()(angle, 0, 0)
		return probe{value, max(math.Abs(value), math.Abs(angle))}
	case n.IsNumber():
		return of(n.Evaluate(nil))
	}
	return of(random(n))
}

// random returns a number from 0.4 to 1.2 that is one for expressions that are the Same.
func random(n *Node) float64 { return 0.4 + 0.8*float64(mix(n.hash, n.hash>>29)>>11)/(1<<53) }
