package model

import (
	"strings"

	"apefit/internal/expr"
	"apefit/internal/system"
)

func isState(n *expr.Node) bool { return n.Op == expr.State }

func (s *Spec) addState(state system.State) *expr.Node {
	s.system.States = append(s.system.States, state)
	return (&expr.Node{Op: expr.State, Index: len(s.system.States) - 1, Text: state.Name}).With()
}

func (s *Spec) readStates(e *entry) error {
	keys, values := e.asPairs()
	if len(keys) > maxStates {
		return e.errorf("the spec has %d states, beyond the limit of %d", len(keys), maxStates)
	}
	for i, key := range keys {
		d, err := s.declare(key, values[i], stateName)
		if err != nil {
			return err
		}
		d.node, s.defined[stateName] = s.addState(system.State{Name: key.text}), append(s.defined[stateName], d)
	}
	return nil
}

func (r *resolver) readInitialStates() error {
	for _, d := range r.defined[stateName] {
		err := d.value.readFields("a state", map[string]reader{"initial": func(e *entry) error {
			if strings.EqualFold(e.text, "auto") { // as when none is given
				return nil
			}
			n, err := r.constant(e, "a number, or an expression of constants and parameters; leave it out to have it fitted")
			r.system.States[d.node.Index].Initial = n
			return err
		}})
		if err != nil {
			return err
		}
	}
	return nil
}

// addIntegralStates gives a state z and the equation der(z) = x to each integral(x) that the equations need and that
// cannot be computed from the log alone.
func (s *Spec) addIntegralStates() error {
	states := map[string]*expr.Node{}
	replace := expr.Replacer(func(n *expr.Node) *expr.Node {
		switch {
		case !n.HasState():
			return n
		case !n.StandsFor(expr.Integral):
			return nil
		case states[n.Text] == nil:
			states[n.Text] = s.addState(system.State{Name: n.Text, Initial: expr.Constant(0), Integral: true})
			rate, integrand := expr.New(expr.Der, states[n.Text]), n.Of.Args[0]
			s.equations = append(s.equations, &equation{
				Equation: Equation{Text: rate.String() + " = " + integrand.String()},
				source:   s.origins[n.Text].source, sides: []*expr.Node{rate, integrand}, implicit: true,
			})
		}
		return states[n.Text]
	})
	for i := 0; i < len(s.equations); i++ { // which grow
		e := s.equations[i]
		e.sides = []*expr.Node{replace(e.sides[0]), replace(e.sides[1])}
		if len(s.system.States) > maxStates {
			return e.source.errorf("with the integrals that hold unknowns or states, the spec is beyond the limit of %d states", maxStates)
		}
	}
	return nil
}

// differentiated returns one node that holds all that stands under a der in the equations.
func (s *Spec) differentiated() *expr.Node {
	var all []*expr.Node
	s.trees().Walk(func(n *expr.Node) bool {
		if n.Op == expr.Der {
			all = append(all, n)
		}
		return n.Op != expr.Der && n.Derivatives() > 0
	})
	return expr.New(expr.Add, all...)
}

// checkStates refuses a hidden state that no equation differentiates.
func (s *Spec) checkStates() error {
	given := map[int]bool{}
	s.differentiated().Walk(func(n *expr.Node) bool {
		if isState(n) {
			given[n.Index] = true
		}
		return n.HasState()
	})
	for _, d := range s.defined[stateName] {
		if !given[d.node.Index] {
			return d.key.errorf("the state %s has no differential equation; add one with der(%[1]s), or define %[1]s under signals if it is algebraic", d.key.text)
		}
	}
	return nil
}
