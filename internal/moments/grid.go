package moments

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/kernel"
)

const (
	// onNode is the share of a step within which a row counts as lying on a node.
	onNode = 1e-4
	// referenceRows is the number of leading rows that give a reference: enough for differentiated noise to cancel.
	referenceRows = 64
)

// grid moves rows onto evenly spaced nodes, sharing each between the two nodes around it. The later filters are then
// smooth in time and not just in the row index; otherwise jitter would keep differentiated noise from cancelling.
//
// On uneven stamps a node's weights do not add up to one. What is shared is therefore a row's distance from a reference,
// the mean of the segment's first rows. That is as linear, and an offset comes through as a constant and not as jitter.
type grid struct {
	step    float64
	started bool
	origin  float64     // position of the segment's node 0
	first   int         // the node that cells[·][0] stands for
	cells   [][]float64 // nodes that later rows may still add to
	last    float64     // the last row's position, in steps from the origin

	reference []float64 // by column
	offsets   []float64 // subtracted from the nodes; nil for none

	node         []int
	lower, upper []float64
	fresh        [][]float64 // by column: the nodes that the rows in hand add to
}

// deposit adds rows, and appends the nodes that are then complete to out.
func (g *grid) deposit(centre, span []float64, columns, out [][]float64) {
	if !g.started {
		g.started, g.origin, g.first = true, centre[0], 0
		g.reference = g.reference[:0]
		for _, column := range columns {
			g.reference = append(g.reference, mean(column[:min(len(column), referenceRows)]))
		}
	}
	g.node, g.lower, g.upper = kernel.Resize(g.node, len(centre)), kernel.Resize(g.lower, len(centre)), kernel.Resize(g.upper, len(centre))
	places, lower, upper, perStep := g.node, g.lower, g.upper, 1/g.step
	for k, c := range centre {
		position := (c - g.origin) * perStep
		node := int(position + onNode)
		mass, share := span[k]*perStep, position-float64(node)
		places[k], lower[k], upper[k] = node-g.first, mass*(1-share), mass*share
	}
	g.last = (centre[len(centre)-1] - g.origin) * perStep
	complete := g.node[len(g.node)-1]
	g.fresh = g.fresh[:0]
	for i := range columns {
		have := len(out[i])
		nodes := slices.Grow(out[i], complete+2)[:have+complete+2]
		clear(nodes[have:])
		copy(nodes[have:], g.cells[i])
		out[i], g.fresh = nodes[:have+complete], append(g.fresh, nodes[have:])
	}
	for i := 0; i < len(columns); i += 2 {
		g.scatter(columns, i, min(i+1, len(columns)-1))
	}
	for i, fresh := range g.fresh {
		g.cells[i] = append(g.cells[i][:0], fresh[complete:]...)
		floats.AddConst(g.base(i), fresh[:complete])
	}
	g.first += complete
}

// scatter adds lower·(x − reference) to each row's node, and upper·(x − reference) to the next. Two columns hide each other's
// latency; one that is there twice is given the same values twice.
func (g *grid) scatter(columns [][]float64, i, j int) {
	n := len(g.node)
	lower, upper, xs, ys, xNodes := g.lower[:n], g.upper[:n], columns[i][:n], columns[j][:n], g.fresh[i]
	yNodes, xReference, yReference := g.fresh[j][:len(xNodes)], g.reference[i], g.reference[j]
	for k, node := range g.node {
		x, y := xs[k]-xReference, ys[k]-yReference
		a, b, c, d := xNodes[node]+lower[k]*x, xNodes[node+1]+upper[k]*x, yNodes[node]+lower[k]*y, yNodes[node+1]+upper[k]*y
		xNodes[node], xNodes[node+1], yNodes[node], yNodes[node+1] = a, b, c, d
	}
}

// mean is exact for a constant.
func mean(values []float64) float64 {
	total := 0.0
	for _, x := range values {
		total += x - values[0]
	}
	return values[0] + total/float64(len(values))
}

// base returns what turns a column's cells into nodes.
func (g *grid) base(column int) float64 {
	if g.offsets == nil {
		return g.reference[column]
	}
	return g.reference[column] - g.offsets[column]
}

// extend is deposit for rows that fall on the next nodes, if they do.
func (g *grid) extend(first, last float64, columns, out [][]float64) bool {
	rows := len(columns[0])
	on := func(position float64, node int) bool {
		return math.Abs((position-g.origin)/g.step-float64(node)) < onNode
	}
	if !g.started || math.Abs(g.last-float64(g.first)) > onNode || !on(first, g.first+1) || !on(last, g.first+rows) {
		return false
	}
	for i, column := range columns {
		out[i] = append(append(out[i], g.cells[i][0]+g.base(i)), column[:rows-1]...)
		if g.offsets != nil && g.offsets[i] != 0 {
			floats.AddConst(-g.offsets[i], out[i][len(out[i])-rows+1:])
		}
		g.cells[i][0], g.cells[i][1] = column[rows-1]-g.reference[i], 0
	}
	g.first += rows
	g.last = float64(g.first)
	return true
}

// finish ends the segment. Its last node is kept only if a row sits on it: a part of a node would look like a jump.
func (g *grid) finish(out [][]float64) {
	for i, cells := range g.cells {
		if g.last-float64(g.first) < 0.01 {
			out[i] = append(out[i], cells[0]+g.base(i))
		}
		g.cells[i] = cells[:0]
	}
	g.started = false
}
