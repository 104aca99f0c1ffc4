package design

import (
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/expr"
	"apefit/internal/numeric"
	"apefit/internal/system"
)

// limit bounds a signal, or its rate of change. One of the plan's outputs is gain·signal + offset.
type limit struct {
	name, signal string
	output       int
	gain, offset float64
	ofRate       bool
	low, high    float64 // from trim, once that is known
	// backOff is the share of the limit that the variants use, over what a first-order margin expects of them.
	backOff float64
}

// readLimits sorts the limits into the inputs' own, and those on signals. One that is not measured gets an equation that shows it.
func (p *plant) readLimits() error {
	var watched []string
	for _, name := range slices.Concat(slices.Sorted(maps.Keys(p.Limits)), slices.Sorted(maps.Keys(p.Ranges))) {
		l := limit{name: name, signal: name, low: -p.Limits[name], high: p.Limits[name], gain: 1, backOff: 1}
		if inner, found := strings.CutPrefix(name, "der("); found && strings.HasSuffix(inner, ")") {
			l.signal, l.ofRate = strings.TrimSpace(strings.TrimSuffix(inner, ")")), true
		}
		span, absolute := p.Ranges[name]
		if _, both := p.Limits[name]; both && absolute {
			return refuse("--limit %s is given twice", name)
		} else if absolute {
			l.low, l.high = span[0], span[1]
		}
		if !(l.low < l.high) || !numeric.Finite(l.high-l.low) {
			return refuse("the limit on %s cannot be met: it leaves no room to move; give a positive size, or a range from low to high", name)
		}
		switch i := slices.Index(p.Inputs, l.signal); {
		case i >= 0 && l.ofRate:
			p.inputs[i].rate = min(-l.low, l.high)
		case i >= 0:
			p.inputs[i].low, p.inputs[i].high = l.low, l.high
		default:
			p.findSensor(&l)
			if l.output < 0 && !slices.Contains(watched, l.signal) {
				watched = append(watched, l.signal)
			}
			if l.output < 0 {
				l.output = p.sensors + slices.Index(watched, l.signal)
			}
			p.limits = append(p.limits, l)
		}
	}
	var shown []*expr.Node
	for _, name := range watched {
		shown = append(shown, p.signal(name))
	}
	for i, n := range shown {
		p.model.Equations = append(p.model.Equations, system.Equation{Left: columnNamed("limit " + watched[i]), Right: n})
	}
	p.rewrite(len(p.model.Equations), p.commanded)
	return nil
}

// findSensor looks for a limit's signal among the measured outputs, also with a factor and an offset, as in mass*az.
func (p *plant) findSensor(l *limit) {
	signal := p.signal(l.signal)
	l.output = slices.IndexFunc(p.measured, func(n *expr.Node) bool { return expr.Same(n, signal) })
	for o := 0; l.output < 0 && o < p.sensors; o++ {
		at := func(x float64) float64 {
			n := expr.Replace(p.measured[o], func(m *expr.Node) *expr.Node {
				if expr.Same(m, signal) {
					return expr.Constant(x)
				}
				return nil
			})
			if n.Varies() {
				return math.NaN()
			}
			return n.Evaluate(p.x)
		}
		gain := at(1) - at(0)
		if math.Abs(at(-3)+at(3)-2*at(0))+math.Abs(at(3)-at(0)-3*gain) < 1e-6*math.Abs(gain) {
			l.output, l.gain, l.offset = o, gain, at(0)
		}
	}
}

// limitInputs measures the inputs' ranges from trim.
func (p *plant) limitInputs() error {
	for i := range p.inputs {
		in := &p.inputs[i]
		if in.low == in.high {
			return refuse("the input %s needs a limit, such as --limit %s=0.5: without one, larger is always better", in.name, in.name)
		}
		if _, absolute := p.Ranges[in.name]; absolute {
			in.low, in.high = in.low-p.trims[i], in.high-p.trims[i]
		}
		if in.low > 0 || in.high < 0 || !(in.rate > 0) {
			return refuse("the limits on %s cannot be met: the manoeuvre starts at rest at its trim, %g, which they exclude; widen them, or give another --trim", in.name, p.trims[i])
		}
	}
	return nil
}

// limitOutputs measures the other signals' ranges from trim.
func (p *plant) limitOutputs() error {
	trims := p.outputTrims()
	for i := range p.limits {
		l, trim := &p.limits[i], 0.0
		if _, absolute := p.Ranges[l.name]; absolute && !l.ofRate {
			trim = (trims[l.output] - l.offset) / l.gain
		}
		l.low, l.high = l.low-trim, l.high-trim
		if l.low >= 0 || l.high <= 0 {
			return refuse("the limit on %s cannot be met: the manoeuvre starts at %g, which is not inside it; widen it, or give another --trim", l.name, trim)
		}
	}
	return nil
}

// checkRest refuses limits that are passed with every input at trim.
func (p *plant) checkRest(g *grid) error {
	still := g.sample(shape{at: func(int, float64) float64 { return 0 }})
	o := g.worst([]wave{still})[0]
	if err := p.ctx.Err(); err != nil {
		return err
	}
	for i, share := range o.shares {
		if share >= 1 && numeric.Finite(share) {
			return refuse("the limit on %s cannot be met: with every input at trim the model already drifts to %.3g times it; widen the limit, shorten --duration, or give the right --trim",
				p.limits[i].name, share)
		}
	}
	if !numeric.Finite(o.peak) {
		return refuse("the model cannot be simulated from trim, with its parameters as fitted or one standard error off: it diverges, is too stiff, or takes the root or logarithm of a negative number; check --trim, and bound the parameters with min and max")
	}
	return nil
}

// manoeuvre is a shape at the size at which it keeps every limit. Its cost is infinite if there is no such size.
type manoeuvre struct {
	shape
	outcome
	amplitudes []float64 // by input: the factor of the shape
}

// keepLimits scales each shape to the largest size at which the limits hold, for the assumed values and for every variant.
func (g *grid) keepLimits(shapes []shape) []manoeuvre {
	const (
		rounds, growingRounds = 16, 5
		aim, closeEnough      = 0.995, 0.98
	)
	flown, full := make([]manoeuvre, len(shapes)), make([][]float64, len(shapes))
	samples := g.newGrid(g.samples)
	for i, s := range shapes {
		flown[i], full[i] = manoeuvre{shape: s, amplitudes: make([]float64, len(g.inputs))}, samples.fullSize(s)
	}
	pending := numeric.Indices(len(shapes))
	for round := 0; round < rounds && len(pending) > 0; round++ {
		var waves []wave
		for _, i := range pending {
			waves = append(waves, g.sample(shapes[i]).times(full[i], shapes[i].scale))
		}
		var again []int
		for lane, o := range g.worst(waves) {
			i := pending[lane]
			scale, kept := shapes[i].scale, flown[i].shares != nil
			if o.peak <= 1 {
				flown[i].shares = o.shares
				floats.ScaleTo(flown[i].amplitudes, scale, full[i])
			}
			// Friction or a drift makes the peak no multiple of the scale, so each later round aims lower.
			if !(o.peak <= 1) && !kept || round < growingRounds && !(o.peak <= 1 && (o.peak >= closeEnough || scale == 1)) {
				shapes[i].scale, again = rescaled(scale, o.peak/math.Pow(aim, float64(1+round*round))), append(again, i)
			}
		}
		pending = again
	}
	var waves []wave
	for _, m := range flown {
		waves = append(waves, g.sample(m.shape).times(m.amplitudes, 1))
	}
	for i, o := range g.fly(g.plan, g.starts[0], waves, true) {
		o.shares = flown[i].shares
		if o.shares == nil {
			o.cost = math.Inf(1)
		}
		flown[i].outcome = o
	}
	return flown
}

// rescaled returns the scale, at most 1, at which a linear plant's peak would be on its limit.
func rescaled(scale, peak float64) float64 {
	const afterDivergence, leastFactor = 0.25, 1e-3
	if !numeric.Finite(peak) {
		return scale * afterDivergence
	}
	return min(scale*max(1/peak, leastFactor), 1)
}

// backOff tightens or loosens each limit by what a wave shows of the first-order margin's error, so that a search with that
// margin ends where the variants are on the limits.
func (g *grid) backOff(w wave) {
	const most = 10 // in one go
	expected, found := g.fly(g.plan, g.starts[0], []wave{w}, false)[0], g.worst([]wave{w})[0]
	for i := range g.limits {
		if ratio := found.shares[i] / expected.shares[i]; numeric.Finite(ratio) {
			g.limits[i].backOff *= min(max(ratio, 1.0/most), most)
		}
	}
}
