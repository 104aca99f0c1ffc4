package shooting

import (
	"math"
	"slices"

	"apefit/internal/kernel"
	"apefit/internal/numeric"
)

// sweep integrates every piece, and fills the links. With z = (∂e/∂node, ∂e/∂x, e) for each weighted residual e, it returns
// the part of Σ zᵀz over (δx, 1), or nil if the simulation did not stay finite.
func (p *Problem) sweep(t *Trajectory) ([]float64, error) {
	n, outputs, size := len(p.Plan.States), len(p.Weights), len(t.X)+1
	width := p.Plan.Directions + 1 // of z, which has only the unknowns of one log
	gram, local := make([]float64, size*size), make([]float64, width*width)
	t.Squares = make([]float64, outputs)
	p.links.reset(len(p.list), n, size+n)
	p.sums, p.product = kernel.Resize(p.sums, n*width*p.lanes), kernel.Resize(p.product, p.lanes)
	clear(p.sums)

	totals, coherent := make([]float64, outputs*p.lanes), 0.0 // of the residuals in each piece, and Σ of their squares
	nothing := slices.Repeat([][]float64{make([]float64, p.lanes)}, outputs)
	atRow := func(b *batch, row int) {
		z := p.stepper.Residuals(b.at(row)[0], b.mask(row))
		if p.Added == Tones { // no log answers those inputs, so the nodes need only join
			z = append(z[:len(z)-outputs:len(z)-outputs], nothing...)
		}
		for o := range outputs {
			for i := range width {
				for j := i; j < width; j++ {
					a, b := z[i*outputs+o], z[j*outputs+o]
					if i < n { // each node has its own
						sum := p.sums[(i*width+j)*p.lanes:][:p.lanes]
						kernel.Mul(p.product, a, b)
						kernel.AddScaled(sum, sum, 1, p.product)
					} else {
						local[i*width+j] += kernel.Dot(a, b)
					}
				}
			}
			e := z[(width-1)*outputs+o]
			kernel.AddScaled(totals[o*p.lanes:][:p.lanes], totals[o*p.lanes:], 1, e)
			t.Squares[o] += kernel.Dot(e, e) / (p.Weights[o] * p.Weights[o])
		}
	}
	atEnd := func(b *batch) error {
		places := p.places(b, size)
		for i, row := range places {
			for j, column := range places[i:] {
				gram[row*size+column] += local[(n+i)*width+n+i+j]
				gram[column*size+row] = gram[row*size+column]
			}
		}
		for lane := range b.count {
			p.fillLink(b.first+lane, lane, places, t)
		}
		coherent += kernel.Dot(totals, totals)
		clear(totals)
		clear(local)
		clear(p.sums)
		return nil
	}
	followed, err := p.integrate(t, atRow, atEnd)
	if err != nil || !followed || !numeric.Finite(kernel.Sum(gram)) {
		return nil, err
	}
	t.memory = max(coherent/(gram[size*size-1]+math.SmallestNonzeroFloat64), 1)
	t.Gross = make([]float64, len(t.X))
	for i := range t.Gross {
		t.Gross[i] = gram[i*size+i]
	}
	return gram, nil
}

// places returns where a log's free unknowns, and then the residual, stand in (δx, 1).
func (p *Problem) places(b *batch, size int) []int {
	var places []int
	for _, unknown := range p.Free {
		places = append(places, b.log.Place(unknown))
	}
	return append(places, size-1)
}

func (p *Problem) fillLink(piece, lane int, places []int, t *Trajectory) {
	n, width, l := len(p.Plan.States), p.Plan.Directions+1, p.links.at(piece)
	size := p.links.size
	end := func(direction, state int) float64 { return p.stepper.X[((direction+1)*n+state)*p.lanes+lane] }
	for i := range n {
		for j := range n {
			l.gram[i*n+j], l.transition[i*n+j] = p.sums[(min(i, j)*width+max(i, j))*p.lanes+lane], end(j, i)
		}
		for j, place := range places {
			l.cross[i*size+place] = p.sums[(i*width+n+j)*p.lanes+lane]
			if j < len(p.Free) {
				l.shift[i*size+place] = end(n+j, i)
			} else if piece+1 < len(p.list) {
				l.shift[i*size+place] = end(-1, i) - t.nodes[(piece+1)*n+i]
			}
		}
	}
}

// given returns a function that fills in what the spec says of a state at a piece's start: the step to it, over (δx, 1).
// It reports whether the spec says anything.
func (p *Problem) given(t *Trajectory) func(piece, state int, step []float64) bool {
	n := len(p.Plan.States)
	return func(k, state int, step []float64) bool {
		hidden, piece := p.Plan.States[state].Hidden, p.list[k]
		if hidden < 0 || piece.segment > 0 || !piece.first || p.Added == Tones {
			return false
		}
		log := p.Data.Logs[piece.log]
		initial := log.Initial(hidden)
		if initial == nil {
			return false
		}
		values, gradients := log.Function(initial)(t.X)
		copy(step, gradients[0])
		step[len(t.X)] = values[0] - t.nodes[k*n+state]
		return true
	}
}
