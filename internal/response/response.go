// Package response finds how a fitted plant's outputs answer its inputs: as the logs show it, by frequency, and as the
// model's linearisation has it.
package response

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/expr"
	"apefit/internal/lti"
	"apefit/internal/simulate"
	"apefit/internal/spectrum"
)

// MostInputs bounds the cross-spectra, whose memory grows with the square of the inputs. With more, nothing is measured.
const MostInputs = 24

// errUndetermined is the obstacle to a linear model that depends on what the logs leave open.
var errUndetermined = errors.New("it depends on values that the fit did not identify")

// Result is the responses from each input to each output.
type Result struct {
	Inputs, Outputs []Signal
	Integrals       []Integral
	Hz              []float64 // empty if no stretch of the logs is long enough
	Pairs           []Pair    // by input, and then output

	// Linear is nil if there is an Obstacle.
	Linear   *simulate.Tangent
	Obstacle error
}

// Signal is an input or an output.
type Signal struct {
	Name string
	Mean float64

	place int // among the analysed signals
	held  bool
}

// Integral is a signal that has no equation, but that the logs show to be the integral of an output. In der(v) = u − k·y,
// an input y would hide the oscillation, so it becomes a state and an output.
type Integral struct {
	Signal, Rate Signal

	input, output int // their places in the lists when it was found
}

// Pair is one response.
type Pair struct {
	spectrum.Response
	Modelled []complex128 // nil if the fit does not determine it
}

// Find makes one pass over the logs. With several, a parameter that each has for itself takes the first one's value.
func Find(ctx context.Context, data *dataset.Dataset, found *estimate.Estimate) (*Result, error) {
	plant, obstacle := simulate.Open(data.Model, data.Logs[0].Vector(found.Values))
	if obstacle != nil {
		return &Result{Obstacle: obstacle}, nil
	} else if len(plant.Outputs) == 0 {
		return &Result{Obstacle: errors.New("no equation gives a logged signal")}, nil
	}
	all := slices.Concat(plant.Inputs, plant.Outputs)
	var nodes []*expr.Node
	for _, s := range all {
		nodes = append(nodes, s.Node)
	}
	m, err := measure(ctx, data, found, len(plant.Inputs), len(plant.Outputs), append(nodes, plant.Levels...))
	if err != nil {
		return nil, err
	}
	var signals []Signal
	for i, s := range all {
		signals = append(signals, Signal{Name: s.Name, Mean: m.means[i], place: i, held: m.held[i]})
	}
	r := &Result{Inputs: slices.Clone(signals[:len(plant.Inputs)]), Outputs: signals[len(plant.Inputs):]}
	if r.Linear, r.Obstacle = plant.Linearise(m.means); r.Obstacle == nil {
		r.findIntegrals(m.analyser)
	}
	r.addMeasured(data, m.analyser)
	if r.Obstacle == nil {
		r.addModelled(r.determined(data, found, m.means))
	}
	return r, nil
}

// findIntegrals goes on to the outputs that it adds, so that a position may follow a velocity.
func (r *Result) findIntegrals(a *spectrum.Analyser) {
	const tolerance = 0.05
	for o := 0; o < len(r.Outputs); o++ {
		if r.Linear.IsRate(o) {
			continue
		}
		// A command that the position follows closely is nearly the integral too, so only the best one counts.
		best, least := -1, tolerance
		for i, input := range r.Inputs {
			if misfit := a.IntegralMisfit(input.place, r.Outputs[o].place); misfit < least {
				best, least = i, misfit
			}
		}
		if best >= 0 && r.Linear.Immediate(best) {
			integral := Integral{Signal: r.Inputs[best], Rate: r.Outputs[o], input: best, output: o}
			integral.addTo(r.Linear)
			r.Inputs, r.Outputs, r.Integrals = slices.Delete(r.Inputs, best, best+1), append(r.Outputs, integral.Signal), append(r.Integrals, integral)
		}
	}
}

func (i Integral) addTo(t *simulate.Tangent) {
	t.Integrate(i.input, i.output)
	t.States, t.Point = append(t.States, i.Signal.Name), append(t.Point, i.Signal.Mean)
}

func (r *Result) addMeasured(data *dataset.Dataset, a *spectrum.Analyser) {
	const reach = 0.4 // the share of the slowest log's sampling rate up to which interpolation is sound
	var slowest, typical float64
	for _, l := range data.Logs {
		slowest, typical = max(slowest, l.Step), typical+l.Step*l.Duration/data.Duration()
	}
	places := func(signals []Signal) (places []int) {
		for _, s := range signals {
			places = append(places, s.place)
		}
		return places
	}
	hz, measured := a.Responses(places(r.Inputs), places(r.Outputs), reach/slowest)
	for _, m := range measured {
		if r.Inputs[m.Input].held && !r.Outputs[m.Output].held {
			unhold(m.Values, hz, typical, r.feedthrough(m.Input, m.Output))
		}
		r.Hz, r.Pairs = hz, append(r.Pairs, Pair{Response: m})
	}
}

// feedthrough returns the part of a response that takes no time.
func (r *Result) feedthrough(input, output int) float64 {
	if r.Linear != nil {
		if j := slices.Index(r.Linear.Ports, lti.Port{Input: input}); j >= 0 {
			return r.Linear.D[output][j]
		}
	}
	return 0
}

// unhold turns the response to a held input's samples into that to its staircase, which has no half sample of delay in it.
// The hold is (1 − e^(−jωh))/(jωh). What is fed through is in the output's samples at once, and never passes the hold.
func unhold(values []complex128, hz []float64, step, feedthrough float64) {
	d := complex(feedthrough, 0)
	for k, f := range hz {
		half := math.Pi * f * step
		values[k] = d + (values[k]-d)*cmplx.Rect(half/math.Sin(half), half)
	}
}

func (r *Result) addModelled(known []bool) {
	for _, f := range r.Hz {
		for i, value := range r.Linear.Transfer(complex(0, 2*math.Pi*f), len(r.Inputs)) {
			if known[i] {
				r.Pairs[i].Modelled = append(r.Pairs[i].Modelled, value)
			}
		}
	}
	if slices.Contains(known, false) {
		r.Linear, r.Obstacle = nil, errUndetermined
	}
}
