// Package simulate integrates fitted equations from a log's inputs.
//
// Each differential equation gives one state: the signal under its highest derivative. Whatever does not depend on a
// state is taken from the log.
package simulate

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"apefit/internal/evaluator"
	"apefit/internal/expr"
	"apefit/internal/system"
)

// The ways in which an equation is tested.
const (
	Simulation = "simulation"
	Prediction = "prediction"
	None       = "none"
)

// Trace compares one equation's output with the log over some samples. All three are NaN where nothing could be computed.
type Trace struct {
	Name, Method string
	Note         string // why Method is None
	// Free runs from the start of each segment, and Restarted starts again from the log at every horizon.
	// For a prediction they are the same.
	Measured, Free, Restarted []float64
}

// Equation is two sides, and what the regression takes as known.
type Equation struct{ Left, Right, Known *expr.Node }

// state is a signal that is integrated.
type state struct {
	equation     int
	output, core *expr.Node // as the user names it, and without its constant factors
	order        int
	slot         int // of its value in a point; its derivatives follow
	logged       []*evaluator.Register
	residual     function
	read         function // the output
}

// point is where the equations are evaluated: the states with all their derivatives, and the signals from the log.
type point struct{ x, drive []float64 }

type function func(*point) float64

// drive is a signal from the log, at each sample and just before it.
type drive struct{ value, before *evaluator.Register }

// System simulates the equations on the samples that pass through an evaluator.
type System struct {
	Traces []Trace

	evaluator           *evaluator.Evaluator
	horizon             float64
	states              []*state
	slots               int
	drives              []drive
	measured, predicted []*evaluator.Register
	free, restarted     *integrator
}

// NewStream returns an evaluator that passes the traces of the samples that it is given to emit. A parameter that has no
// estimate is NaN in the settings.
func NewStream(model *system.Model, settings evaluator.Settings, horizon float64, emit func(evaluator.Samples, []Trace) error) *evaluator.Evaluator {
	var equations []Equation
	for _, e := range model.Equations {
		equations = append(equations, Equation{Left: e.Left, Right: e.Right, Known: e.Columns[len(e.Columns)-1]})
	}
	var s *System
	s = newSystem(equations, evaluator.New(settings, func(from, to int) error {
		s.Advance(from, to)
		return emit(s.evaluator.Samples(from, to), s.Traces)
	}), horizon)
	return s.evaluator
}

func newSystem(equations []Equation, m *evaluator.Evaluator, horizon float64) *System {
	n := len(equations)
	s := &System{Traces: make([]Trace, n), evaluator: m, horizon: horizon, measured: make([]*evaluator.Register, n), predicted: make([]*evaluator.Register, n)}
	for i, e := range equations {
		unknown := expr.New(expr.Sub, e.Left, e.Right).Find(func(n *expr.Node) bool { return n.Op == expr.Parameter && math.IsNaN(m.Unknowns[n.Index]) })
		if unknown != nil {
			s.Traces[i] = Trace{Method: None, Note: fmt.Sprintf("it cannot be simulated, since the fit did not identify %s", unknown.Text)}
		} else if !s.addState(i, e) {
			s.addPrediction(i, e)
		}
	}
	for !s.lowerAll(equations) {
	}
	s.free, s.restarted = newIntegrator(s), newIntegrator(s)
	return s
}

func (s *System) addPrediction(i int, e Equation) {
	measured, predicted := e.Left, e.Right
	if measured.HasParameter() || !measured.Varies() {
		measured, predicted = predicted, measured
	}
	if measured.HasParameter() || !measured.Varies() {
		// Without its parameters, left − right is ±Known.
		zero := make([]float64, len(s.evaluator.Unknowns))
		miss := expr.New(expr.Sub, e.Left, e.Right)
		measured = withParameters(miss, zero)
		predicted = expr.New(expr.Sub, measured, miss)
		s.Traces[i].Name = e.Known.String()
	} else {
		s.Traces[i].Name = measured.String()
	}
	s.Traces[i].Method, s.measured[i], s.predicted[i] = Prediction, s.evaluator.Value(measured), s.evaluator.Value(predicted)
}

func withParameters(n *expr.Node, theta []float64) *expr.Node {
	if n.Op == expr.Parameter {
		return expr.Constant(theta[n.Index])
	}
	args := make([]*expr.Node, len(n.Args))
	for i, a := range n.Args {
		args[i] = withParameters(a, theta)
	}
	return n.With(args...)
}

// addState takes the first of the equation's highest derivatives that no other equation has taken.
func (s *System) addState(i int, e Equation) bool {
	both := expr.New(expr.Sub, e.Left, e.Right)
	for order := both.Derivatives(); order > 0; order-- {
		var found *state
		both.Walk(func(n *expr.Node) bool {
			if found == nil && n.Op == expr.Der && n.Varies() {
				if candidate := stateUnder(n); candidate.order == order && s.stateOf(candidate.core) == nil {
					found = candidate
				}
				return false
			}
			return found == nil
		})
		if found != nil {
			found.equation, s.states = i, append(s.states, found)
			return true
		}
	}
	return false
}

func stateUnder(n *expr.Node) *state {
	s := &state{}
	for {
		if s.output == nil && n.Op == expr.Named && n.Derivatives() == 0 && !n.HasParameter() {
			s.output = n
		}
		inner := scaled(n)
		if n.Op == expr.Der {
			inner = 0
			s.order++
		}
		if inner < 0 {
			break
		}
		n = n.Args[inner]
	}
	s.core = n
	if s.output == nil {
		s.output = n
	}
	return s
}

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

func (s *System) stateOf(n *expr.Node) *state {
	if i := slices.IndexFunc(s.states, func(c *state) bool { return expr.Same(c.core, n) }); i >= 0 {
		return s.states[i]
	}
	return nil
}

// lowerAll turns the equations into functions. If one cannot be, it gives up that state, which is then read from the log.
func (s *System) lowerAll(equations []Equation) bool {
	s.slots, s.drives = 0, nil
	for _, c := range s.states {
		c.slot, s.slots = s.slots, s.slots+c.order+1
	}
	for k, c := range s.states {
		var err, other error
		e := equations[c.equation]
		c.residual, _, err = s.lower(expr.New(expr.Sub, e.Left, e.Right), 0)
		c.read, _, other = s.lower(c.output, 0)
		if err = errors.Join(err, other); err != nil {
			s.Traces[c.equation] = Trace{Name: c.output.String(), Method: None, Note: "it cannot be simulated, since " + err.Error()}
			s.states, s.measured[c.equation] = slices.Delete(s.states, k, k+1), nil
			return false
		}
		s.Traces[c.equation] = Trace{Name: c.output.String(), Method: Simulation}
		s.measured[c.equation] = s.evaluator.Value(c.output)
		c.logged = []*evaluator.Register{s.evaluator.Value(c.core)}
		if c.order == 2 {
			c.logged = append(c.logged, s.evaluator.Value(expr.New(expr.Der, c.core)))
		}
	}
	return true
}

// lower returns the function for a derivative of n, and whether it holds the highest derivative of a state.
func (s *System) lower(n *expr.Node, order int) (f function, highest bool, err error) {
	if c := s.stateOf(n); c != nil {
		if order > c.order {
			return nil, false, fmt.Errorf("it needs a higher derivative of %s than its own equation gives", c.output)
		}
		slot := c.slot + order
		return func(p *point) float64 { return p.x[slot] }, order == c.order, nil
	}
	if n.Find(func(m *expr.Node) bool { return s.stateOf(m) != nil }) == nil {
		return s.fromLog(n, order), false, nil
	}
	switch {
	case n.Op == expr.Der:
		return s.lower(n.Args[0], order+1)
	case n.Op == expr.Unwrap:
		return s.lower(n.Args[0], order)
	case n.Op >= expr.Hold && n.Op <= expr.Highpass:
		return nil, false, errors.New("a simulated signal acts through a hold, a delay or a filter")
	}
	factor, sum := scaled(n), n.Op == expr.Add || n.Op == expr.Sub
	if order > 0 && factor < 0 && !sum {
		return nil, false, fmt.Errorf("it takes the derivative of %s, which is not linear in the simulated signals", n)
	}
	args := slices.Repeat([]function{func(*point) float64 { return 0 }}, 3)
	for i, a := range n.Args {
		var inside bool
		own := order
		if !sum && i != factor {
			own = 0
		}
		if args[i], inside, err = s.lower(a, own); err != nil {
			return nil, false, err
		}
		linear := sum || i == factor || n.Op == expr.Mul && !highest || n.Op == expr.Div && i == 0 || n.Op == expr.If && i > 0
		if inside && !linear {
			return nil, false, fmt.Errorf("it cannot be solved for the highest derivative, which stands in %s", n)
		}
		highest = highest || inside
	}
	apply, a, b, c := n.Function(), args[0], args[1], args[2]
	return func(p *point) float64 { return apply(a(p), b(p), c(p)) }, highest, nil
}

func (s *System) fromLog(n *expr.Node, order int) function {
	for range order {
		n = expr.New(expr.Der, n)
	}
	if !n.Varies() {
		value := n.Evaluate(s.evaluator.Unknowns)
		return func(*point) float64 { return value }
	}
	i := len(s.drives)
	s.drives = append(s.drives, drive{s.evaluator.Value(n), s.evaluator.Before(n)})
	return func(p *point) float64 { return p.drive[i] }
}
