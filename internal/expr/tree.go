// Package expr is the spec's expression language: its trees, its parser, and the algebra that splits an equation.
package expr

import (
	"fmt"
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
)

// Node is an expression. Nodes are shared and never changed.
type Node struct {
	Op    Op
	Args  []*Node
	Value float64
	Index int
	Text  string
	At    int // offset in its source, in runes

	// What the node holds, with every name written out.
	size, ders        int
	varies, parameter bool
}

// New returns an operation.
func New(op Op, args ...*Node) *Node { return (&Node{Op: op}).With(args...) }

// Constant returns a number.
func Constant(x float64) *Node { return (&Node{Op: Number, Value: x}).With() }

// With returns a copy of n with other arguments.
func (n *Node) With(args ...*Node) *Node {
	c := *n
	c.Args, c.size, c.ders = args, 1, 0
	c.varies, c.parameter = n.Op == Column || n.Op == Time || n.Op == Name, n.Op == Parameter
	for _, a := range args {
		c.size, c.ders = min(c.size+a.size, 1<<28), max(c.ders, a.ders)
		c.varies, c.parameter = c.varies || a.varies, c.parameter || a.parameter
	}
	if n.Op == Der {
		c.ders++
	}
	return &c
}

// Size returns the number of nodes, counting a shared one each time.
func (n *Node) Size() int { return n.size }

// Derivatives returns how deeply der is nested in n.
func (n *Node) Derivatives() int { return n.ders }

// Varies reports whether n depends on the log.
func (n *Node) Varies() bool { return n.varies }

// HasParameter reports whether n depends on Θ.
func (n *Node) HasParameter() bool { return n.parameter }

// IsFilter reports whether n is a lag, a delay or a high-pass.
func (n *Node) IsFilter() bool { return n.Op >= Lag && n.Op <= Highpass }

// Bare returns what n stands for, if it is a name.
func (n *Node) Bare() *Node {
	for n.Op == Named {
		n = n.Args[0]
	}
	return n
}

// Walk calls visit on n and, where that returns true, on the arguments.
func (n *Node) Walk(visit func(*Node) bool) {
	if visit(n) {
		for _, a := range n.Args {
			a.Walk(visit)
		}
	}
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

// Columns returns the sorted names of the columns in n.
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
func Same(a, b *Node) bool {
	a, b = a.Bare(), b.Bare()
	return a == b || a.Op == b.Op && a.Value == b.Value && a.Index == b.Index && a.Text == b.Text && slices.EqualFunc(a.Args, b.Args, Same)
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
