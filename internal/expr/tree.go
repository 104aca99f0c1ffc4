// Package expr is the spec's expression language: its trees, its parser, and the algebra that expands an equation.
package expr

import (
	"fmt"
	"math"
	"math/bits"
	"slices"
)

// Op is what a node does.
type Op uint8

// The leaves, then the operations that need more than the present sample, then those that do not.
const (
	Number    Op = iota
	Name         // not yet resolved
	Column       // Text is the name as the spec gives it
	Parameter    // Index into the unknowns
	Auto         // likewise, after the parameters
	Stored       // a value that the log stores; likewise, after the auto values
	State        // not logged; Index into the model's states
	Time

	Named // the signal or constant Text, defined as Args[0]
	Der
	Unwrap
	Hold
	Lag      // of Args[0], by Args[1]
	Delay    // likewise
	Highpass // likewise

	Neg
	Add
	Sub
	Mul
	Div
	Pow
	Less
	LessOrEqual
	Greater
	GreaterOrEqual
	Equal
	Unequal
	And
	Or
	Not
	If
	Call // the function Text

	// These last until names are resolved, and then only in a leaf's Of.
	Quote // Text
	List
	Interp
	Integral
	Either
	Param
)

// Node is an expression. Nodes are shared and never changed.
type Node struct {
	Op    Op
	Args  []*Node
	Value float64
	Index int
	Text  string
	At    int // offset in its source, in runes
	// Of is what a leaf stands for, if it is not in the log by that name: an Integral, an Either, a Param, or an Equal of a
	// column and a Quote. Text then spells it out. It is no argument: to walks and to the algebra the leaf is opaque.
	Of *Node

	// What the node holds, with every name written out.
	size, ders int
	leaves     leaves
	hash       uint64 // equal for nodes that are the Same
}

// leaves is a set of kinds of leaf: bit Op is set for each.
type leaves uint16

const (
	varying leaves = 1<<Name | 1<<Column | 1<<State | 1<<Time
	unknown leaves = 1<<Parameter | 1<<Auto
)

// New returns an operation.
func New(op Op, args ...*Node) *Node { return (&Node{Op: op}).With(args...) }

// Constant returns a number.
func Constant(x float64) *Node { return (&Node{Op: Number, Value: x}).With() }

// With returns a copy of n with other arguments. Every node is made by it.
func (n *Node) With(args ...*Node) *Node {
	c := *n
	c.Args, c.size, c.ders, c.leaves = args, 1, 0, 0
	if n.Op < Named {
		c.leaves = 1 << n.Op
	} else if n.Op > Call {
		c.leaves = 1 << Name
	}
	c.hash = mix(mix(uint64(n.Op), uint64(n.Index)), math.Float64bits(n.Value+0))
	for _, r := range n.Text {
		c.hash = mix(c.hash, uint64(r))
	}
	for _, a := range args {
		c.size, c.ders = min(c.size+a.size, 1<<28), max(c.ders, a.ders)
		c.leaves, c.hash = c.leaves|a.leaves, mix(c.hash, a.hash)
	}
	switch n.Op {
	case Der:
		c.ders++
	case Named:
		c.hash = args[0].hash
	}
	return &c
}

// mix is a step of a multiplicative hash, by 2⁶⁴ over the golden ratio.
func mix(hash, x uint64) uint64 { return (bits.RotateLeft64(hash, 23) + x + 1) * 0x9E3779B97F4A7C15 }

// Size returns the number of nodes, counting a shared one each time, up to 2²⁸.
func (n *Node) Size() int { return n.size }

// Derivatives returns how deeply der is nested in n.
func (n *Node) Derivatives() int { return n.ders }

// Varies reports whether n changes during a log.
func (n *Node) Varies() bool { return n.leaves&varying != 0 }

// HasParameter reports whether n depends on Θ.
func (n *Node) HasParameter() bool { return n.leaves&(1<<Parameter) != 0 }

// HasUnknown reports whether n depends on a parameter or an auto value.
func (n *Node) HasUnknown() bool { return n.leaves&unknown != 0 }

// HasState reports whether n depends on a hidden state.
func (n *Node) HasState() bool { return n.leaves&(1<<State) != 0 }

// HasStored reports whether n depends on a value that a log stores.
func (n *Node) HasStored() bool { return n.leaves&(1<<Stored) != 0 }

// IsNumber reports whether n is made of numbers alone, so that Evaluate needs no values.
func (n *Node) IsNumber() bool { return n.leaves&^(1<<Number) == 0 }

// IsFilter reports whether n is a lag, a delay or a high-pass.
func (n *Node) IsFilter() bool { return n.Op >= Lag && n.Op <= Highpass }

// StandsFor reports whether n is a leaf whose Of is the given operation.
func (n *Node) StandsFor(op Op) bool { return n.Of != nil && n.Of.Op == op }

// Bare returns what n stands for, if it is a name.
func (n *Node) Bare() *Node {
	for n.Op == Named {
		n = n.Args[0]
	}
	return n
}

// Walk calls visit on n and, where that returns true, on the arguments. A shared operation is visited once.
func (n *Node) Walk(visit func(*Node) bool) { n.walk(visit, map[*Node]bool{}) }

func (n *Node) walk(visit func(*Node) bool, seen map[*Node]bool) {
	if len(n.Args) > 0 {
		if seen[n] {
			return
		}
		seen[n] = true
	}
	if visit(n) {
		for _, a := range n.Args {
			a.walk(visit, seen)
		}
	}
}

// Replace returns n with each node replaced by what with gives for it. Where that is nil, it goes on to the arguments.
// What is shared stays shared, and what is unchanged is not copied.
func Replace(n *Node, with func(*Node) *Node) *Node { return Replacer(with)(n) }

// Replacer returns Replace for any number of trees, whose results share what the trees do.
func Replacer(with func(*Node) *Node) func(*Node) *Node {
	done := map[*Node]*Node{}
	var replace func(*Node) *Node
	replace = func(n *Node) *Node {
		if done[n] != nil {
			return done[n]
		}
		result := with(n)
		if result == nil {
			args := make([]*Node, len(n.Args))
			for i, a := range n.Args {
				args[i] = replace(a)
			}
			result = n
			if !slices.Equal(args, n.Args) {
				result = n.With(args...)
			}
		}
		done[n] = result
		return result
	}
	return replace
}

// Find returns the first node in n that matches, or nil.
func (n *Node) Find(matches func(*Node) bool) (found *Node) {
	n.Walk(func(m *Node) bool {
		if found == nil && matches(m) {
			found = m
		}
		return found == nil
	})
	return found
}

// Columns returns the sorted names of the Column leaves in n.
func (n *Node) Columns() []string {
	var names []string
	n.Walk(func(m *Node) bool {
		if m.Op == Column {
			names = append(names, m.Text)
		}
		return true
	})
	slices.Sort(names)
	return slices.Compact(names)
}

// Same reports whether a and b are one expression, whatever names lead to it.
func Same(a, b *Node) bool { return a.hash == b.hash && same(a, b, map[[2]*Node]bool{}) }

// same skips the pairs that it has met: had one differed, the comparison would have ended.
func same(a, b *Node, met map[[2]*Node]bool) bool {
	a, b = a.Bare(), b.Bare()
	if a == b || met[[2]*Node{a, b}] {
		return true
	}
	met[[2]*Node{a, b}] = true
	return a.Op == b.Op && a.Value == b.Value && a.Index == b.Index && a.Text == b.Text &&
		slices.EqualFunc(a.Args, b.Args, func(a, b *Node) bool { return same(a, b, met) })
}

// Error is a fault at one place of an expression's source.
type Error struct {
	At      int // in runes
	Message string
}

func (e *Error) Error() string { return e.Message }

// Errorf returns an Error at the node.
func (n *Node) Errorf(format string, args ...any) error {
	return &Error{n.At, fmt.Sprintf(format, args...)}
}
