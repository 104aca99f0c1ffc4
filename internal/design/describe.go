package design

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/numeric"
	"apefit/internal/wording"
	"apefit/output"
)

// describe returns the document, around the manoeuvre that was asked for.
func (p *plant) describe(flown []manoeuvre, check *grid) (*output.Design, error) {
	asked := slices.IndexFunc(flown, func(m manoeuvre) bool { return m.name == p.Shape })
	if asked < 0 {
		return nil, refuse("the limits cannot be met: no %s manoeuvre was found that keeps them with the parameters one standard error off; widen them, or shorten --duration", p.Shape)
	}
	d := &output.Design{
		Format: output.Format, Shape: p.Shape, Criterion: p.Criterion, Duration: p.duration, Rate: p.Rate, Inputs: p.fitted.Inputs, Spec: p.resolved(),
	}
	counted := slices.DeleteFunc(slices.Clone(p.chosen), func(j int) bool {
		return !slices.ContainsFunc(flown, func(m manoeuvre) bool { return numeric.Finite(m.errors[j]) })
	})
	samples := p.newGrid(p.samples)
	for i, m := range flown {
		w := samples.sample(m.shape).times(m.amplitudes, 1)
		s := output.Shape{Name: m.name, Settings: m.settings, Amplitudes: map[string]float64{}}
		for j, in := range p.inputs {
			s.Amplitudes[in.name] = floats.Norm(w[j], math.Inf(1))
		}
		for j, u := range p.unknowns {
			s.Parameters = append(s.Parameters, output.Prediction{Name: u.Name, Unit: u.Unit, Value: u.value, StdError: numeric.OrNil(m.errors[j]), Before: u.before})
		}
		logs := 0.0
		for _, j := range counted {
			logs += math.Log(m.errors[j] / p.unknowns[j].scale)
		}
		s.RelativeError = numeric.OrNil(math.Exp(logs / float64(len(counted))))
		d.Shapes = append(d.Shapes, s)
		if i == asked {
			d.Parameters = s.Parameters
			p.addInputs(d, w)
			p.addResponses(d, m, check)
			p.warnOfErrors(m)
		}
	}
	d.Warnings = p.warnings
	return d, nil
}

// resolved returns the spec with its auto values filled in.
func (p *plant) resolved() string {
	return p.spec.Resolved(p.x[len(p.spec.Parameters):len(p.unknowns)])
}

func (p *plant) addInputs(d *output.Design, w wave) {
	times := make([]float64, p.samples+1)
	for k := range times {
		times[k] = float64(k) / p.Rate
	}
	for i, in := range p.inputs {
		d.Signals = append(d.Signals, output.Course{Name: in.name, Role: "input", Trim: p.trims[i], T: times, Values: w[i]})
		size, rate := in.shares(w[i], 1/p.Rate)
		d.Limits = append(d.Limits, output.Reach{Name: in.name, Low: in.low, High: in.high, Share: size})
		if numeric.Finite(in.rate) {
			d.Limits = append(d.Limits, output.Reach{Name: "der(" + in.name + ")", Low: -in.rate, High: in.rate, Share: rate})
		}
	}
}

func (p *plant) addResponses(d *output.Design, m manoeuvre, g *grid) {
	const rounding = 1e-12
	course := func(name, role string, trace []float64) output.Course {
		values := slices.Clone(trace)
		floats.AddConst(-trace[0], values)
		c := output.Course{Name: name, Role: role, T: g.times(g.rows), Values: values}
		if math.Abs(trace[0]) > rounding*floats.Norm(values, math.Inf(1)) {
			c.Trim = trace[0]
		}
		return c
	}
	for o, noise := range p.noise {
		c := course(p.plan.Outputs[o].Name, "output", m.traces[o])
		c.Noise = noise
		d.Signals = append(d.Signals, c)
	}
	for i, l := range p.limits {
		d.Limits = append(d.Limits, output.Reach{Name: l.name, Low: l.low, High: l.high, Share: m.shares[i]})
		trace := slices.Clone(m.traces[l.output])
		floats.AddConst(-l.offset, trace)
		if l.ofRate {
			trace[0] = 0
			floats.Scale(1/g.step, floats.SubTo(trace[1:], m.traces[l.output][1:], m.traces[l.output][:g.rows-1]))
		}
		floats.Scale(1/l.gain, trace)
		if !slices.ContainsFunc(d.Signals, func(c output.Course) bool { return c.Name == l.name }) {
			d.Signals = append(d.Signals, course(l.name, "limited", trace))
		}
	}
}

func (p *plant) warnOfErrors(m manoeuvre) {
	const weak = 0.5 // of an unknown's size
	var open, structural []string
	for _, j := range p.chosen {
		if u := p.unknowns[j]; u.structural {
			structural = append(structural, u.Name)
		} else if !numeric.Finite(m.errors[j]) || m.errors[j] > weak*u.scale && math.Abs(u.value) > 2*u.doubt {
			open = append(open, u.Name)
		}
	}
	if len(open) > 0 {
		p.warn("undetermined", "this manoeuvre would not determine %s; widen the limits, lengthen --duration or add an --input", wording.Listed(open))
	}
	if len(structural) > 0 {
		p.warn("undetermined", "no manoeuvre can determine %s one by one, since the model's form forbids it; the design serves their combinations, and takes those for exact, so leave room in the limits", wording.Listed(structural))
	}
}
