package change

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/kernel"
	"apefit/internal/moments"
	"apefit/internal/numeric"
	"apefit/internal/span"
)

const (
	// filterReach is how far a row draws on the log to either side, in steps of its band.
	filterReach = 2
	// leastVariance is the share of Y's variation below which a residual is the quadrature's error, and not noise.
	leastVariance = 1e-6
	// ridge, as a share of the information's diagonal, keeps what the log leaves open as it was estimated.
	ridge = 1e-10
)

// cell is a block of one equation's rows z.
type cell struct {
	*moments.Block
	equation int
	step     float64
	doubt    int // from 1, the outlying stretch that it lies in; 0 for none
}

// residual is an equation at some values of the unknowns. Its error is weights·z, and falls by regressors·z with each unknown.
type residual struct {
	weights, regressors []float64
}

// record is one log.
type record struct {
	cells     []cell
	equations int
	residuals func(x []float64) []residual
	start     []float64 // the unknowns, as estimated
	tested    []int
	vague     []int // parameters that the estimate leaves open, perhaps because one of them changes
	white     bool  // the rows are known to be independent
}

// extent returns the time from the first cell to the last.
func (r *record) extent() span.Span {
	return span.Span{From: r.cells[0].From, To: r.cells[len(r.cells)-1].To}
}

// pattern is a parameter that rises evenly from 0 to 1 over a span, or steps if that is empty.
type pattern struct {
	span.Span
	parameter int
}

func (p pattern) at(position float64) float64 {
	if position >= p.To {
		return 1
	} else if position <= p.From {
		return 0
	}
	return (position - p.From) / (p.To - p.From)
}

// column is a regressor: an unknown's own, times a factor for each cell.
type column struct {
	unknown int
	factors []float64
}

// course is the least-squares fit of x(t) = x₀ + Σ Δ·pattern(t), with each equation weighted by its residual's variance.
type course struct {
	*record
	patterns []pattern
	columns  []column  // those of x₀, then those of the patterns
	values   []float64 // x₀, then Δ

	variances, rows []float64 // by equation
	means           []float64 // of the residual, by cell
	// By cell, and weighted: Σ e², Σ φ·e and Σ φ·φᵀ.
	energy, scores, information []float64
	inverse                     *mat.SymDense // of the columns' information

	steps, drifts []candidate // the best of each tested parameter; nil until they are needed
}

// fit takes Gauss–Newton steps. One is enough where the equations are linear in the unknowns.
func (r *record) fit(patterns ...pattern) *course {
	const mostSteps, settled = 8, 0.01 // the latter in χ²
	n, cells := len(r.start), len(r.cells)
	c := &course{record: r, patterns: patterns, values: slices.Concat(r.start, make([]float64, len(patterns)))}
	c.energy, c.scores, c.information = make([]float64, cells), make([]float64, cells*n), make([]float64, cells*n*n)
	c.means = make([]float64, cells)
	ones := slices.Repeat([]float64{1}, cells)
	for p := range n {
		c.columns = append(c.columns, column{p, ones})
	}
	for _, p := range patterns {
		factors := make([]float64, cells)
		for k, cell := range r.cells {
			factors[k] = p.at(cell.Middle())
		}
		c.columns = append(c.columns, column{p.parameter, factors})
	}
	for steps := 0; ; steps++ {
		c.linearise()
		step, gain, inverse := c.solve(c.columns)
		c.inverse = inverse
		if !(gain > settled) || steps == mostSteps {
			return c
		}
		floats.Add(c.values, step)
	}
}

// unknowns returns x(t).
func (c *course) unknowns(dst []float64, position float64) []float64 {
	dst = append(dst[:0], c.values[:len(c.start)]...)
	for j, p := range c.patterns {
		dst[p.parameter] += c.values[len(c.start)+j] * p.at(position)
	}
	return dst
}

// straddles reports whether a cell's rows draw on both sides of a step.
func (c *course) straddles(cell cell) bool {
	return slices.ContainsFunc(c.patterns, func(p pattern) bool {
		return p.From == p.To && cell.From-filterReach*cell.step < p.From && p.From < cell.To+filterReach*cell.step
	})
}

func (c *course) linearise() {
	n := len(c.start)
	c.variances, c.rows = make([]float64, c.equations), make([]float64, c.equations)
	floors, clean := make([]numeric.Moments, c.equations), make([]float64, c.equations)
	var x, last, moved []float64
	var residuals []residual
	for k, cell := range c.cells {
		if x = c.unknowns(x, cell.Middle()); !slices.Equal(x, last) {
			residuals, last = c.residuals(x), append(last[:0], x...)
		}
		r, width := residuals[cell.equation], cell.Width
		c.energy[k] = max(numeric.Quadratic(cell.Gram, r.weights), 0)
		c.means[k] = dot(cell.Sum, r.weights) / cell.Rows
		moved = slices.Grow(moved[:0], width)[:width]
		for p := range n {
			for i := range moved {
				moved[i] = dot(cell.Gram[i*width:][:width], r.regressors[p*width:])
			}
			c.scores[k*n+p] = dot(moved, r.weights)
			for q := range p + 1 {
				h := dot(moved, r.regressors[q*width:])
				c.information[(k*n+p)*n+q], c.information[(k*n+q)*n+p] = h, h
			}
		}
		c.rows[cell.equation] += cell.Rows
		if !c.straddles(cell) {
			c.variances[cell.equation] += c.energy[k]
			clean[cell.equation] += cell.Rows
		}
		floors[cell.equation].Add(cell.Sum[width-1] / cell.Rows)
		floors[cell.equation].Spread += cell.Spread(width-1) / cell.Rows
	}
	for i, rows := range c.rows {
		if rows > 0 {
			c.variances[i] = max(c.variances[i]/max(clean[i], 1), leastVariance*floors[i].Spread/floors[i].Count, 1e-200)
		}
	}
	for k, cell := range c.cells {
		weight := 1 / c.variances[cell.equation]
		if c.straddles(cell) { // the filter blurs the step, so such a cell gets no more say than a usual one
			weight = min(weight, cell.Rows/c.energy[k])
		}
		c.energy[k] *= weight
		floats.Scale(weight, c.scores[k*n:][:n])
		floats.Scale(weight, c.information[k*n*n:][:n*n])
	}
}

// dot is for vectors too short for a call to assembly to pay. b may be the longer.
func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

// solve regresses the residual on some columns. The gain is the fall in its weighted sum of squares.
func (c *course) solve(columns []column) (step []float64, gain float64, inverse *mat.SymDense) {
	n, m := len(c.start), len(columns)
	normal, score := make([]float64, m*m), make([]float64, m)
	for k := range c.cells {
		for a, first := range columns {
			factor, row := first.factors[k], c.information[(k*n+first.unknown)*n:]
			score[a] += factor * c.scores[k*n+first.unknown]
			for b := a; b < m && factor != 0; b++ {
				normal[a*m+b] += factor * columns[b].factors[k] * row[columns[b].unknown]
			}
		}
	}
	if !numeric.Finite(floats.Sum(normal) + floats.Sum(score)) {
		return make([]float64, m), math.NaN(), mat.NewSymDense(m, nil)
	}
	for a := range m {
		normal[a*m+a] *= 1 + ridge
	}
	inverse = numeric.Invert(mat.NewSymDense(m, normal))
	var solution mat.VecDense
	solution.MulVec(inverse, mat.NewVecDense(m, score))
	step = solution.RawVector().Data
	return step, floats.Dot(step, score), inverse
}

// cost is −2·log(likelihood) for independent rows.
func (c *course) cost() (cost float64) {
	for i, rows := range c.rows {
		if rows > 0 {
			cost += rows * math.Log(c.variances[i])
		}
	}
	return cost + floats.Sum(c.energy)
}

// ratio returns the share of another course's variance that this one leaves, in the equation that gains most.
func (c *course) ratio(other *course) float64 {
	least := 1.0
	for i, variance := range other.variances {
		if variance > 0 {
			least = min(least, c.variances[i]/variance)
		}
	}
	return least
}

// leastRatio is ratio, or what it falls to in a narrower band: sensor noise falls with the bandwidth, and a misfit does not.
// A missing effect is measured so too, but on other rows, so only an order of magnitude counts.
func (c *course) leastRatio(other *course) float64 {
	const fewestRows, margin = 40, 10
	least := c.ratio(other)
	for i := range c.equations {
		var own, others []float64
		for k, cell := range c.cells {
			if cell.equation == i && !c.straddles(cell) {
				own, others = append(own, c.means[k]), append(others, other.means[k])
			}
		}
		for ; len(own) >= fewestRows; own, others = halved(own), halved(others) {
			least = min(least, margin*floats.Dot(own, own)/max(floats.Dot(others, others), math.SmallestNonzeroFloat64))
		}
	}
	return least
}

// halved takes at least two values, and returns them at half their bandwidth.
func halved(values []float64) []float64 {
	half := make([]float64, len(values)/2-1)
	kernel.Halve(half, values)
	return half
}

// steadyVariance returns that of an equation's residual at the estimate, over the cells that the estimate used.
func (r *record) steadyVariance(equation int) float64 {
	w, energy, rows := r.residuals(r.start)[equation].weights, 0.0, 0.0
	for _, cell := range r.cells {
		if cell.equation == equation && cell.doubt == 0 {
			energy, rows = energy+cell.ResidualEnergy(w), rows+cell.Rows
		}
	}
	return max(energy/max(rows, 1), math.SmallestNonzeroFloat64)
}
