package effect

import (
	"slices"

	"apefit/internal/amend"
	"apefit/internal/expr"
	"apefit/internal/system"
	"apefit/output"
)

// factor is a signal, a hidden state, or the rate of one whose equation is of the second order.
type factor struct {
	node  *expr.Node
	word  string
	state bool // of the plant, and no input
}

func (x factor) rate() factor { return factor{expr.New(expr.Der, x.node), "d" + x.word, true} }

// hiddenStates returns those of an equation that the spec names.
func hiddenStates(e system.Equation) (all []factor) {
	sides := expr.New(expr.Sub, e.Left, e.Right)
	sides.Walk(func(n *expr.Node) bool {
		if n.Op != expr.State || !expr.IsName(n.Text) || slices.ContainsFunc(all, func(x factor) bool { return x.word == n.Text }) {
			return true
		}
		x := factor{n, n.Text, true}
		all = append(all, x)
		if acceleration := x.rate().rate().node; sides.Find(func(m *expr.Node) bool { return expr.Same(m, acceleration) }) != nil {
			all = append(all, x.rate())
		}
		return true
	})
	return all
}

// terms returns the further terms of each equation that has a parameter: a constant, each signal, and for those that the
// equation has, x·|x|, x², x³, |x|, sign(x), x·y and x²·y.
func (f *fit) terms(signals []*signal) (all []*candidate) {
	const mostFactors, mostMultiplied, mostTerms = 8, 4, 240
	for i, e := range f.data.Model.Equations {
		if !e.Left.HasParameter() && !e.Right.HasParameter() && e.Known != nil || e.Implicit || len(all) > mostTerms {
			continue
		}
		add := func(kind, name string, term *expr.Node) *candidate {
			c := &candidate{Effect: Effect{Kind: kind, Equation: i, Term: term.String()}}
			c.probes = []probe{{value: 1, form: slope, column: func(equation int, _ *expr.Node) *expr.Node {
				if equation != i {
					return nil
				}
				return term
			}}}
			c.write = func(d *amend.Document, _ float64) string {
				name := d.Unused(name)
				d.AddParameter(name)
				if kind == output.ConstantEffect {
					d.Extend(i, " + "+name)
				} else {
					d.Extend(i, " + "+name+"*"+c.Term)
				}
				return name
			}
			all = append(all, c)
			return c
		}
		add(output.ConstantEffect, "offset", expr.Constant(1))
		own, others := hiddenStates(e), []factor(nil)
		for _, s := range signals {
			x := factor{s.node, s.word(), s.measured}
			switch {
			case e.Order == 0 && s.answers(e): // it would explain itself
			case !s.in(e.Left) && !s.in(e.Right) && s.measuresHidden(f.data.Model): // and so it would through that state
			case !s.in(e.Left) && !s.in(e.Right):
				others = append(others, x)
			case e.Order == 2 && s.answers(e):
				own = append(own, x, x.rate())
			default:
				own = append(own, x)
			}
		}
		own = own[:min(len(own), mostFactors)]
		for _, x := range slices.Concat(own, others[:min(len(others), mostFactors)]) {
			add(output.TermEffect, "k_"+x.word, x.node)
		}
		power := func(x factor, n float64) *expr.Node { return expr.New(expr.Pow, x.node, expr.Constant(n)) }
		for j, x := range own {
			add(output.TermEffect, "k_"+x.word+"_abs", expr.New(expr.Mul, x.node, call("abs", x.node)))
			add(output.TermEffect, "k_"+x.word+"2", power(x, 2))
			add(output.TermEffect, "k_"+x.word+"3", power(x, 3))
			add(output.TermEffect, "k_abs_"+x.word, call("abs", x.node))
			add(output.TermEffect, "k_sign_"+x.word, call("sign", x.node))
			for k, y := range own {
				if k > j {
					add(output.TermEffect, "k_"+x.word+"_"+y.word, expr.New(expr.Mul, x.node, y.node)).degree = 1
				}
				if k != j && len(own) <= mostMultiplied && y.state {
					add(output.TermEffect, "k_"+x.word+"2_"+y.word, expr.New(expr.Mul, power(x, 2), y.node)).degree = 2
				}
			}
		}
	}
	return all
}
