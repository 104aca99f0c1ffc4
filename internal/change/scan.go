package change

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/numeric"
	"apefit/internal/span"
)

const (
	// trimming is the share of the cells that must lie between a step and an end of the log, or another change of its
	// parameter. What is shorter is an event, such as a bump, and not a new value.
	trimming = 0.04
	// shortestDrift is a share of the cells.
	shortestDrift = 0.1
	// driftGrid is the number of places at which a drift's ends are tried first.
	driftGrid = 16
	// clearChiSquared is χ²(1) at 0.1%.
	clearChiSquared = 10.8
)

// candidate is a pattern with what it would gain.
type candidate struct {
	pattern
	gain float64
}

// scanner gives the gain of any pattern of one parameter without a sum over the cells. A pattern f adds the regressor f·φ:
//
//	gain = (Σ f·φe)² / (Σ f²·φ² − cᵀ·inverse·c),   c = Σ f·φ·(the columns)
//
// and since f is piecewise linear in t, each of these sums is a difference of running sums of 1, t and t².
type scanner struct {
	*course
	parameter      int
	times          []float64 // of the cells, from the first
	running        [3][]float64
	matrix, within []float64
}

func (c *course) scanner(parameter int) *scanner {
	n, m := len(c.start), len(c.columns)
	width := m + 1 // c, then the score
	s := &scanner{course: c, parameter: parameter, within: make([]float64, width)}
	for a := range m {
		for b := range m {
			s.matrix = append(s.matrix, c.inverse.At(a, b))
		}
	}
	for power := range s.running {
		s.running[power] = make([]float64, (len(c.cells)+1)*width)
	}
	for k, cell := range c.cells {
		t := cell.Middle() - c.cells[0].Middle()
		s.times = append(s.times, t)
		for a := range width {
			x := c.scores[k*n+parameter]
			if a < m {
				x = c.columns[a].factors[k] * c.information[(k*n+parameter)*n+c.columns[a].unknown]
			}
			for _, sums := range s.running {
				sums[(k+1)*width+a] = sums[k*width+a] + x
				x *= t
			}
		}
	}
	return s
}

// try returns the ramp over the cells from one up to another. If they are the same, it is the step before that cell.
func (s *scanner) try(from, to int) candidate {
	m, last := len(s.columns), len(s.cells)
	sum := func(power, a, from, to int) float64 {
		return s.running[power][to*(m+1)+a] - s.running[power][from*(m+1)+a]
	}
	for a := range s.within {
		s.within[a] = sum(0, a, to, last)
	}
	own, p := s.within[s.parameter], s.parameter
	found := candidate{pattern: pattern{parameter: p}}
	if from == to {
		at := (s.cells[from-1].To + s.cells[from].From) / 2
		found.Span = span.Span{From: at, To: at}
	} else {
		start, length := s.times[from], s.times[to-1]-s.times[from]
		for a := range s.within {
			s.within[a] += (sum(1, a, from, to) - start*sum(0, a, from, to)) / length
		}
		own += (sum(2, p, from, to) - 2*start*sum(1, p, from, to) + start*start*sum(0, p, from, to)) / (length * length)
		found.Span = span.Span{From: s.cells[from].Middle(), To: s.cells[to-1].Middle()}
	}
	// A pattern that other columns nearly make up would gain merely by having less noise than they have.
	const distinct = 0.03
	alone := own - s.within[p]*s.within[p]/sum(0, p, 0, last)
	if left := own - numeric.Quadratic(s.matrix, s.within[:m]); left > max(distinct*alone, 1e-6*own) {
		found.gain = s.within[m] * s.within[m] / left
	}
	return found
}

func better(a, b candidate) candidate {
	if b.gain > a.gain {
		return b
	}
	return a
}

// margin returns the cells that a step needs on either side.
func (r *record) margin() int { return max(int(trimming*float64(len(r.cells))), 2*len(r.start)) }

func (s *scanner) bestStep() (best candidate) {
	margin := s.margin()
	for k := margin; k <= len(s.cells)-margin; k++ {
		if !slices.ContainsFunc(s.patterns, func(p pattern) bool {
			return p.parameter == s.parameter && s.cells[k-margin].From < p.To && p.From < s.cells[k+margin-1].To
		}) {
			best = better(best, s.try(k, k))
		}
	}
	return best
}

// bestDrift tries a grid of ends, and then finer ones around the best.
func (s *scanner) bestDrift() (best candidate) {
	cells := len(s.cells)
	var ends [2]int
	for stride, reach := cells/driftGrid+1, driftGrid; stride > 0; stride, reach = stride/2, 1 {
		centre := ends
		for i := -reach; i <= reach; i++ {
			for j := -reach; j <= reach; j++ {
				from, to := centre[0]+i*stride, min(centre[1]+j*stride, cells)
				if from < 0 || float64(to-from) < shortestDrift*float64(cells) {
					continue
				}
				if found := s.try(from, to); found.gain > best.gain {
					best, ends = found, [2]int{from, to}
				}
			}
		}
	}
	return best
}

// scan finds the best step and the best drift of each parameter, once.
func (c *course) scan() {
	for _, p := range c.tested[len(c.steps):] {
		s := c.scanner(p)
		c.steps, c.drifts = append(c.steps, s.bestStep()), append(c.drifts, s.bestDrift())
	}
}

// next returns the course with the one more pattern that explains most, or nil if none explains enough to be worth a test.
func (c *course) next() *course {
	const leastShare = 0.03 // of the residual
	var step, drift candidate
	c.scan()
	for k := range c.steps {
		step, drift = better(step, c.steps[k]), better(drift, c.drifts[k])
	}
	if !(max(step.gain, drift.gain) > leastShare*floats.Sum(c.rows)) {
		return nil
	}
	if drift.gain <= step.gain {
		return c.with(step.pattern)
	}
	// A drift with ends of its own has more free values than a step, or than a drift throughout, and must earn them.
	drifting := c.with(drift.pattern)
	best, cost := drifting, drifting.cost()+drifting.clearMargin(drift.parameter)
	for _, plain := range []candidate{c.scanner(drift.parameter).try(0, len(c.cells)), step} {
		if plain.gain == 0 {
			continue
		}
		if other := c.with(plain.pattern); other.cost() < cost {
			best, cost = other, other.cost()
		}
	}
	return best
}

func (c *course) with(p pattern) *course { return c.fit(append(slices.Clone(c.patterns), p)...) }

// clearMargin is the difference in cost from which one course is clearly better than another, for rows as dependent as these.
func (c *course) clearMargin(parameter int) float64 {
	const filtered = 2
	inflation, _ := c.dependence(parameter)
	return clearChiSquared * math.Max(inflation, filtered)
}
