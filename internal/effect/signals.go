package effect

import (
	"regexp"
	"slices"
	"strings"

	"apefit/internal/expr"
	"apefit/internal/system"
)

// signal is something logged that an effect can act on: an innermost one of the spec's signals, or a column outside them.
type signal struct {
	node *expr.Node
	name string // as an expression spells it
	// measured says that it is the plant's answer: it is under a derivative, or is what a measurement explains.
	measured bool
	// aliased says that its options need a new signal, because it has no plain name or where uses it.
	aliased bool
}

func isSignal(n *expr.Node) bool {
	inner := func(m *expr.Node) bool {
		return m != n && m.Op == expr.Named && m.Varies() || m.Op == expr.Parameter && !filtered(n, m)
	}
	return n.Op == expr.Column && (n.Of == nil || n.StandsFor(expr.Either) || n.StandsFor(expr.Integral)) ||
		n.Op == expr.Named && !n.HasState() && n.Derivatives() == 0 && n.Find(inner) == nil && len(n.Columns()) > 0
}

// filtered reports whether a parameter only sets a signal's filters.
func filtered(n, parameter *expr.Node) bool {
	return source(n).Find(func(m *expr.Node) bool { return m == parameter }) == nil
}

// source returns a signal before its options act.
func source(n *expr.Node) *expr.Node {
	for n.Op == expr.Named || n.Op == expr.Hold || n.IsFilter() {
		n = n.Args[0]
	}
	return n
}

func (s *signal) is(n *expr.Node) bool { return n.Op == s.node.Op && n.Text == s.node.Text }

func (s *signal) in(n *expr.Node) bool { return n != nil && n.Find(s.is) != nil }

// option returns the node of a hold, a delay or a lag that the signal has, or nil.
func (s *signal) option(op expr.Op) *expr.Node {
	return s.node.Find(func(n *expr.Node) bool { return n.Op == op })
}

var notInName = regexp.MustCompile(`[^\pL\pN_]+`)

// word returns the name as a part of another.
func (s *signal) word() string {
	word := strings.Trim(notInName.ReplaceAllString(s.node.Text, "_"), "_")
	if !expr.IsName(word + "_") {
		return "x" + word
	}
	return word
}

// signalsOf lists a model's signals as they come in its equations.
func signalsOf(m *system.Model) (all []*signal) {
	for _, e := range m.Equations {
		expr.New(expr.Sub, e.Left, e.Right).Walk(func(n *expr.Node) bool {
			if !isSignal(n) {
				return true
			}
			if !slices.ContainsFunc(all, func(s *signal) bool { return s.is(n) }) {
				s := &signal{node: n, name: n.String()}
				s.aliased = !expr.IsName(s.name) || s.in(m.Where)
				all = append(all, s)
			}
			return false
		})
	}
	for _, s := range all {
		s.measured = slices.ContainsFunc(m.Equations, s.answers)
	}
	return all
}

// answers reports whether an equation gives the signal.
func (s *signal) answers(e system.Equation) bool {
	sides := expr.New(expr.Sub, e.Left, e.Right)
	switch {
	case sides.Derivatives() > 0:
		return sides.Find(func(n *expr.Node) bool { return n.Op == expr.Der && s.in(n) }) != nil
	case e.Known != nil:
		return s.in(e.Known)
	case e.Left.HasState() || e.Left.HasParameter():
		return s.in(e.Right) && !e.Right.HasState() && !e.Right.HasParameter()
	}
	return s.in(e.Left)
}

// measuresHidden reports whether a measurement equation gives the signal from a hidden state.
func (s *signal) measuresHidden(m *system.Model) bool {
	return slices.ContainsFunc(m.Equations, func(e system.Equation) bool {
		sides := expr.New(expr.Sub, e.Left, e.Right)
		return sides.Derivatives() == 0 && sides.HasState() && s.answers(e)
	})
}

var digits = regexp.MustCompile(`\d+`)

// akin reports whether two names differ by a number alone, as those of motors do.
func (s *signal) akin(other *signal) bool {
	return digits.ReplaceAllString(other.name, "") == digits.ReplaceAllString(s.name, "")
}

// groups returns the sets of signals that may share an effect: each alone, those whose names differ by a number, and all.
func groups(signals []*signal) (all [][]*signal) {
	add := func(group []*signal) {
		if len(group) > 0 && !slices.ContainsFunc(all, func(other []*signal) bool { return slices.Equal(other, group) }) {
			all = append(all, group)
		}
	}
	for _, s := range signals {
		add([]*signal{s})
	}
	for _, s := range signals {
		add(those(signals, s.akin))
	}
	add(signals)
	return all
}

func those(signals []*signal, keep func(*signal) bool) []*signal {
	return slices.DeleteFunc(slices.Clone(signals), func(s *signal) bool { return !keep(s) })
}

// addendsWith returns those of n that hold one of some signals, or nil.
func addendsWith(n *expr.Node, group []*signal) *expr.Node {
	switch {
	case !slices.ContainsFunc(group, func(s *signal) bool { return s.in(n) }):
		return nil
	case n.Op == expr.Add:
		return expr.Sum(addendsWith(n.Args[0], group), addendsWith(n.Args[1], group))
	case n.Op == expr.Sub:
		return expr.New(expr.Sub, expr.OrZero(addendsWith(n.Args[0], group)), expr.OrZero(addendsWith(n.Args[1], group)))
	}
	return n
}

// substitute returns n with some signals changed.
func substitute(n *expr.Node, group []*signal, change func(*expr.Node) *expr.Node) *expr.Node {
	return expr.Replace(n, func(m *expr.Node) *expr.Node {
		if slices.ContainsFunc(group, func(s *signal) bool { return s.is(m) }) {
			return change(m)
		} else if isSignal(m) {
			return m
		}
		return nil
	})
}

// atSource applies a change before a signal's options.
func atSource(change func(*expr.Node) *expr.Node) func(*expr.Node) *expr.Node {
	return func(n *expr.Node) *expr.Node {
		inner := source(n)
		return expr.Replace(n, func(m *expr.Node) *expr.Node {
			if m == inner {
				return change(m)
			}
			return nil
		})
	}
}

func call(function string, args ...*expr.Node) *expr.Node {
	return (&expr.Node{Op: expr.Call, Text: function}).With(args...)
}
