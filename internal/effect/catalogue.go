package effect

import (
	"math"
	"slices"
	"strconv"

	"apefit/internal/amend"
	"apefit/internal/expr"
	"apefit/output"
)

// reach is the range of a new unknown, in times its likely size. Within it a fit has few other minima to find.
const reach = 4

// Side says where a saturation acts.
type Side int

// The sides.
const (
	Both Side = iota
	Above
	Below
)

// Effect is one thing that a model lacks.
type Effect struct {
	Kind     string   // one of output's
	Signals  []string // that it acts on
	Side     Side
	Equation int     // that a term or a constant joins
	Term     string  // as the spec writes it
	Age      float64 // of the first signal's stale samples, in seconds
	Unknown  string  // the name of the value that comes with it, if any
}

// candidate is an effect with the means to test it and to write it.
type candidate struct {
	Effect
	group  []*signal
	probes []probe
	// degree is 1 for x·y and 2 for x²·y. There are so many that one of them resembles any misfit, so they must do more to count.
	degree float64
	given  float64 // what the spec has already of the delay or the lag
	// write amends a spec, given the effect's likely size, and returns the new unknown's name.
	write func(d *amend.Document, value float64) string

	ratio, value float64 // of the residual variances, and the size that gave it
}

func (c *candidate) onMeasured() bool { return len(c.group) > 0 && c.group[0].measured }

// probe is what an effect of one size would take from each equation's residual.
type probe struct {
	value float64
	// column returns that for an equation with the given residual, or nil.
	column func(equation int, residual *expr.Node) *expr.Node
	form   form
}

// size returns that of the effect, given the probe's coefficient.
func (p *probe) size(coefficient float64) float64 {
	if p.form == whole || p.form == scaled && coefficient < 0 {
		return p.value
	}
	return coefficient * p.value
}

// form says what a probe's coefficient means.
type form int

const (
	whole  form = iota // it must be positive, and the size is the probe's
	scaled             // it must be positive, and multiplies the probe's size
	slope              // it may have either sign, and multiplies the probe's size
)

// changing returns the probe of a change to some signals.
func changing(value float64, group []*signal, change func(*expr.Node) *expr.Node) probe {
	return probe{value: value, column: func(_ int, residual *expr.Node) *expr.Node {
		if part := addendsWith(residual, group); part != nil {
			return expr.New(expr.Sub, part, substitute(part, group, change))
		}
		return nil
	}}
}

// lasting returns the probe of a delay or a lag of some seconds.
func lasting(seconds float64, group []*signal, op expr.Op) probe {
	p := changing(seconds, group, operation(op)(seconds))
	p.form = scaled
	return p
}

// sloping returns the probe of a central difference over ±h.
func sloping(h float64, group []*signal, change func(float64) func(*expr.Node) *expr.Node) probe {
	return probe{value: 2 * h, form: slope, column: func(_ int, residual *expr.Node) *expr.Node {
		if part := addendsWith(residual, group); part != nil {
			return expr.New(expr.Sub, substitute(part, group, change(-h)), substitute(part, group, change(h)))
		}
		return nil
	}}
}

func operation(op expr.Op) func(float64) func(*expr.Node) *expr.Node {
	return func(x float64) func(*expr.Node) *expr.Node {
		return func(n *expr.Node) *expr.Node { return expr.New(op, n, expr.Constant(x)) }
	}
}

func acting(kind string, group []*signal) *candidate {
	c := &candidate{Effect: Effect{Kind: kind}, group: group}
	for _, s := range group {
		c.Signals = append(c.Signals, s.name)
	}
	return c
}

// editable returns the name of the signal that takes the options.
func (s *signal) editable(d *amend.Document) string {
	if !s.aliased {
		return s.name
	}
	name := d.Unused(s.word() + "_seen")
	d.Alias(name, s.name)
	return name
}

func number(x float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 3, 64), 64)
	return strconv.FormatFloat(rounded, 'g', -1, 64)
}

func auto(least, most float64) string { return "{auto: [" + number(least) + ", " + number(most) + "]}" }

// setTiming gives some signals one delay or lag.
func setTiming(d *amend.Document, group []*signal, option, value string) (unknown string) {
	if len(group) > 1 {
		unknown = d.Unused("shared_" + option)
		d.Define("constants", unknown, value)
		value = unknown
	}
	for _, s := range group {
		name := s.editable(d)
		d.SetOption(name, option, value)
		if len(group) == 1 {
			unknown = name + "." + option
		}
	}
	return unknown
}

// catalogue lists the effects that a fit may lack, the plainer of two equivalent ones first.
func (f *fit) catalogue(signals []*signal, ranges map[*signal][2]float64) []*candidate {
	const mostSignals = 12 // that are tried alone
	inputs := those(signals, func(s *signal) bool { return !s.measured })
	measured := those(signals, func(s *signal) bool { return s.measured })
	few := func(signals []*signal) [][]*signal {
		return slices.DeleteFunc(groups(signals), func(g []*signal) bool { return len(g) == 1 && len(signals) > mostSignals })
	}
	all := []*candidate{f.stale(measured)}
	for _, group := range few(inputs) {
		all = append(all, f.hold(group), f.delay(group), f.lag(group))
	}
	for _, group := range few(measured) {
		if len(group) < len(measured) || len(inputs) > 1 { // or else it is the input's, with the other sign
			all = append(all, f.delay(group))
		}
	}
	all = append(all, f.terms(signals)...)
	for _, group := range few(inputs) {
		all = append(all, limits(group, ranges)...)
	}
	for _, s := range signals[:min(len(signals), mostSignals)] {
		all = append(all, bias(s, ranges[s]))
	}
	return slices.DeleteFunc(all, func(c *candidate) bool { return c == nil })
}

// age returns the mean age of a signal's samples in seconds if it repeats each value, and otherwise 0.
func (f *fit) age(s *signal) float64 {
	const mostChanging, mostBurst = 0.7, 2.1 // as when two samples in three are fresh
	columns := s.node.Columns()
	c := f.data.Logs[0].Column(columns[0])
	if len(columns) > 1 || c.Held || !(c.Changing > 0 && c.Changing < mostChanging && c.Burst < mostBurst) {
		return 0
	}
	return c.Step * (1/c.Changing - 1) / 2
}

// stale moves each sensor that repeats its values back by their mean age. Below the rate at which it updates, that undoes the repeats.
func (f *fit) stale(measured []*signal) *candidate {
	group := those(measured, func(s *signal) bool { return f.age(s) > 0 && s.option(expr.Delay) == nil })
	if len(group) == 0 {
		return nil
	}
	c := acting(output.StaleEffect, group)
	c.Age = f.age(group[0])
	c.probes = []probe{changing(0, group, func(n *expr.Node) *expr.Node {
		return operation(expr.Delay)(-f.age(those(group, func(s *signal) bool { return s.is(n) })[0]))(n)
	})}
	c.write = func(d *amend.Document, _ float64) string {
		for _, s := range group {
			d.SetOption(s.editable(d), "delay", number(-f.age(s)))
		}
		return ""
	}
	return c
}

// times returns the delays and lags that are probed: a geometric grid from a sample to a small part of the log.
func (f *fit) times() (grid []float64) {
	const growth, mostShare, mostTimes = 4, 0.04, 4
	for t := f.sample.Step(); t < mostShare*f.sample.Duration() && len(grid) < mostTimes; t *= growth {
		grid = append(grid, t)
	}
	return grid
}

// fitted reports whether a fit already sets an option of one of the signals.
func fitted(group []*signal, op expr.Op) bool {
	return slices.ContainsFunc(group, func(s *signal) bool { return s.option(op) != nil && !s.option(op).Args[1].IsNumber() })
}

func (f *fit) delay(group []*signal) *candidate {
	if fitted(group, expr.Delay) {
		return nil
	}
	c := acting(output.DelayEffect, group)
	if option := group[0].option(expr.Delay); option != nil {
		c.given = option.Args[1].Evaluate(nil)
	}
	c.probes = []probe{sloping(f.sample.Step(), group, operation(expr.Delay))}
	for i, t := range f.times() {
		if i > 0 && !group[0].measured {
			c.probes = append(c.probes, lasting(t, group, expr.Delay))
		}
	}
	c.write = func(d *amend.Document, value float64) string {
		width := max(reach*math.Abs(value-c.given), 2*f.data.Step())
		switch {
		case c.given != 0:
			return setTiming(d, group, "delay", auto(c.given-width, c.given+width))
		case value < 0:
			return setTiming(d, group, "delay", auto(-width, 0))
		}
		return setTiming(d, group, "delay", auto(0, width))
	}
	return c
}

func (f *fit) lag(group []*signal) *candidate {
	if fitted(group, expr.Lag) {
		return nil
	}
	c := acting(output.LagEffect, group)
	for _, t := range f.times() {
		c.probes = append(c.probes, lasting(t, group, expr.Lag))
	}
	if option := group[0].option(expr.Lag); option != nil { // the given one may be too long
		c.given = option.Args[1].Evaluate(nil)
		c.probes = append(c.probes, sloping(f.sample.Step(), group, operation(expr.Delay)))
	}
	c.write = func(d *amend.Document, _ float64) string { return setTiming(d, group, "lag", "auto") }
	return c
}

func (f *fit) hold(group []*signal) *candidate {
	if slices.ContainsFunc(group, func(s *signal) bool { return s.option(expr.Hold) != nil }) {
		return nil
	}
	c := acting(output.HoldEffect, group)
	c.probes = []probe{sloping(f.sample.Step(), group, operation(expr.Delay))}
	if f.sample.Step() == f.data.Step() {
		c.probes = []probe{changing(0, group, atSource(func(n *expr.Node) *expr.Node { return expr.New(expr.Hold, n) }))}
	}
	c.write = func(d *amend.Document, value float64) string {
		const most = 3 // times the half of an interval by which a hold delays
		half := f.data.Logs[0].Column(group[0].node.Columns()[0]).Step / 2
		for _, s := range group {
			if value >= 0 && value < most*half {
				d.SetOption(s.editable(d), "hold", "true")
			}
		}
		return ""
	}
	return c
}

// limits returns the saturations and the dead band of some inputs.
func limits(group []*signal, ranges map[*signal][2]float64) (all []*candidate) {
	low, high := math.Inf(1), math.Inf(-1)
	for _, s := range group {
		low, high = min(low, ranges[s][0]), max(high, ranges[s][1])
	}
	if !(low < high) {
		return nil
	}
	add := func(kind string, side Side, suffix string, from, to float64, shares []float64, text func(x, level string) string) {
		c := acting(kind, group)
		c.Side = side
		form, _ := expr.Parse(text("x", "level"))
		for _, share := range shares {
			level := from + share*(to-from)
			c.probes = append(c.probes, changing(level, group, atSource(func(n *expr.Node) *expr.Node {
				return expr.Replace(form, func(m *expr.Node) *expr.Node {
					if m.Op != expr.Name {
						return nil
					}
					return map[string]*expr.Node{"x": n, "level": expr.Constant(level)}[m.Text]
				})
			})))
		}
		c.write = func(d *amend.Document, _ float64) string {
			level := d.Unused(group[0].word() + suffix)
			d.Define("constants", level, auto(from, to))
			for _, s := range group {
				d.Wrap(s.editable(d), func(x string) string { return text(x, level) })
			}
			return level
		}
		all = append(all, c)
	}
	if peak := max(high, -low); min(high, -low) > peak/3 {
		add(output.SaturationEffect, Both, "_limit", peak/20, peak, []float64{0.2, 0.4, 0.6, 0.8}, func(x, a string) string { return "clamp(" + x + ", -" + a + ", " + a + ")" })
	}
	if peak := max(high, -low); min(math.Abs(low), math.Abs(high)) < peak/4 || low*high < 0 {
		add(output.DeadBandEffect, Both, "_dead", 0, peak/2, []float64{0.1, 0.25, 0.55}, func(x, a string) string { return x + " - clamp(" + x + ", -" + a + ", " + a + ")" })
	}
	margin := (high - low) / 5
	add(output.SaturationEffect, Above, "_max", low+margin, high, []float64{0.4, 0.6, 0.8}, func(x, a string) string { return "min(" + x + ", " + a + ")" })
	add(output.SaturationEffect, Below, "_min", low, high-margin, []float64{0.2, 0.4, 0.6}, func(x, a string) string { return "max(" + x + ", " + a + ")" })
	return all
}

func bias(s *signal, extremes [2]float64) *candidate {
	const nudge = 0.01 // of the range
	c := acting(output.BiasEffect, []*signal{s})
	c.probes = []probe{sloping(nudge*(extremes[1]-extremes[0]), []*signal{s}, operation(expr.Sub))}
	c.write = func(d *amend.Document, value float64) string {
		name, width := d.Unused(s.word()+"_bias"), min(reach*math.Abs(value), max(math.Abs(extremes[0]), math.Abs(extremes[1]))+math.Abs(value))
		d.Define("constants", name, auto(-width, width))
		d.Wrap(s.editable(d), func(x string) string { return x + " - " + name })
		return name
	}
	return c
}
