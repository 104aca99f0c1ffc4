package change

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/numeric"
	"apefit/internal/span"
)

// Changes are added one at a time, each is placed again given the others, and those that fail the test are dropped
// (Bai and Perron, Econometrica 66, 1998).
const (
	fewestCells = 2 * batches
	mostChanges = 6 // a log that needs as many has a model that misfits it
	// worthTrying is the chance below which the search goes on: a change that is yet to be found hides the others.
	worthTrying = 0.5
	// besideMotion is the chance that a change must keep below when the parameters may also vary with the motion.
	besideMotion = 0.05
	// outlying is the ratio of mean squares from which a stretch still contradicts the rest.
	outlying = 10
)

// search goes from a steady course to that of the parameters, or to nil if they are steady. The stretches that the estimate left out take
// part, since all that follows a late change looks like one. A stretch that no change explains is cut back by halves, for a
// crash may follow the damage.
func (c *course) search() *course {
	const halvings = 2
	for round, steady := 0, c; ; round++ {
		c := steady.changing()
		wild := c.wild()
		if len(wild) == 0 {
			return c.confirmed()
		}
		r := *steady.record
		r.cells = slices.DeleteFunc(slices.Clone(r.cells), func(cell cell) bool {
			s, isWild := wild[[2]int{cell.equation, cell.doubt}]
			return isWild && (round >= halvings || cell.Middle() >= (s.From+s.To)/2)
		})
		if !r.searchable() {
			return nil
		}
		steady = r.fit()
	}
}

func (r *record) searchable() bool {
	return len(r.cells) >= max(fewestCells, 8*len(r.start)) && len(r.tested) > 0
}

// changing adds to a steady course the patterns that pass the test.
func (c *course) changing() *course {
	steady := c
	for {
		more := c.next()
		if more == nil || more.chance(len(c.patterns)) > worthTrying {
			break
		}
		if len(more.patterns) == mostChanges {
			return steady
		}
		c = more.placedAgain()
	}
	for len(c.patterns) > 0 {
		weakest, most := -1, falseAlarm
		for j := range c.patterns {
			chance := math.Inf(1)
			if c.matters(j) {
				chance = c.chance(j)
			}
			if chance > most {
				weakest, most = j, chance
			}
		}
		if weakest < 0 {
			break
		}
		c = c.without(weakest).placedAgain()
	}
	return c
}

func (c *course) without(j int) *course {
	return c.fit(slices.Delete(slices.Clone(c.patterns), j, j+1)...)
}

// placedAgain replaces each pattern in turn by the best one, given the others.
func (c *course) placedAgain() *course {
	for turns := len(c.patterns); turns > 0 && len(c.patterns) > 1; turns-- {
		if again := c.without(0).next(); again != nil {
			c = again
		}
	}
	return c
}

// confirmed returns the course, or nil unless its changes stand beside the motion's.
func (c *course) confirmed() *course {
	if len(c.patterns) == 0 {
		return nil
	}
	motion := c.motion()
	for j := range c.patterns {
		if c.chance(j, motion...) > besideMotion || c.imitated(j, motion) {
			return nil
		}
	}
	return c
}

// imitated reports whether some rival columns make up most of what the j-th pattern explains; for a drift, of what all
// drifts explain together. In a sweep they do so for any slow course of a parameter, and the little that is left may be
// their own error. Only a step's edge can then tell.
func (c *course) imitated(j int, rivals []column) bool {
	drifts, own := c.patterns[j].To > c.patterns[j].From, []int(nil)
	for k, p := range c.patterns {
		if k == j || drifts && p.To > p.From {
			own = append(own, len(c.start)+k)
		}
	}
	return c.imitatedIn(own, drifts, rivals)
}

// imitatedIn is imitated for some of the course's own columns.
func (c *course) imitatedIn(own []int, drifts bool, rivals []column) bool {
	const leastLeft = 0.25
	step, ofRivals, inverse := c.solve(slices.Concat(c.columns, rivals))
	left := explained(floats.AddTo(step[:len(c.values)], c.values, step[:len(c.values)]), inverse, own)
	return left < leastLeft*explained(c.values, c.inverse, own) && (drifts || left < ofRivals)
}

// explained returns the rise in the sum of squares if some coefficients were 0: θᵀ·V⁻¹·θ over those.
func explained(values []float64, inverse *mat.SymDense, some []int) float64 {
	var covariance mat.SymDense
	covariance.SubsetSym(inverse, some)
	theta := mat.NewVecDense(len(some), nil)
	for k, i := range some {
		theta.SetVec(k, values[i])
	}
	return mat.Inner(theta, numeric.Invert(&covariance), theta)
}

// wild returns the doubted stretches that still misfit, by equation and number.
func (c *course) wild() map[[2]int]span.Span {
	type total struct {
		span.Span
		energy, rows float64
	}
	totals := map[[2]int]total{}
	for k, cell := range c.cells {
		key := [2]int{cell.equation, cell.doubt}
		t, seen := totals[key]
		if !seen {
			t.From = cell.Middle()
		}
		t.To = cell.Middle()
		if !c.straddles(cell) {
			t.energy, t.rows = t.energy+c.energy[k], t.rows+cell.Rows
		}
		totals[key] = t
	}
	wild := map[[2]int]span.Span{}
	for key, t := range totals {
		kept := totals[[2]int{key[0], 0}]
		fits := len(c.patterns) > 0 && c.withoutDoubt(key[0]) && t.energy*kept.rows <= outlying*kept.energy*t.rows
		if key[1] > 0 && !fits {
			wild[key] = t.Span
		}
	}
	return wild
}

// withoutDoubt reports whether the cells that the estimate used fit about as well as they did. A crash drags a fit away from them.
func (c *course) withoutDoubt(equation int) bool {
	const worse = 2
	energy, rows := 0.0, 0.0
	for k, cell := range c.cells {
		if cell.equation == equation && cell.doubt == 0 && !c.straddles(cell) {
			energy, rows = energy+c.energy[k]*c.variances[equation], rows+cell.Rows
		}
	}
	return energy <= worse*rows*c.steadyVariance(equation)
}

// explainedUntil returns how far the course covers an outlying stretch of one equation.
func (c *course) explainedUntil(equation int, s span.Span) float64 {
	until := s.From
	for _, cell := range c.cells {
		if cell.equation == equation && cell.doubt > 0 && cell.To >= s.From && cell.From <= s.To {
			const tail = 4 * filterReach // steps that a band loses at the end of a log, and that outliers are padded by
			until = cell.To
			if s.To-until < tail*cell.step {
				return s.To
			}
		}
	}
	return until
}

// changes states the patterns. Those of one parameter that overlap are one drift, which is not straight.
func (c *course) changes() (changes []Change) {
	for j, p := range c.patterns {
		changes = append(changes, Change{Span: p.Span, Parameter: p.parameter, Rivals: c.rivals(j)})
	}
	slices.SortStableFunc(changes, func(a, b Change) int { return cmp.Compare(a.From, b.From) })
	near := trimming * (c.cells[len(c.cells)-1].To - c.cells[0].From)
	var joined []Change
	for _, change := range changes {
		i := slices.IndexFunc(joined, func(earlier Change) bool {
			return earlier.Parameter == change.Parameter && earlier.Drifts() && change.Drifts() && change.From < earlier.To+near
		})
		if i < 0 {
			joined = append(joined, change)
		} else {
			joined[i].To = max(joined[i].To, change.To)
		}
	}
	for i, change := range joined {
		joined[i].Before = c.unknowns(nil, math.Nextafter(change.From, math.Inf(-1)))[change.Parameter]
		joined[i].After = c.unknowns(nil, change.To)[change.Parameter]
		if !change.Drifts() {
			at := c.withinCell(joined[i])
			joined[i].Span = span.Span{From: at, To: at}
		}
	}
	return joined
}

// withinCell places a step more finely than the cells of a long log do. A cell that has the other side's value for a share
// of its time gives an estimate that is off by that share of the step.
func (c *course) withinCell(step Change) float64 {
	n, p := len(c.start), step.Parameter
	shifts, informations := make([]float64, c.equations), make([]float64, c.equations)
	for k, cell := range c.cells {
		length, information := cell.To-cell.From, c.information[(k*n+p)*n+p]
		if cell.Rows > 2*filterReach && math.Abs(cell.Middle()-step.From) < length && information > 0 {
			share := c.scores[k*n+p] / information / (step.After - step.Before)
			shifts[cell.equation] -= length * min(max(share, -1), 1)
			informations[cell.equation] += information
		}
	}
	return step.From + shifts[floats.MaxIdx(informations)]
}

// rivals returns the parameters that fit as well in the place of the j-th pattern's.
func (c *course) rivals(j int) (rivals []int) {
	own := c.patterns[j].parameter
	limit := c.cost() + c.clearMargin(own)/2
	for _, p := range c.tested {
		patterns := slices.Clone(c.patterns)
		patterns[j].parameter = p
		if p != own && c.fit(patterns...).cost() < limit {
			rivals = append(rivals, p)
		}
	}
	return rivals
}
