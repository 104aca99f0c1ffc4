package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/numeric"
)

// shape is a manoeuvre apart from its size. It is 0 at the start and at the end.
type shape struct {
	name     string
	settings map[string]float64
	at       func(input int, t float64) float64
	// scale is the share of the largest size that the inputs' own limits allow, to which the other limits reduce it.
	scale float64
	// weights are the inputs' sizes beside each other, as shares of their largest; nil if the shape has them in it.
	weights []float64
}

// sample returns a shape at the grid's instants. An input whose trim is on its limit moves to the open side only.
func (g *grid) sample(s shape) wave {
	w := make(wave, len(g.inputs))
	for i, in := range g.inputs {
		w[i] = make([]float64, g.steps+1)
		for k := 1; k < g.steps; k++ {
			if x := s.at(i, float64(k)*g.step); x > 0 && in.high > 0 || x < 0 && in.low < 0 {
				w[i][k] = x
			}
		}
	}
	return w
}

// shares returns how much some values use of the input's limit, and of that on its rate.
func (in input) shares(values []float64, step float64) (size, rate float64) {
	for k, x := range values[1:] {
		rate = max(rate, math.Abs(x-values[k])/(step*in.rate))
		if x > 0 {
			size = max(size, x/in.high)
		} else if x < 0 {
			size = max(size, x/in.low)
		}
	}
	return size, rate
}

// largest returns the factor by which each input of a wave reaches one of its own limits.
func (p *plant) largest(w wave, step float64) []float64 {
	factors := make([]float64, len(p.inputs))
	for i, in := range p.inputs {
		if size, rate := in.shares(w[i], step); size > 0 {
			factors[i] = (1 - 1e-12) / max(size, rate) // so that rounding passes no limit
		}
	}
	return factors
}

// fullSize returns the factors at which a shape's inputs, with their weights, reach their own limits.
func (g *grid) fullSize(s shape) []float64 {
	factors := g.largest(g.sample(s), g.step)
	if s.weights != nil {
		return floats.MulTo(factors, factors, s.weights)
	}
	least := math.Inf(1)
	for _, factor := range factors {
		if factor > 0 {
			least = min(least, factor)
		}
	}
	for i, factor := range factors {
		factors[i] = min(factor, least)
	}
	return factors
}

// highestHz is the frequency that the grid still follows well.
func (g *grid) highestHz() float64 { return 1 / (6 * g.step) }

// slot returns the time that each input has to itself, when they take turns.
func (p *plant) slot() float64 { return p.duration / float64(len(p.inputs)) }

// leadIn is the share of its slot for which a multistep stays at trim first.
const leadIn = 0.05

// multistep holds pulses of alternating sign, each so many widths long. The inputs take turns, and their edges are as steep
// as their rates allow.
func (p *plant) multistep(name string, pulses []float64, width float64) shape {
	s := shape{name: name, settings: map[string]float64{"width_s": width, "start_s": leadIn * p.slot()}}
	var edges []float64
	for _, in := range p.inputs {
		edges = append(edges, min(max((in.high-in.low)/in.rate, 1/p.Rate), width))
		if numeric.Finite(in.rate) {
			s.settings["edge_s."+in.name] = edges[len(edges)-1]
		}
	}
	s.at = func(i int, t float64) (x float64) {
		t -= (float64(i) + leadIn) * p.slot()
		rise := func(t float64) float64 { return min(max(t/edges[i], 0), 1) }
		sign := 1.0
		for _, length := range pulses {
			x, t, sign = x+sign*(rise(t)-rise(t-length*width)), t-length*width, -sign
		}
		return x
	}
	return s
}

// sweep is a sine whose frequency rises exponentially, cut at its last zero. The inputs take turns.
func (p *plant) sweep(from, to float64) shape {
	growth := math.Log(to/from) / p.slot()
	phase := func(t float64) float64 { return 2 * math.Pi * from * math.Expm1(growth*t) / growth }
	end := math.Floor(phase(p.slot())/math.Pi) * math.Pi
	return shape{name: "sweep", settings: map[string]float64{"from_hz": from, "to_hz": to}, at: func(i int, t float64) float64 {
		if angle := phase(t - float64(i)*p.slot()); angle > 0 && angle < end {
			return math.Sin(angle)
		}
		return 0
	}}
}

// multisine has equal tones, evenly spaced among the harmonics of the duration from first to last, with Schroeder's phases.
// The inputs share the tones out in turn, so they are orthogonal and move at once. Both ends fade.
func (p *plant) multisine(first, last int) shape {
	const mostTones, fade = 12, 0.04
	m := len(p.inputs)
	spacing := max((last-first)/(mostTones*m-1), 1)
	each := min(max((last-first)/spacing+1, m), mostTones*m) / m
	hz := func(tone int) float64 { return float64(first+tone*spacing) / p.duration }
	settings := map[string]float64{"from_hz": hz(0), "to_hz": hz(each*m - 1), "tones": float64(each * m), "fade_s": fade * p.duration}
	return shape{name: "multisine", settings: settings, at: func(i int, t float64) (x float64) {
		for k := range each {
			x += math.Sin(2*math.Pi*hz(k*m+i)*t - math.Pi*float64(k*(k+1))/float64(each))
		}
		return x * min(min(t, p.duration-t)/(fade*p.duration), 1)
	}}
}

// bestShapes returns the best doublet, 3-2-1-1, sweep and multisine, each out of a logarithmic grid of its settings.
func (g *grid) bestShapes() (best []shape) {
	const widths, frequencies = 32, 12
	var doublets, triplets, sweeps, multisines []shape
	for _, share := range floats.LogSpan(make([]float64, widths), min(2*g.step/g.slot(), 0.1), 1-2*leadIn) {
		doublets = append(doublets, g.multistep("doublet", []float64{1, 1}, share*g.slot()/2.5))
		triplets = append(triplets, g.multistep("3211", []float64{3, 2, 1, 1}, share*g.slot()/7.5))
	}
	hz := floats.LogSpan(make([]float64, frequencies), min(0.5/g.slot(), g.highestHz()/2), g.highestHz())
	for i, from := range hz {
		for _, to := range hz[i+1:] {
			sweeps = append(sweeps, g.sweep(from, to))
			multisines = append(multisines, g.multisine(int(math.Ceil(from*g.duration)), int(to*g.duration)))
		}
	}
	for _, family := range [][]shape{doublets, triplets, sweeps, multisines} {
		s := g.bestOf(family, slices.Repeat([]float64{1}, len(g.inputs)))
		if len(g.inputs) > 1 {
			s = g.bestOf(family, g.balance(s))
		}
		if len(g.inputs) > 1 && s.name != "multisine" {
			s.settings["turn_s"] = g.slot()
		}
		best = append(best, s)
	}
	return best
}

// bestOf returns the best of some shapes at the given weights, with its scale.
func (g *grid) bestOf(family []shape, weights []float64) shape {
	var waves []wave
	for i := range family {
		family[i].weights = weights
		waves = append(waves, g.sample(family[i]).times(g.fullSize(family[i]), 1))
	}
	costs, scales := g.compare(waves)
	winner := floats.MinIdx(costs)
	family[winner].scale = scales[winner]
	return family[winner]
}

// balance returns the weights that suit a shape, found for one input after another: the limit that one input reaches need
// not hold back the others.
func (g *grid) balance(s shape) []float64 {
	const ratios, widest = 25, 16
	for i := range g.inputs {
		var tried [][]float64
		var waves []wave
		own := s.weights
		for _, ratio := range floats.LogSpan(make([]float64, ratios), 1.0/widest, widest) {
			s.weights = slices.Clone(own)
			s.weights[i] *= ratio
			floats.Scale(1/floats.Max(s.weights), s.weights)
			tried, waves = append(tried, s.weights), append(waves, g.sample(s).times(g.fullSize(s), 1))
		}
		costs, _ := g.compare(waves)
		s.weights = tried[floats.MinIdx(costs)]
	}
	return s.weights
}

// compare returns the scale at which each wave is on its limits, and its cost there. The last correction of the scale is
// not simulated: a linear plant's errors shrink as the input grows. It changes the waves.
func (g *grid) compare(waves []wave) (costs, scales []float64) {
	const rounds, small = 3, 0.1
	costs, scales = make([]float64, len(waves)), slices.Repeat([]float64{1}, len(waves))
	pending, ones := numeric.Indices(len(waves)), slices.Repeat([]float64{1}, len(g.inputs))
	for round := 0; round < rounds && len(pending) > 0; round++ {
		var batch []wave
		var again []int
		for _, i := range pending {
			batch = append(batch, waves[i])
		}
		for lane, o := range g.fly(g.plan, g.starts[0], batch, false) {
			i := pending[lane]
			factor := rescaled(scales[i], o.peak) / scales[i]
			costs[i], scales[i] = o.cost-math.Log(factor), scales[i]*factor
			if math.Abs(math.Log(factor)) > small {
				waves[i].times(ones, factor)
				again = append(again, i)
			}
		}
		pending = again
	}
	return costs, scales
}
