package estimate

import (
	"context"
	"errors"
	"math"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/expr"
	"apefit/internal/nls"
	"apefit/internal/numeric"
	"apefit/internal/regressor"
	"apefit/internal/shooting"
	"apefit/internal/simulate"
	"apefit/internal/system"
)

// NeedsSimulation reports whether a model has no equation error.
func NeedsSimulation(m *system.Model) bool {
	return slices.ContainsFunc(m.Equations, func(e system.Equation) bool { return e.Known == nil })
}

// Blurred reports whether equation error must smooth a derivative inside one of a model's terms, and a simulation, which need
// not, is small enough to run unasked.
func Blurred(m *system.Model) bool {
	var terms regressor.Equation
	for _, e := range m.Equations {
		for _, term := range e.Terms {
			terms.Columns = append(terms.Columns, term.Signal)
		}
	}
	return regressor.Smooths([]regressor.Equation{terms}) && Simulable(m)
}

// Near returns the minimum of an objective next to the unknowns x, or nil if there is none. It is for a short dataset whose
// model differs little from that of an earlier estimate, and searches for no start.
func Near(ctx context.Context, data *dataset.Dataset, objective string, x []float64, earlier *Estimate) (*Estimate, error) {
	p := newProblem(ctx, data, Options{})
	x = nls.Clamp(slices.Clone(x), p.bounds)
	if objective == OutputError {
		return p.simulateNear(x)
	}
	s := p.newInnerSearch(earlier.Outliers(), x)
	if len(s.inner) == 0 {
		return p.regressAt(nil, nil, earlier.Smoothing)
	}
	// What the earlier model took for outliers may fit this one.
	for again := len(s.omitted) > 0; ; again = false {
		found, at, err := s.descend(x)
		if err != nil {
			return nil, err
		}
		e, err := p.regressAt(found, at.theta, earlier.Smoothing)
		if err != nil {
			return nil, err
		}
		for _, i := range s.inner {
			e.Values[i] = found[i]
		}
		if !again {
			return e, nil
		}
		x, s.omitted = found, e.Outliers()
	}
}

func (p *problem) simulateNear(x []float64) (*Estimate, error) {
	s, err := p.newSimulation(numeric.Indices(len(p.data.Model.Unknowns)))
	if err != nil {
		return nil, err
	}
	starter, err := p.newStarter(p.data)
	if err != nil {
		return nil, err
	}
	found, err := s.shoot(s.layout(p.data, x, startSmoothing*p.data.Step()), x, starter.states(x, 0.5))
	if err != nil || !found.usable() {
		return nil, err
	}
	e, err := s.describe(found)
	if err == nil {
		e.conclude(&e.Information, p.data.Unknowns, e.Unsettled)
	}
	return e, err
}

// stiffTurn is the motion of a model's fastest mode in one sample, in radians, from which each sample takes many steps.
const stiffTurn = 8

// ErrStiff refuses changes to a model that takes too long to simulate with them.
var ErrStiff = errors.New("the model is too stiff")

// Sensitivities passes on output error's rows at the unknowns x: its slopes by them, then by each εₖ at 0, where equation i
// has εₖ·changes[k][i] added to its right side, and last the residual. It passes on none if no trajectory is found.
func Sensitivities(ctx context.Context, data *dataset.Dataset, x []float64, changes [][]*expr.Node, each func(dataset.Batch) error) error {
	p := newProblem(ctx, data, Options{})
	starter, err := p.newStarter(data)
	if err != nil {
		return err
	}
	perturbed, at, free := data.Perturbed(x, changes)
	form, err := simulate.New(perturbed.Model)
	if err != nil {
		return err
	}
	// The trajectory is found without the sensitivities, which cost far more.
	s := &simulation{problem: p, plan: form.Plan(true, nil)}
	plain, err := s.prepare(s.layout(perturbed, at, startSmoothing*data.Step()), at, starter.states(x, 0.5))
	if err != nil || plain.Rows() == 0 {
		return err
	}
	point, err := plain.Evaluate(at, nil)
	if err != nil || !numeric.Finite(point.Cost) {
		return err
	}
	if len(changes) > 0 && point.State.Speed*data.Step() > stiffTurn {
		return ErrStiff
	}
	if err := plain.FitRamps(point.State); err != nil {
		return err
	}
	layout := plain.Layout
	layout.Plan, layout.Free = form.Plan(true, free), free
	problem, err := shooting.New(ctx, layout, at)
	if err != nil {
		return err
	}
	problem.Follow(plain)
	point, err = problem.Evaluate(at, &shooting.Point{Cost: math.Inf(1), State: point.State})
	if err != nil || !numeric.Finite(point.Cost) {
		return err
	}
	return problem.Regression(point.State, each)
}
