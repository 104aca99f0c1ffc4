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

	setup, steps sequence
}

// sequence is runs of arithmetic, each followed by one other operation or by none.
type sequence []run

type run struct {
	kernel.MulAdds
	then func()
}

func (s *sequence) open() *run {
	if last := len(*s) - 1; last < 0 || (*s)[last].then != nil {
		*s = append(*s, run{})
	}
	return &(*s)[len(*s)-1]
}

func (s sequence) execute() {
	for i := range s {
		s[i].Run()
		if s[i].then != nil {
			s[i].then()
		}
	}
}

// Compile returns a program that reads each input from the caller's lanes, which all have the same length. What depends on
// the steady inputs alone is computed by Setup, and the rest by Run.
func (g *Graph) Compile(outputs []ID, steady, changing map[ID][]float64, lanes int) *Program {
	changes := make([]bool, len(g.nodes))
	for id, n := range g.nodes {
		changes[id] = n.kind == input && steady[ID(id)] == nil || changes[n.args[0]] || changes[n.args[1]] || changes[n.args[2]]
	}
	nodes := g.fused(outputs, changes)
	uses := countUses(nodes, outputs)
	p, registers := &Program{}, make([][]float64, len(nodes))
	var spare [][]float64 // registers are used again, so that a large graph stays in the cache
	for i, n := range nodes {
		id := ID(i)
		switch {
		case uses[id] == 0 && id > One:
		case n.kind == constant:
			registers[id] = make([]float64, lanes)
			kernel.Fill(registers[id], n.value)
		case n.kind == input && !changes[id]:
			registers[id] = steady[id]
		case n.kind == input:
			registers[id] = changing[id][:lanes]
		default:
			for _, a := range n.args { // every operation works lane by lane, so its result may take an argument's place
				uses[a]--
				if uses[a] == 0 && changes[a] && nodes[a].kind != input {
					spare = append(spare, registers[a])
				}
			}
			into := &p.setup
			if changes[id] {
				into = &p.steps
			}
			if last := len(spare) - 1; changes[id] && last >= 0 {
				registers[id], spare = spare[last], spare[:last]
			} else {
				registers[id] = make([]float64, lanes)
			}
			g.emit(into.open(), n, registers[id], registers[n.args[0]], registers[n.args[1]], registers[n.args[2]])
		}
	}
	for _, id := range outputs {
		p.Outputs = append(p.Outputs, registers[id])
	}
	return p
}

// countUses returns how often the outputs, and the nodes that they need, use each node.
func countUses(nodes []node, outputs []ID) []int {
	uses := make([]int, len(nodes))
	for _, id := range outputs {
		uses[id]++
	}
	for id := len(nodes) - 1; id > int(One); id-- {
		for _, a := range nodes[id].args {
			uses[a] += min(uses[id], 1)
		}
	}
	return uses
}

// fused returns the nodes with all sums and products in one form: args[0] ± args[1]·args[2]. A product that only one sum
// uses becomes part of it.
func (g *Graph) fused(outputs []ID, changes []bool) []node {
	nodes, uses := slices.Clone(g.nodes), countUses(g.nodes, outputs)
	for id, n := range g.nodes {
		a, b := n.args[0], n.args[1]
		joins := func(product ID) bool {
			return g.nodes[product].kind == multiply && uses[product] == 1 && changes[product] == changes[id]
		}
		if n.kind == add && !joins(b) {
			a, b = b, a
		}
		switch {
		case n.kind == multiply:
			nodes[id] = node{kind: add, args: [3]ID{Zero, a, b}}
		case n.kind != add && n.kind != subtract:
		case joins(b):
			nodes[id].args = [3]ID{a, g.nodes[b].args[0], g.nodes[b].args[1]}
		default:
			nodes[id].args = [3]ID{a, b, One}
		}
	}
	return nodes
}

func (g *Graph) emit(r *run, n node, dst, a, b, c []float64) {
	switch f := g.functions[n.name]; n.kind {
	case add:
		r.Add(dst, a, b, c)
	case subtract:
		r.Sub(dst, a, b, c)
	case divide:
		r.then = func() { kernel.Div(dst, a, b) }
	default:
		r.then = func() {
			a, b, c := a[:len(dst)], b[:len(dst)], c[:len(dst)]
			for k := range dst {
				dst[k] = f(a[k], b[k], c[k])
			}
		}
	}
}

// Setup must follow every change of a steady input.
func (p *Program) Setup() { p.setup.execute() }

// Run computes the outputs.
func (p *Program) Run() { p.steps.execute() }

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
