package dataset

import (
	"fmt"
	"slices"

	"apefit/internal/expr"
	"apefit/internal/graph"
	"apefit/internal/numeric"
)

// maxUnknowns bounds the vector once each per-log parameter has an entry for every log.
const maxUnknowns = 256

// layOutUnknowns gives each of the model's unknowns its place in the one vector of the fit, and a per-log parameter one for each log.
func (d *Dataset) layOutUnknowns() error {
	for _, u := range d.Model.Unknowns {
		name, first := u.Name, len(d.Unknowns)
		for _, l := range d.Logs {
			if u.PerLog {
				u.Name = fmt.Sprintf("%s[%d]", name, l.Index)
			}
			if u.PerLog || len(d.Unknowns) == first {
				d.Unknowns = append(d.Unknowns, u)
			}
			l.places = append(l.places, len(d.Unknowns)-1)
		}
		if !u.Auto {
			d.Parameters = len(d.Unknowns)
		}
	}
	if len(d.Unknowns) > maxUnknowns {
		return fmt.Errorf("with `per: log` on %d logs there are %d unknowns, beyond the limit of %d; fit fewer logs together, or each alone with `apefit batch`", len(d.Logs), len(d.Unknowns), maxUnknowns)
	}
	return nil
}

// Place returns where one of the model's unknowns stands, for this log, in the dataset's vector.
func (l *Log) Place(unknown int) int { return l.places[unknown] }

// own picks the model's unknowns for this log from the dataset's vector, which may be nil.
func (l *Log) own(x []float64) []float64 {
	own := make([]float64, len(l.places))
	for i, place := range l.places {
		if x != nil {
			own[i] = x[place]
		}
	}
	return own
}

// Vector returns what the model's trees take on this log, given the dataset's vector.
func (l *Log) Vector(x []float64) []float64 { return l.binding.Vector(l.own(x)) }

// Function returns a function of the dataset's vector that gives the values of some expressions that do not vary, as on
// this log, and their exact gradients. It is for one goroutine.
func (l *Log) Function(nodes ...*expr.Node) func(x []float64) (values []float64, gradients [][]float64) {
	g := graph.New()
	var inputs, outputs []graph.ID
	for range l.Vector(nil) {
		inputs = append(inputs, g.Input())
	}
	for _, n := range nodes {
		outputs = append(outputs, g.Fixed(n, inputs))
	}
	linearise := g.Linearise(outputs, inputs)
	return func(x []float64) ([]float64, [][]float64) {
		values, gradients := linearise(l.Vector(x))
		for i, own := range gradients {
			gradients[i] = make([]float64, len(x))
			for j, place := range l.places {
				gradients[i][place] = own[j]
			}
		}
		return values, gradients
	}
}

// Initial returns what the spec says of a hidden state at the first kept sample, or nil.
func (l *Log) Initial(state int) *expr.Node {
	switch s := l.binding.States[state]; {
	case l.Kept == 0 || l.cutShort:
		return nil
	case s.Integral && l.Rejected > 0 && l.Segments[0].Row > 0:
		return nil
	case s.Integral:
		return expr.Constant(0)
	default:
		return s.Initial
	}
}

// StartsKnown reports whether the spec gives any hidden state at the first kept sample.
func (l *Log) StartsKnown() bool {
	return slices.ContainsFunc(numeric.Indices(len(l.binding.States)), func(state int) bool { return l.Initial(state) != nil })
}

// Spread returns the dataset's vector in which every log has the given values of the model's unknowns.
func (d *Dataset) Spread(values []float64) []float64 {
	x := make([]float64, len(d.Unknowns))
	for _, l := range d.Logs {
		for i, place := range l.places {
			x[place] = values[i]
		}
	}
	return x
}
