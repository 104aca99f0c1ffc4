package model

import (
	"slices"

	"apefit/internal/expr"
	"apefit/internal/system"
)

// System is how apefit's own stages take the spec. Other callers want [Spec.Equations].
func (s *Spec) System() *system.Model { return s.system }

// define resolves every expression of the spec, and checks that they fit together.
func (s *Spec) define(equations, where *entry) error {
	r := &resolver{
		Spec: s, leaves: map[string][]*expr.Node{}, integrands: expr.NewExpander((*expr.Node).HasUnknown, true),
		firstStored: len(s.Parameters) + s.countAutos(),
	}
	for _, kind := range []nameKind{constantName, signalName, derivedName} {
		for _, d := range s.defined[kind] {
			if err := r.complete(d, nil); err != nil {
				return err
			}
		}
	}
	for _, step := range []func() error{
		r.readInitialStates, func() error { return r.readEquations(equations) }, func() error { return r.readWhere(where) },
		s.checkLeafNames, s.addIntegralStates, s.checkStates, s.expand, s.checkStrayOptions, s.assignRoles,
	} {
		if err := step(); err != nil {
			return err
		}
	}
	for _, d := range s.defined[derivedName] {
		s.system.Derived = append(s.system.Derived, system.Derived{Name: d.key.text, Unit: d.unit, Node: d.node})
	}
	s.system.CheckTimings, s.system.Timings = s.checkTimings, s.timings
	s.system.Refuse = func(equation int, format string, args ...any) error {
		return s.equations[equation].source.errorf(format, args...)
	}
	return nil
}

func (r *resolver) readWhere(where *entry) error {
	if where == nil {
		return nil
	}
	n, err := r.read(where)
	switch {
	case err != nil:
		return err
	case !n.Varies():
		return where.errorf("this is the same on every row; where takes a condition, such as 35 < time < 65")
	case n.HasUnknown() || n.Find(func(m *expr.Node) bool { return isState(m) && m.Of != nil && m.Of.HasUnknown() }) != nil:
		return where.errorf("where picks the rows before anything is fitted, so it cannot use a parameter or an auto value")
	case n.HasState():
		return where.errorf("where picks the rows before anything is simulated, so it cannot use the hidden state %s", n.Find(isState))
	}
	r.Where, r.system.Where = where.text, n
	return nil
}

// checkEstimator refuses settings that the model's form rules out.
func (s *Spec) checkEstimator(e *entry) error {
	simulated := slices.IndexFunc(s.system.Equations, func(e system.Equation) bool { return e.Known == nil })
	switch {
	case s.system.Objective == "equation" && simulated >= 0:
		return e.valueOf("objective").errorf("the equation on line %d %s, so the log gives it no residual; write objective: output, or leave objective out",
			s.equations[simulated].source.line, s.obstacle(simulated))
	case s.Estimator.Mode == "paper" && !s.system.Linear:
		return e.valueOf("mode").errorf("the paper's estimator needs Y = ΦΘ, and the equation on line %d %s; leave out mode: paper",
			s.equations[s.nonlinear].source.line, s.obstacle(s.nonlinear))
	}
	return nil
}

// obstacle says why an equation is not Y = ΦΘ.
func (s *Spec) obstacle(equation int) string {
	e := s.system.Equations[equation]
	switch state := expr.New(expr.Sub, e.Left, e.Right).Find(isState); {
	case state != nil:
		return "has the hidden state " + state.Text
	case e.Order > system.MaxOrder:
		return "has a derivative beyond the second"
	}
	return "is not linear in the parameters, or has no term without one"
}
