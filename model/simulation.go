package model

import "apefit/internal/simulate"

// Traces holds the logged and the simulated output of each equation, over some samples.
type Traces struct {
	Samples
	Equations []Trace
}

// Trace is one equation's output. It is NaN where it has no value, and infinite once the simulation has diverged.
type Trace struct {
	Name string // of the output
	// Method is "simulation", "prediction" for an equation with no derivative, or "none", for the reason in Note.
	Method, Note string
	// Free runs from the start of each segment, and Restarted starts again from the log at every horizon.
	Measured, Free, Restarted []float64
}

// Simulate returns a stream that integrates the equations from the logged inputs, for the parameters theta.
// A signal that no equation differentiates is read from the log. A parameter may be NaN, for unknown.
func (p *Program) Simulate(theta []float64, horizon float64, options StreamOptions, emit func(*Traces) error) (*Stream, error) {
	s, err := p.newStream(options, theta)
	if err != nil {
		return nil, err
	}
	var equations []simulate.Equation
	for _, e := range p.spec.equations {
		equations = append(equations, simulate.Equation{Left: e.sides[0], Right: e.sides[1], Known: e.columns[len(e.Terms)]})
	}
	system := simulate.New(equations, s.main, horizon)
	traces := Traces{Equations: make([]Trace, len(equations))}
	s.emit = func(from, to int) error {
		system.Advance(from, to)
		traces.Samples = s.samples
		for i, trace := range system.Traces {
			traces.Equations[i] = Trace(trace)
		}
		return emit(&traces)
	}
	return s, nil
}
