package system

import (
	"slices"

	"apefit/internal/expr"
)

func isUnknown(n *expr.Node) bool { return n.Op == expr.Parameter || n.Op == expr.Auto }

// UnknownsIn returns the indices of the unknowns in n, in order.
func UnknownsIn(n *expr.Node) (indices []int) {
	n.Walk(func(m *expr.Node) bool {
		if isUnknown(m) {
			indices = append(indices, m.Index)
		}
		return m.HasUnknown()
	})
	slices.Sort(indices)
	return slices.Compact(indices)
}

// Secant returns the slope of n between two values of an unknown. Unlike a derivative, it exists for a delay of a staircase
// and for the threshold of a switch.
func Secant(n *expr.Node, unknown int, below, above float64) *expr.Node {
	return expr.New(expr.Div, expr.New(expr.Sub, With(n, unknown, above), With(n, unknown, below)), expr.Constant(above-below))
}

// With returns n with a value in the place of an unknown.
func With(n *expr.Node, unknown int, value float64) *expr.Node {
	return expr.Replace(n, func(m *expr.Node) *expr.Node {
		switch {
		case !m.HasUnknown():
			return m
		case isUnknown(m) && m.Index == unknown:
			return expr.Constant(value)
		}
		return nil
	})
}

// Switches reports whether an unknown decides when something in n switches, as d does in abs(u) > d.
func Switches(n *expr.Node, unknown int) bool {
	return n.Find(func(m *expr.Node) bool {
		return m.HasUnknown() && isSwitch(m) && m.Op != expr.If && slices.Contains(UnknownsIn(m), unknown)
	}) != nil
}
