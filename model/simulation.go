package model

import (
	"apefit/internal/evaluator"
	"apefit/internal/simulate"
)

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
//
// Deprecated: Call apefit.Validate, which also brings the columns to one clock and scores the traces.
func (p *Program) Simulate(theta []float64, horizon float64, options StreamOptions, emit func(*Traces) error) (*Stream, error) {
	s, settings, err := p.newStream(options, theta)
	if err != nil {
		return nil, err
	}
	traces := Traces{Equations: make([]Trace, len(p.spec.equations))}
	stream := simulate.NewStream(p.spec.system, settings, horizon, func(samples evaluator.Samples, outputs []simulate.Trace) error {
		traces.Samples = s.deliver(samples)
		for i, trace := range outputs {
			traces.Equations[i] = Trace{trace.Name, trace.Method, "", trace.Measured, trace.Free, trace.Restarted}
			if trace.Obstacle != nil {
				traces.Equations[i].Note = trace.Obstacle.Error()
			}
		}
		return emit(&traces)
	})
	s.main = stream.Evaluator
	return s, nil
}
