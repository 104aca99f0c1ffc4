package estimate

import (
	"cmp"
	"math"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/expr"
	"apefit/internal/graph"
	"apefit/internal/nls"
	"apefit/internal/numeric"
	"apefit/internal/system"
)

// The ranges of timings that the spec leaves open.
const (
	delaySamples, delaySeconds = 50, 0.5 // whichever is more
	delayShare                 = 0.05    // of the longest log, at most: each segment loses as much at its start
	lagShare                   = 0.1     // of the longest log, which is what a segment may lose while a lag forgets its start
	highpassShare              = 0.05    // of the sample rate
	beyondInitial              = 4       // times a given initial value, in any case
)

// bounds returns what the solver knows of each unknown.
func bounds(data *dataset.Dataset) []nls.Unknown {
	step, duration := data.Step(), data.Step()
	for _, l := range data.Logs {
		duration = max(duration, l.Duration)
	}
	widest := map[string]float64{"delay": min(delayShare*duration, max(delaySamples*step, delaySeconds)), "lag": lagShare * duration, "highpass": highpassShare / step}
	var all []nls.Unknown
	for _, u := range data.Unknowns {
		b := nls.Unknown{Min: u.Min, Max: u.Max, PriorMean: u.PriorMean, PriorStd: u.PriorStd}
		if width, isTiming := widest[u.Role]; isTiming {
			for _, hint := range []float64{u.Initial, u.PriorMean} {
				if numeric.Finite(hint) {
					width = max(width, beyondInitial*math.Abs(hint))
				}
			}
			if !numeric.Finite(b.Min) && (b.Max <= 0 || u.Initial < 0) {
				b.Min = min(b.Max, 0) - width
			} else if !numeric.Finite(b.Min) {
				b.Min = 0
			}
			if !numeric.Finite(b.Max) {
				b.Max = max(b.Min, 0) + width
			}
		}
		all = append(all, b)
	}
	return all
}

// withDivisors returns the bounds with the unknowns marked that must not pass through 0. A timing may well be 0.
func (p *problem) withDivisors(divides func(unknown int) bool) []nls.Unknown {
	all := slices.Clone(p.bounds)
	for i, u := range p.data.Model.Unknowns {
		if u.Role == "" && divides(i) {
			for _, l := range p.data.Logs {
				all[l.Place(i)].Divisor = true
			}
		}
	}
	return all
}

// dividesIn returns a test of whether an unknown is a factor of a divisor in any of some expressions that do not vary.
func (p *problem) dividesIn(nodes []*expr.Node) func(unknown int) bool {
	g := graph.New()
	var inputs []graph.ID
	for range p.data.Logs[0].Vector(nil) {
		inputs = append(inputs, g.Input())
	}
	for _, n := range nodes {
		g.Fixed(n, inputs)
	}
	return func(unknown int) bool { return g.Divides(inputs[unknown]) }
}

// nudge returns two values around an unknown's, over which the slope of a signal is taken.
func (p *problem) nudge(unknown int, value float64) (below, above float64) {
	const (
		ofSample = 0.05 // for a timing: well within the straight piece between two samples
		smooth   = 1e-4 // of its size: the secant's error, 10⁻⁸, then matches that of rounding
		switched = 5e-3 // for the threshold of a switch, which must pass some samples to show
	)
	b, size := p.bounds[unknown], math.Abs(value)
	if width := b.Max - b.Min; numeric.Finite(width) && (size == 0 || p.switched[unknown]) {
		size = width
	}
	h := smooth * cmp.Or(size, 1)
	switch role := p.data.Unknowns[unknown].Role; {
	case role == "delay":
		h = ofSample * p.data.Step()
	case role != "":
		h = max(h, ofSample*min(p.data.Step(), b.Max/delaySamples))
		return max(value-h, 0), value + h
	case p.switched[unknown]:
		h *= switched / smooth
	}
	return value - h, value + h
}

// switchedUnknowns marks those that decide when something switches.
func switchedUnknowns(data *dataset.Dataset) []bool {
	marked := make([]bool, len(data.Unknowns))
	for _, e := range data.Model.Equations {
		both := expr.New(expr.Sub, e.Left, e.Right)
		if !system.Describe(0, both).Switches {
			continue
		}
		for _, i := range system.UnknownsIn(both) {
			for _, l := range data.Logs {
				marked[l.Place(i)] = marked[l.Place(i)] || system.Switches(both, i)
			}
		}
	}
	return marked
}

// axis maps [0, 1] to values of an unknown: evenly near 0, and in equal ratios beyond the knee.
type axis struct{ low, high, knee float64 }

func (a axis) value(share float64) float64 {
	low, high := math.Asinh(a.low/a.knee), math.Asinh(a.high/a.knee)
	return min(max(a.knee*math.Sinh(low+share*(high-low)), a.low), a.high)
}

// axis returns the values to try for an unknown. Where its range is open, they lie around a typical size.
func (p *problem) axis(unknown int, typical float64) axis {
	const (
		decades    = 1e3 // either way from the typical size
		evenDelays = 4   // samples
	)
	b, size := p.bounds[unknown], cmp.Or(math.Abs(typical), 1)
	a := axis{max(b.Min, min(b.Max, 0)-decades*size), min(b.Max, max(b.Min, 0)+decades*size), size / decades}
	if numeric.Finite(b.Max - b.Min) {
		a = axis{b.Min, b.Max, max(-b.Min, b.Max)}
	}
	switch role := p.data.Unknowns[unknown].Role; {
	case role == "delay":
		a.knee = max(evenDelays*p.data.Step(), a.knee/delaySamples)
	case role == "lag":
		a.knee = p.data.Step()
	case role == "highpass":
		a.knee = 1 / p.data.Duration()
	case b.Min > 0:
		a.knee = b.Min
	}
	return a
}
