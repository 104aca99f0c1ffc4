package expr

import (
	"fmt"

	"apefit/internal/numeric"
)

// Name returns a node that has the value of n and prints as the text.
func (n *Node) Name(text string) *Node { return (&Node{Op: Named, Text: text, At: n.At}).With(n) }

// Hats writes interp(x, knots, values) as Σ values[i]·hat(x, knots[i]), which is linear in the values. A hat is 1 at its
// own knot and 0 at the others: the ramp that rises to it, less the next. The outer two stay 1 beyond the ends.
func Hats(interp *Node) (*Node, error) {
	x, knots, values := interp.Args[0], interp.Args[1].Args, interp.Args[2].Args
	if len(knots) < 2 || len(values) != len(knots) {
		return nil, interp.Errorf("interp needs at least two knots, and one value for each; it has %d and %d", len(knots), len(values))
	}
	at := make([]float64, len(knots))
	for i, knot := range knots {
		if !knot.IsNumber() || !numeric.Finite(knot.Evaluate(nil)) {
			return nil, knot.Errorf("a knot must be a finite number, or an expression of given constants; only the values can be fitted")
		}
		at[i] = knot.Evaluate(nil)
		if i > 0 && at[i] <= at[i-1] {
			return nil, knot.Errorf("the knots must increase, and %g follows %g; sort them, with their values", at[i], at[i-1])
		}
	}
	label := fmt.Sprintf("%.40s", x)
	if len(label) < len(x.String()) {
		label += "…"
	}
	x = x.Name(label) // so that what works on names does so once for all the ramps
	var sum *Node
	rising := Constant(1)
	for i, value := range values {
		var next *Node
		if i+1 < len(at) {
			along := New(Div, New(Sub, x, Constant(at[i])), Constant(at[i+1]-at[i]))
			next = (&Node{Op: Call, Text: "clamp"}).With(along, Constant(0), Constant(1))
		}
		hat := Sum(rising, Negative(next)).Name(fmt.Sprintf("hat(%s, %g)", label, at[i]))
		sum, rising = Sum(sum, Product(Mul, value, hat)), next
	}
	sum = sum.Name(interp.String())
	sum.At = interp.At
	return sum, nil
}
