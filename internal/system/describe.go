package system

import (
	"slices"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
)

// Description has the fields of model.Term, which documents them, and converts to it.
type Description struct {
	Parameter  int
	Text       string
	Negated    bool
	Sources    []string
	Held       bool
	Adjustable bool
	Switches   bool
	Order      int // of its highest derivative outside every function and product of signals
}

// Describe says what a signal is made of. The index becomes its Parameter.
func Describe(index int, signal *expr.Node) Description {
	d := Description{
		Parameter: index, Text: signal.String(), Sources: signal.Columns(), Held: signal.Varies() && evaluator.IsHeld(signal),
		Adjustable: isAdjustable(signal), Switches: signal.Find(isSwitch) != nil,
	}
	for order := range expr.ByOrder(signal) {
		d.Order = max(d.Order, order)
	}
	if signal.Op == expr.Neg {
		d.Text, d.Negated = signal.Args[0].Operand(), true
	}
	return d
}

func isSwitch(n *expr.Node) bool {
	return n.Varies() && (n.Op >= expr.Less && n.Op <= expr.If || n.Op == expr.Call && slices.Contains([]string{"sign", "floor", "ceil", "round", "mod"}, n.Text))
}

// isAdjustable reports whether unknowns act on all of n that varies.
func isAdjustable(n *expr.Node) bool {
	if !n.HasUnknown() {
		return false
	}
	fixed := expr.Addends(n, func(m *expr.Node) int { return map[bool]int{true: 1}[m.HasUnknown()] })[0]
	return fixed == nil || !fixed.Varies() || fixed.HasUnknown()
}
