package model

import (
	"fmt"
	"slices"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
	"apefit/internal/system"
)

// longestLeaf bounds a leaf's text, in runes, which would otherwise hold the texts of all the leaves inside it.
const longestLeaf = 200

// lower turns interp, integral, either, param and comparisons with text into plain operations and leaves.
// The arguments of n are resolved.
func (r *resolver) lower(n *expr.Node, source *entry) (*expr.Node, error) {
	switch {
	case n.Op == expr.Interp:
		return r.interp(n)
	case n.Op == expr.Integral:
		return r.integral(n, source)
	case n.Op == expr.Either:
		return r.either(n, source)
	case n.Op == expr.Param:
		return r.leaf(expr.Stored, n, source), nil
	case slices.ContainsFunc(n.Args, func(a *expr.Node) bool { return a.Op == expr.Quote }):
		return r.comparison(n, source)
	}
	return n, nil
}

func (r *resolver) interp(n *expr.Node) (*expr.Node, error) {
	sum, err := expr.Hats(n)
	if err == nil && n.Args[2].HasParameter() {
		knots := n.Args[1].Args
		r.system.Tables = append(r.system.Tables, system.Table{X: n.Args[0], First: knots[0].Evaluate(nil), Last: knots[len(knots)-1].Evaluate(nil)})
	}
	return sum, err
}

// leaf returns the one that stands for an expression: the same wherever that is written.
func (r *resolver) leaf(op expr.Op, of *expr.Node, source *entry) *expr.Node {
	text := fmt.Sprintf("%.*s", longestLeaf, of)
	alike := r.leaves[text]
	i := slices.IndexFunc(alike, func(other *expr.Node) bool { return expr.Same(other.Of, of) })
	if i < 0 {
		n := &expr.Node{Op: op, Text: text, Of: of}
		if len(alike) > 0 { // as where a signal and its own column are both integrated
			n.Text = fmt.Sprintf("%s#%d", text, len(alike)+1)
		}
		if op == expr.Stored {
			n.Index = r.firstStored + len(r.system.Stored)
			r.system.Stored = append(r.system.Stored, n.With())
		}
		i, r.leaves[text], r.origins[n.Text] = len(alike), append(alike, n), mention{source: source, at: of.At}
	}
	leaf := r.leaves[text][i].With()
	leaf.At = of.At
	return leaf
}

// checkLeafNames refuses a column that would be taken for the leaf of the same text.
func (s *Spec) checkLeafNames() error {
	for _, m := range s.mentions {
		if _, taken := s.origins[m.column]; taken {
			return m.errorf("this column is named like an expression in the spec; give that expression's argument a name under signals")
		}
	}
	return nil
}

// integral takes the coefficients out of the integrand. If logged signals remain, each has an integral that is computed
// once for a log. Otherwise the whole is a hidden state.
func (r *resolver) integral(n *expr.Node, source *entry) (*expr.Node, error) {
	parts, err := r.integrands.Expand(n.Args[0])
	if err != nil {
		return nil, err
	}
	for _, signal := range parts {
		if signal.HasUnknown() || signal.HasState() {
			if n.Text == expr.Backward {
				return nil, n.Errorf("%s sums logged values, so a state, or a parameter that is no plain factor, cannot stand in it; use integral", n.Text)
			}
			return r.leaf(expr.State, n, source), nil
		}
	}
	var sum *expr.Node
	for _, key := range append([]int{expr.Known}, r.integrands.Keys(parts)...) {
		signal, coefficient := parts[key], r.integrands.Coefficient(key)
		if signal == nil {
			continue
		}
		if signal.Op == expr.Neg {
			signal, coefficient = signal.Args[0], expr.Negative(coefficient)
		}
		sum = expr.Sum(sum, expr.Product(expr.Mul, coefficient, r.leaf(expr.Column, n.With(signal), source)))
	}
	return expr.OrZero(sum), nil
}

func (r *resolver) either(n *expr.Node, source *entry) (*expr.Node, error) {
	if i := slices.IndexFunc(n.Args, func(a *expr.Node) bool { return a.HasUnknown() || a.HasState() }); i >= 0 {
		return nil, n.Args[i].Errorf("either chooses among what a log holds, so no parameter, auto value or hidden state can stand in it; apply those to its result")
	}
	if !slices.ContainsFunc(n.Args, (*expr.Node).Varies) {
		return r.leaf(expr.Stored, n, source), nil
	}
	leaf := r.leaf(expr.Column, n, source)
	if evaluator.IsHeld(n) {
		return expr.New(expr.Hold, leaf), nil
	}
	return leaf, nil
}

// comparison lowers column == "text" and column != "text". Text keeps its value between samples.
func (r *resolver) comparison(n *expr.Node, source *entry) (*expr.Node, error) {
	column, text := n.Args[0], n.Args[1]
	if column.Op == expr.Quote {
		column, text = text, column
	}
	var compare func(*expr.Node) *expr.Node
	var misfit *expr.Node
	compare = expr.Replacer(func(m *expr.Node) *expr.Node {
		switch {
		case m.Op == expr.Named || m.Op == expr.Hold:
			return compare(m.Args[0])
		case m.Op == expr.Column && m.Of == nil:
			return r.leaf(expr.Column, (&expr.Node{Op: expr.Equal, At: n.At}).With(m, text), source)
		case m.Op == expr.Column && m.StandsFor(expr.Either):
			return r.leaf(expr.Column, compare(m.Of), source)
		case m.Op == expr.Either:
			return nil
		}
		misfit = m
		return m
	})
	equal := expr.New(expr.Hold, compare(column))
	switch {
	case misfit != nil:
		return nil, n.Errorf("only a column can be compared with text, and %.60s is none; to compare numbers, leave out the quotes", misfit)
	case n.Op == expr.Unequal:
		return expr.New(expr.Not, equal), nil
	}
	return equal, nil
}
