package pyramid

import (
	"math"
	"slices"
)

// grid moves rows onto evenly spaced nodes, sharing each between the two nodes around it. The later filters are then
// smooth in time and not just in the row index; otherwise jitter would keep differentiated noise from cancelling.
type grid struct {
	step    float64
	started bool
	origin  float64     // position of the segment's node 0
	first   int         // the node that cells[·][0] stands for
	cells   [][]float64 // nodes that later rows may still add to
	last    float64     // the last row's position, in steps from the origin

	node         []int
	lower, upper []float64
}

// deposit adds rows, and appends the nodes that are then complete to out.
func (g *grid) deposit(centre, span []float64, columns, out [][]float64) {
	if !g.started {
		g.started, g.origin, g.first = true, centre[0], 0
	}
	g.node, g.lower, g.upper = g.node[:0], g.lower[:0], g.upper[:0]
	perStep, even := 1/g.step, true
	const onNode = 1e-4
	for k, c := range centre {
		g.last = (c - g.origin) * perStep
		node := int(g.last + onNode)
		mass, share := span[k]*perStep, g.last-float64(node)
		even = even && node == g.first+k+len(g.cells[0])-1 && share < onNode && math.Abs(mass-1) < onNode
		g.node, g.lower, g.upper = append(g.node, node-g.first), append(g.lower, mass*(1-share)), append(g.upper, mass*share)
	}
	complete := g.node[len(g.node)-1]
	for i, column := range columns {
		have := len(out[i])
		nodes := slices.Grow(out[i], complete+2)[:have+complete+2]
		fresh := nodes[have:]
		clear(fresh)
		copy(fresh, g.cells[i])
		if even {
			shifted := fresh[g.node[0]:]
			shifted[0] += column[0]
			copy(shifted[1:], column[1:])
		} else {
			for k, x := range column {
				fresh[g.node[k]] += g.lower[k] * x
				fresh[g.node[k]+1] += g.upper[k] * x
			}
		}
		out[i], g.cells[i] = nodes[:have+complete], append(g.cells[i][:0], fresh[complete:]...)
	}
	g.first += complete
}

// finish ends the segment. Its last node is kept only if a row sits on it: a part of a node would look like a jump.
func (g *grid) finish(out [][]float64) {
	for i, cells := range g.cells {
		if g.last-float64(g.first) < 0.01 {
			out[i] = append(out[i], cells[0])
		}
		g.cells[i] = cells[:0]
	}
	g.started = false
}
