package simulate

import (
	"cmp"
	"math"
	"slices"

	"apefit/internal/expr"
	"apefit/internal/graph"
	"apefit/internal/system"
)

// Plant is a system whose drives are opened up, down to the signals that move it. Their lags have become states, and
// their delays stand at the inputs.
type Plant struct {
	// Inputs are as the log has them, before their delays and lags. Outputs are as the equations use them.
	Inputs, Outputs []Signal
	// Levels are the expressions of the log whose means give the measured states' operating point.
	Levels []*expr.Node

	form     *lowering
	vector   []float64
	ports    []port
	names    []*expr.Node // the spec's signals, outer ones first
	opened   map[opening]graph.ID
	obstacle *system.Obstacle // to a linear model
}

// Signal is an expression of the log, under the name that the equations give it.
type Signal struct {
	Name string
	Node *expr.Node
}

// port is a derivative of an input, some time ago.
type port struct {
	input, order int
	delay        float64
	value        graph.ID
}

type opening struct {
	node  *expr.Node
	delay float64
}

// Open returns the plant, given a log's vector of unknowns. Its signals do not depend on that. The error is a *system.Obstacle.
func Open(m *system.Model, vector []float64) (*Plant, error) {
	s, err := New(m)
	if err != nil {
		return nil, err
	}
	p := &Plant{form: newLowering(s, nil, false), vector: vector, opened: map[opening]graph.ID{}}
	for _, e := range m.Equations {
		expr.New(expr.Sub, e.Left, e.Right).Walk(func(n *expr.Node) bool {
			if n.Op == expr.Named && n.Varies() {
				p.names = append(p.names, n)
			}
			return true
		})
	}
	for _, o := range s.Outputs {
		p.Outputs = append(p.Outputs, Signal{o.Name, s.Drives[o.Measured].Node})
	}
	drives, values := map[graph.ID]graph.ID{}, []graph.ID{}
	for _, d := range s.Drives {
		if d.Input {
			drives[d.value], values = p.openDrive(d.Node), append(values, d.value)
		}
	}
	// A drive may be another equation's output, which has drives in turn.
	replace := s.graph.Substitute(drives)
	for range len(s.Outputs) + 1 {
		for i := range s.States {
			s.States[i].rate = replace(s.States[i].rate)
		}
		for i := range s.Outputs {
			s.Outputs[i].predicted = replace(s.Outputs[i].predicted)
		}
	}
	looped := s.graph.Dependents(values...)
	for _, o := range s.Outputs {
		if looped(o.predicted) {
			p.obstacle = &system.Obstacle{Equation: o.Equation, Hindrance: system.Implicit, Subject: o.Name}
		}
	}
	for i, state := range s.States {
		if state.Logged != nil {
			s.States[i].Name = p.alias(state.Logged)
		}
		if state.levelled() {
			p.Levels = append(p.Levels, state.Logged)
		}
	}
	return p, nil
}

// alias returns the name that the equations give to a logged signal, or to its derivative.
func (p *Plant) alias(n *expr.Node) string {
	if i := slices.IndexFunc(p.names, func(named *expr.Node) bool { return expr.Same(named, n) }); i >= 0 {
		return p.names[i].Text
	} else if n.Op == expr.Der {
		return "der(" + p.alias(n.Args[0]) + ")"
	}
	return n.String()
}

// levelled reports whether the state's operating point is its mean in the log. That of a derivative is 0.
func (s State) levelled() bool { return s.Logged != nil && s.Logged.Op != expr.Der }

// openDrive keeps a sum of signals, such as a mixer's, as one input, unless a part of it also acts by itself.
func (p *Plant) openDrive(n *expr.Node) graph.ID {
	columns := n.Columns()
	overlaps := func(d Drive) bool {
		other := d.Node.Columns()
		return !slices.Equal(other, columns) && slices.ContainsFunc(other, func(c string) bool { return slices.Contains(columns, c) })
	}
	if len(columns) > 1 && isSum(n) && !slices.ContainsFunc(p.form.Drives, overlaps) {
		return p.open(n, cmp.Or(p.nameOf(n), n.String()), 0)
	}
	return p.open(n, p.nameOf(n), 0)
}

func isSum(n *expr.Node) bool {
	if inner := scaled(n); inner >= 0 && n.Op != expr.Named {
		return isSum(n.Args[inner])
	}
	return n.Op == expr.Add || n.Op == expr.Sub
}

// nameOf finds the name that a drive has lost if it holds an unknown.
func (p *Plant) nameOf(n *expr.Node) string {
	if i := slices.IndexFunc(p.names, func(named *expr.Node) bool { return expr.Same(named, n) }); i >= 0 && n.Op != expr.Named && n.HasUnknown() {
		return p.names[i].Text
	}
	return ""
}

// open lowers an expression of the log as it was some time ago. A delay commutes with everything, and so sinks to the inputs.
// The name is that of the signal whose definition has been followed here through filters alone.
func (p *Plant) open(n *expr.Node, name string, delay float64) graph.ID {
	id, known := p.opened[opening{n, delay}]
	if !known {
		id = p.translate(n, name, delay)
		p.opened[opening{n, delay}] = id
	}
	return id
}

func (p *Plant) translate(n *expr.Node, name string, delay float64) graph.ID {
	g := p.form.graph
	if !n.Varies() {
		return p.form.lower(n)
	}
	if id, found := p.response(n); found {
		if delay != 0 {
			p.obstacle = &system.Obstacle{Hindrance: system.Remembered, Subject: n.String()}
		}
		return id
	}
	switch {
	case n.Op == expr.Named:
		return p.open(n.Args[0], cmp.Or(name, n.Text), delay)
	case n.StandsFor(expr.Integral):
		x := State{Name: n.String(), Logged: n, Hidden: -1, value: g.Input(), rate: p.open(n.Of.Args[0], "", delay)}
		p.form.States = append(p.form.States, x)
		return x.value
	case n.Op == expr.Der:
		return p.rate(p.open(n.Args[0], "", delay), n)
	case n.IsFilter():
		return p.filter(n, name, delay)
	case len(n.Args) == 0 || p.plain(n) && (name != "" || !pointwise(n) || len(n.Columns()) == 0):
		i := slices.IndexFunc(p.Inputs, func(s Signal) bool { return expr.Same(s.Node, n) })
		if i < 0 {
			i, p.Inputs = len(p.Inputs), append(p.Inputs, Signal{cmp.Or(name, n.String()), n})
		}
		return p.port(port{input: i, delay: delay})
	}
	var args []graph.ID
	for _, a := range n.Args {
		args = append(args, p.open(a, "", delay))
	}
	return g.Apply(n, args...)
}

// response returns what the model makes of a logged signal, if that is one of its states or outputs.
func (p *Plant) response(n *expr.Node) (_ graph.ID, found bool) {
	for _, s := range p.form.States {
		if s.Logged != nil && expr.Same(s.Logged, n) {
			return s.value, true
		}
	}
	for i, o := range p.Outputs {
		if expr.Same(o.Node, n) {
			return p.form.Outputs[i].predicted, true
		}
	}
	return graph.Zero, false
}

// plain reports whether nothing of the model lies inside n: no unknown, no dynamics and no response.
func (p *Plant) plain(n *expr.Node) bool {
	return !n.HasUnknown() && n.Find(func(m *expr.Node) bool {
		_, responds := p.response(m)
		return responds || m.IsFilter() || m.Op == expr.Der || m.StandsFor(expr.Integral)
	}) == nil
}

func (p *Plant) filter(n *expr.Node, name string, delay float64) graph.ID {
	g, setting := p.form.graph, n.Args[1].Evaluate(p.vector)
	if n.Op == expr.Delay {
		return p.open(n.Args[0], name, delay+setting)
	}
	of := p.open(n.Args[0], name, delay)
	if setting == 0 {
		return of
	}
	z, speed := State{Name: "the lag of " + cmp.Or(name, n.Args[0].String()), Hidden: -1, value: g.Input()}, 1/setting
	result := z.value
	if n.Op == expr.Highpass {
		z.Name, speed, result = "the drift of "+cmp.Or(name, n.Args[0].String()), 2*math.Pi*setting, g.Sub(of, z.value)
	}
	z.rate = g.Mul(g.Constant(speed), g.Sub(of, z.value))
	p.form.States = append(p.form.States, z)
	return result
}

func (p *Plant) port(wanted port) graph.ID {
	i := p.findPort(wanted)
	if i < 0 {
		wanted.value = p.form.graph.Input()
		i, p.ports = len(p.ports), append(p.ports, wanted)
	}
	return p.ports[i].value
}

func (p *Plant) findPort(wanted port) int {
	return slices.IndexFunc(p.ports, func(o port) bool {
		return o.input == wanted.input && o.order == wanted.order && o.delay == wanted.delay
	})
}

// rate returns the derivative in time of a node, which stands for the argument of n.
func (p *Plant) rate(id graph.ID, n *expr.Node) graph.ID {
	return p.form.graph.Along(func(input graph.ID) graph.ID {
		if i := slices.IndexFunc(p.form.States, func(s State) bool { return s.value == input }); i >= 0 {
			return p.form.States[i].rate
		}
		if i := slices.IndexFunc(p.ports, func(o port) bool { return o.value == input }); i >= 0 {
			return p.port(port{input: p.ports[i].input, order: p.ports[i].order + 1, delay: p.ports[i].delay})
		}
		if slices.ContainsFunc(p.form.Drives, func(d Drive) bool { return d.value == input }) {
			p.obstacle = &system.Obstacle{Hindrance: system.HigherDerivative, Subject: n.Args[0].String()}
		}
		return graph.Zero
	})(id)
}
