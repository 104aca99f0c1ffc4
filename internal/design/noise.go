package design

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"apefit/internal/kernel"
	"apefit/internal/numeric"
	"apefit/internal/simulate"
	"apefit/internal/wording"
)

// setNoise carries the columns' noise through to each sensor, to first order. It is 0 where the result has none. A misfit
// takes the noise's place where it is clearly the larger: a filtered sensor, a gust or a missing term hardly shows from
// one sample to the next.
func (p *plant) setNoise() error {
	const clearly = 2
	names := p.responses(p.plan.System)[:p.sensors]
	var sensed, misfitted []string
	for _, n := range p.measured {
		sensed = append(sensed, n.Columns()...)
	}
	p.noise = make([]float64, p.sensors)
	centre := p.atTrim(p.x, p.measured...)
	for i, c := range p.columns {
		level, _ := p.logged(c)
		noise, given := p.Noise[c]
		switch {
		case !slices.Contains(sensed, c):
			continue
		case !given && level.Misfit > clearly*level.Noise:
			noise, misfitted = level.Misfit, append(misfitted, c)
		case !given:
			noise = level.Noise
		}
		trim := p.trims[i]
		p.trims[i] += noise
		for o, moved := range p.atTrim(p.x, p.measured...) {
			if numeric.Finite(moved - centre[o]) {
				p.noise[o] = math.Hypot(p.noise[o], moved-centre[o])
			}
		}
		p.trims[i] = trim
	}
	for _, name := range slices.Sorted(maps.Keys(p.Noise)) {
		o := slices.Index(names, name)
		if o < 0 && !slices.Contains(sensed, name) || !(p.Noise[name] > 0) || !numeric.Finite(p.Noise[name]) {
			return refuse("--noise %s: it takes a positive standard deviation for an output of the model: %s", name, wording.Listed(names))
		}
		if o >= 0 {
			p.noise[o] = p.Noise[name]
			misfitted = slices.DeleteFunc(misfitted, func(c string) bool { return slices.Contains(p.measured[o].Columns(), c) })
		}
	}
	for _, l := range p.limits {
		if l.output < p.sensors && !l.ofRate && len(misfitted) == 0 && (l.high-l.low)*math.Abs(l.gain) < p.noise[l.output]/2 {
			return refuse("the limit on %s cannot be met by a useful manoeuvre: it lies far inside that signal's noise, %.3g; widen it, and check its unit", l.name, p.noise[l.output]/math.Abs(l.gain))
		}
	}
	if len(misfitted) > 0 {
		p.warn("misfit", "the model missed %s by more than the sensor's noise, so the prediction counts that misfit as noise, and is rough; a misfit that grows with the motion gives larger errors, so leave room in the limits", wording.Listed(misfitted))
	}
	return nil
}

// probe flies a wide sweep, to learn what a fit learns from its log: how fast each switch is crossed, which sets the width of
// its ramp, and the size of each output, which stands in for a noise that is not known.
func (p *plant) probe(search, check *grid) {
	const assumedNoise = 0.01 // of an output's largest response
	var unknown []string
	for o, noise := range p.noise {
		if noise == 0 {
			unknown = append(unknown, p.plan.Outputs[o].Name)
		}
	}
	if len(unknown) == 0 && p.plan.Switches() == 0 {
		return
	}
	w := search.sample(p.sweep(1/p.duration, search.highestHz()/2))
	w.times(p.largest(w, search.step), 1)
	o := search.fly(p.plain, p.starts[0], []wave{w}, true)[0]
	for round := 0; round < 8 && o.peak > 1.1; round++ {
		o = search.fly(p.plain, p.starts[0], []wave{w.times(slices.Repeat([]float64{1}, len(w)), rescaled(1, o.peak))}, true)[0]
	}
	for i, trace := range o.traces[:p.sensors] {
		low, high, finite := kernel.Extremes(trace)
		if p.noise[i] == 0 && finite && high > low {
			p.noise[i] = assumedNoise * (high - low) / 2
		}
		p.noise[i] = cmp.Or(p.noise[i], 1)
	}
	if len(unknown) > 0 {
		p.warn("no_noise", "the result shows no noise of %s, so the design assumes %g%% of the response to a sweep; the predicted errors then only compare the shapes. Give --noise, or fit a log that has noise again",
			wording.Listed(unknown), 100*assumedNoise)
	}
	steepest, last := make([]float64, p.plan.Switches()), make([]float64, p.plan.Switches())
	search.simulate(p.plain, p.starts[0], []wave{w}, func(s *simulate.Stepper, row int, drives []float64) {
		for i, argument := range s.SwitchArguments(drives) {
			if change := argument[0] - last[i]; row > 0 && row <= search.steps && numeric.Finite(change) {
				steepest[i] = max(steepest[i], math.Abs(change))
			}
			last[i] = argument[0]
		}
	})
	for _, change := range steepest {
		search.widths, check.widths = append(search.widths, change/2), append(check.widths, change/2*check.step/search.step)
	}
}
