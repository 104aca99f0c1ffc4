package graph

import (
	"slices"

	"apefit/internal/expr"
	"apefit/internal/kernel"
)

// Program evaluates some nodes on lanes of inputs. It is for one goroutine.
type Program struct {
	// Outputs holds the lanes of each node that was asked for. The caller must not change them.
	Outputs [][]float64

	setup, steps []instruction
}

type instruction struct {
	kind    kind
	dst     []float64
	a, b, c []float64
	f       func(a, b, c float64) float64
}

// Compile returns a program that reads each input from the caller's lanes, which all have the same length. What depends on
// the steady inputs alone is computed by Setup, and the rest by Run.
func (g *Graph) Compile(outputs []ID, steady, changing map[ID][]float64, lanes int) *Program {
	const forever = -1
	lastUse := make([]ID, len(g.nodes)) // Zero where a node is not needed
	for _, id := range outputs {
		lastUse[id] = forever
	}
	for id := ID(len(g.nodes) - 1); id > One; id-- {
		for _, a := range g.nodes[id].args {
			if lastUse[id] != Zero && lastUse[a] == Zero {
				lastUse[a] = id
			}
		}
	}
	p, registers, changes := &Program{}, make([][]float64, len(g.nodes)), make([]bool, len(g.nodes))
	var spare [][]float64 // registers are used again, so that a large graph stays in the cache
	for i, n := range g.nodes {
		id := ID(i)
		switch {
		case lastUse[id] == Zero && id != Zero:
		case n.kind == constant:
			registers[id] = make([]float64, lanes)
			kernel.Fill(registers[id], n.value)
		case n.kind == input && steady[id] != nil:
			registers[id] = steady[id]
		case n.kind == input:
			registers[id], changes[id] = changing[id][:lanes], true
		default:
			changes[id] = changes[n.args[0]] || changes[n.args[1]] || changes[n.args[2]]
			if last := len(spare) - 1; changes[id] && last >= 0 {
				registers[id], spare = spare[last], spare[:last]
			} else {
				registers[id] = make([]float64, lanes)
			}
			step := instruction{n.kind, registers[id], registers[n.args[0]], registers[n.args[1]], registers[n.args[2]], g.functions[n.name]}
			if changes[id] {
				p.steps = append(p.steps, step)
			} else {
				p.setup = append(p.setup, step)
			}
			for _, a := range n.args {
				if lastUse[a] == id && changes[a] && g.nodes[a].kind != input {
					spare, lastUse[a] = append(spare, registers[a]), forever
				}
			}
		}
	}
	for _, id := range outputs {
		p.Outputs = append(p.Outputs, registers[id])
	}
	return p
}

// Setup must follow every change of a steady input.
func (p *Program) Setup() { execute(p.setup) }

// Run computes the outputs.
func (p *Program) Run() { execute(p.steps) }

func execute(steps []instruction) {
	for i := range steps {
		s := &steps[i]
		switch s.kind {
		case add:
			kernel.AddScaled(s.dst, s.a, 1, s.b)
		case subtract:
			kernel.AddScaled(s.dst, s.a, -1, s.b)
		case multiply:
			kernel.Mul(s.dst, s.a, s.b)
		case divide:
			for k, x := range s.b {
				s.dst[k] = 1 / x
			}
		default:
			a, b, c := s.a[:len(s.dst)], s.b[:len(s.dst)], s.c[:len(s.dst)]
			for k := range s.dst {
				s.dst[k] = s.f(a[k], b[k], c[k])
			}
		}
	}
}

// Linearise returns the values of some nodes at one point, and their gradients by the given inputs, which are all that they use.
func (g *Graph) Linearise(outputs, inputs []ID) func(x []float64) (values []float64, gradients [][]float64) {
	all := slices.Clone(outputs)
	for _, in := range inputs {
		by := g.By(in)
		for _, id := range outputs {
			all = append(all, by(id))
		}
	}
	point, lanes := make([]float64, len(inputs)), map[ID][]float64{}
	for i, in := range inputs {
		lanes[in] = point[i : i+1]
	}
	p := g.Compile(all, nil, lanes, 1)
	p.Setup()
	return func(x []float64) (values []float64, gradients [][]float64) {
		copy(point, x)
		p.Run()
		for k := range outputs {
			gradient := make([]float64, len(inputs))
			for i := range gradient {
				gradient[i] = p.Outputs[(i+1)*len(outputs)+k][0]
			}
			values, gradients = append(values, p.Outputs[k][0]), append(gradients, gradient)
		}
		return values, gradients
	}
}

// Fixed returns the node of an expression that does not vary, given the node of each of its unknowns.
func (g *Graph) Fixed(n *expr.Node, unknowns []ID) ID {
	done := map[*expr.Node]ID{}
	var lower func(n *expr.Node) ID
	lower = func(n *expr.Node) ID {
		id, known := done[n]
		switch {
		case known:
		case n.Op == expr.Number:
			id = g.Constant(n.Value)
		case len(n.Args) == 0:
			id = unknowns[n.Index]
		default:
			var args []ID
			for _, a := range n.Args {
				args = append(args, lower(a))
			}
			id = g.Apply(n, args...)
		}
		done[n] = id
		return id
	}
	return lower(n)
}
