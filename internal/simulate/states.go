package simulate

import (
	"cmp"
	"slices"

	"apefit/internal/expr"
	"apefit/internal/graph"
	"apefit/internal/system"
)

// signal is something that the equations differentiate: a hidden state, or an expression of the log.
type signal struct {
	core, shown *expr.Node // without its constant factors, and as the user names it
	order       int        // its highest derivative in any equation
	equation    int        // that gives that derivative, or −1 if the signal is read from the log
	derivatives []graph.ID // from the value to the highest
}

func (s *signal) hidden() bool { return s.core.Op == expr.State }

// mention is a signal's highest derivative in one equation.
type mention struct {
	*signal
	order int
}

// chooseStates decides which signals are integrated, and by which equation. It is a maximum matching, by augmenting paths,
// of the equations to the highest derivatives in them. Hidden states come first, since the log cannot stand in for them.
// An equation that is left over is a measurement.
func chooseStates(equations []system.Equation, skipped []bool) (states []*signal, obstacle *system.Obstacle) {
	var all []*signal
	mentions := make([][]mention, len(equations))
	for i, e := range equations {
		if !skipped[i] {
			mentions[i] = findMentions(e, &all)
		}
	}
	for _, hiddenOnly := range []bool{true, false} {
		for i := range equations {
			if !slices.ContainsFunc(all, func(s *signal) bool { return s.equation == i }) {
				augment(mentions, i, hiddenOnly, map[*signal]bool{})
			}
		}
	}
	for _, s := range all {
		switch {
		case s.equation >= 0:
			states = append(states, s)
		case s.hidden():
			first := slices.IndexFunc(mentions, func(own []mention) bool {
				return slices.ContainsFunc(own, func(m mention) bool { return m.signal == s })
			})
			return nil, &system.Obstacle{Equation: first, Hindrance: system.NoEquation, Subject: s.core.Text}
		}
	}
	slices.SortFunc(states, func(a, b *signal) int { return a.equation - b.equation })
	return states, nil
}

// augment gives an equation a signal: a free one if it can, and otherwise one whose equation can take another.
func augment(mentions [][]mention, equation int, hiddenOnly bool, visited map[*signal]bool) bool {
	for _, taken := range []bool{false, true} {
		for _, m := range mentions[equation] {
			if m.order < m.signal.order || hiddenOnly && !m.hidden() || visited[m.signal] || m.equation >= 0 != taken {
				continue
			}
			visited[m.signal] = true
			if !taken || augment(mentions, m.equation, hiddenOnly, visited) {
				m.equation = equation
				return true
			}
		}
	}
	return false
}

// findMentions lists what an equation differentiates, the highest derivative first, and adds what is new to all.
func findMentions(e system.Equation, all *[]*signal) (mentions []mention) {
	note := func(core, shown *expr.Node, order int) {
		i := slices.IndexFunc(*all, func(s *signal) bool { return expr.Same(s.core, core) })
		if i < 0 {
			i, *all = len(*all), append(*all, &signal{core: core, shown: cmp.Or(shown, core), equation: -1})
		}
		s := (*all)[i]
		s.order, mentions = max(s.order, order), append(mentions, mention{s, order})
	}
	type place struct {
		node  *expr.Node
		order int
	}
	seen := map[place]bool{}
	var visit func(n, shown *expr.Node, order int)
	visit = func(n, shown *expr.Node, order int) {
		if !n.Varies() || order == 0 && n.Derivatives() == 0 || seen[place{n, order}] {
			return
		}
		seen[place{n, order}] = true
		if order > 0 && shown == nil && n.Op == expr.Named && n.Derivatives() == 0 && !n.HasParameter() {
			shown = n
		}
		switch inner := scaled(n); {
		case n.Op == expr.Der:
			visit(n.Args[0], shown, order+1)
		case inner >= 0:
			visit(n.Args[inner], shown, order)
		case order > 0 && (n.Op == expr.State || isLogged(n)):
			note(n, shown, order)
		default:
			for _, a := range n.Args {
				visit(a, nil, order)
			}
		}
	}
	visit(e.Left, nil, 0)
	visit(e.Right, nil, 0)
	slices.SortStableFunc(mentions, func(a, b mention) int { return b.order - a.order })
	return mentions
}

// isLogged reports whether the log alone gives n, apart from the settings of its filters.
func isLogged(n *expr.Node) bool {
	return !n.HasState() && (!pointwise(n) || n.Derivatives() == 0 && !n.HasUnknown())
}

// pointwise reports whether n is a function of its arguments at the same instant.
func pointwise(n *expr.Node) bool { return n.Op == expr.Named || n.Op >= expr.Neg && n.Op <= expr.Call }

// scaled returns the argument of which n is a constant multiple, or −1.
func scaled(n *expr.Node) int {
	switch {
	case n.Op == expr.Named || n.Op == expr.Neg || n.Op == expr.Call && (n.Text == "rad" || n.Text == "deg"),
		(n.Op == expr.Mul || n.Op == expr.Div) && !n.Args[1].Varies():
		return 0
	case n.Op == expr.Mul && !n.Args[0].Varies():
		return 1
	}
	return -1
}
