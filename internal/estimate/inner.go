package estimate

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/dataset"
	"apefit/internal/nls"
	"apefit/internal/span"
)

const (
	innerRows   = 8192 // of the excerpt
	shortening  = 8    // a long log is first searched on an excerpt so many times shorter
	innerStarts = 8    // for each inner unknown, before the scans
	scanPoints  = 48   // along one axis
	descents    = 3    // from the best minima that the scans show
	innerTrials = 30
	// sameMerit is the difference within which two minima are one, as ±a are in cos(a·x).
	sameMerit = 1e-3
)

// innerSearch finds the unknowns inside the signals, such as delays and lags, on an excerpt. The coefficients are free, and
// are solved for at every trial (the variable projection of Golub and Pereyra, 1973). The residuals are those of the
// low-passed rows, as a share of what the equation is solved for, so that no trial can win by shrinking a signal.
type innerSearch struct {
	*problem
	excerpt   *dataset.Dataset
	form      *expansion
	omitted   span.Set
	inner     []int
	solvedFor []int     // by equation: the column
	settle    []float64 // the unknowns that decide how much of a segment's start is left out
	// periodic keeps to the first band below the samples' own. A narrower one could hide a ripple, and fit as well without it.
	periodic bool
	untied   bool  // every coefficient is free
	depths   []int // by equation: how often the rows are halved; nil lets each trial choose
}

// projection is the regressions at one trial.
type projection struct {
	merit     float64     // Σ log(1 − R²) − screen.RowWeight·log rows; infinite if there are too few
	residuals [][]float64 // by equation, with Σ residual² = 1 − R²
	depths    []int
	theta     []float64
}

func (p *problem) newInnerSearch(omitted span.Set, settle []float64) *innerSearch {
	s := &innerSearch{problem: p, excerpt: p.data, form: p.expand(nil, nil), omitted: omitted, inner: p.inner(), settle: settle}
	for _, e := range s.form.columns[0] {
		s.solvedFor = append(s.solvedFor, highestDerivative(e.Columns))
	}
	return s
}

// searchInner returns the unknowns, and the coefficients that go with them.
func (p *problem) searchInner(omitted span.Set) (x, theta []float64, err error) {
	s := p.newInnerSearch(omitted, make([]float64, len(p.bounds)))
	longest := 0.0
	for i, u := range p.data.Unknowns {
		if _, phases := s.phases(i); len(phases) > 0 {
			s.periodic = true
		}
		if u.Role == "delay" || u.Role == "lag" {
			s.settle[i] = p.bounds[i].Max
		}
		if u.Role == "delay" {
			longest = max(longest, p.bounds[i].Max, -p.bounds[i].Min)
		}
	}
	excerpt, err := p.data.Excerpt(p.ctx, innerRows, longest/delayShare, omitted)
	if err != nil {
		return nil, nil, err
	}
	var best *projection
	decisive := false
	if excerpt != p.data {
		if s.excerpt, err = excerpt.Excerpt(p.ctx, innerRows/shortening, longest/delayShare, omitted); err == nil {
			x, best, decisive, err = s.locate()
		}
	}
	if !decisive && err == nil {
		s.excerpt = excerpt
		x, best, _, err = s.locate()
	}
	if err != nil {
		return nil, nil, err
	}
	for _, i := range s.inner {
		x = s.prefer(x, i, math.Abs(x[i]), best.merit)
		if _, phases := s.phases(i); len(phases) > 0 {
			x = s.prefer(x, i, math.Remainder(x[i], 2*math.Pi), best.merit)
		}
	}
	// The rows that only a longer lag would have lost count again.
	s.settle, s.excerpt = x, excerpt
	x, best, err = s.descend(x)
	if err != nil {
		return nil, nil, err
	}
	return x, best.theta, nil
}

// prefer gives one unknown a plainer value, such as the positive one, if that fits as well.
func (s *innerSearch) prefer(x []float64, i int, value, merit float64) []float64 {
	if value == x[i] || value < s.bounds[i].Min || value > s.bounds[i].Max {
		return x
	}
	other := slices.Clone(x)
	other[i] = value
	if at, err := s.project(other); err == nil && at.merit < merit+sameMerit {
		return other
	}
	return x
}

// locate returns the best minimum on the excerpt. It is decisive if it explains nearly all, and no other comes close.
func (s *innerSearch) locate() (x []float64, best *projection, decisive bool, err error) {
	const unexplained, closeMerit, samePlace = 0.01, 1, 0.05
	starter, err := s.newStarter(s.excerpt)
	if err != nil {
		return nil, nil, false, err
	}
	candidates, err := s.scan(starter)
	minima := make([]*projection, len(candidates))
	if err == nil {
		err = s.each(len(candidates), func(k int) (err error) {
			candidates[k], minima[k], err = s.descend(candidates[k])
			return err
		})
	}
	if err != nil {
		return nil, nil, false, err
	}
	for k, at := range minima {
		if best == nil || at.merit < best.merit {
			x, best = candidates[k], at
		}
	}
	decisive = !math.IsInf(best.merit, 1) && !slices.ContainsFunc(best.residuals, func(r []float64) bool { return floats.Dot(r, r) > unexplained })
	for k, other := range candidates {
		elsewhere := slices.ContainsFunc(s.inner, func(i int) bool { return math.Abs(other[i]-x[i]) > samePlace*math.Abs(x[i]) })
		decisive = decisive && !(elsewhere && minima[k].merit < best.merit+closeMerit)
	}
	return x, best, decisive, nil
}

// inner returns the places of the unknowns that stand inside signals.
func (p *problem) inner() (places []int) {
	for _, e := range p.data.Model.Equations {
		for _, z := range innerUnknowns(e) {
			for _, l := range p.data.Logs {
				places = append(places, l.Place(z))
			}
		}
	}
	slices.Sort(places)
	return slices.Compact(places)
}

// scan returns the points to descend from. It tries a grid along each axis in turn, since a delay has a minimum for every
// period of the input.
func (s *innerSearch) scan(starter *starter) ([][]float64, error) {
	type candidate struct {
		x     []float64
		merit float64
	}
	var minima []candidate
	var points [][]float64
	for k := range innerStarts * len(s.inner) {
		x, _ := starter.start(k)
		points = append(points, x)
	}
	merits, err := s.try(points)
	if err != nil {
		return nil, err
	}
	typical, best := points[0], candidate{points[floats.MinIdx(merits)], floats.Min(merits)}
	for step, i := range slices.Repeat(s.inner, min(len(s.inner), 2)) { // the later axes move the best place of the earlier
		s.progress(searchShare * float64(step) / float64(2*len(s.inner)))
		axis, count := s.axis(i, typical[i]), scanPoints
		if axis.low < 0 && axis.high > 0 && s.data.Unknowns[i].Role == "" {
			count *= 2
		}
		var values []float64
		for k := range count + 1 {
			values = append(values, axis.value(float64(k)/float64(count)))
		}
		if _, phases := s.phases(i); len(phases) > 0 && step < len(s.inner) {
			minima = append(minima, best)
			if best.x, best.merit, err = s.scanFrequency(i, best.x, values); err != nil {
				return nil, err
			}
			continue
		}
		points = along(best.x, i, values)
		if merits, err = s.try(points); err != nil {
			return nil, err
		}
		for k, merit := range merits {
			if merit <= merits[max(k-1, 0)] && (k == len(merits)-1 || merit < merits[k+1]) {
				minima = append(minima, candidate{points[k], merit})
			}
			if merit < best.merit {
				best = candidate{points[k], merit}
			}
		}
	}
	minima = append(minima, best)
	slices.SortStableFunc(minima, func(a, b candidate) int { return cmp.Compare(a.merit, b.merit) })
	minima = slices.CompactFunc(minima, func(a, b candidate) bool { return slices.Equal(a.x, b.x) })
	points = nil
	for _, c := range minima[:min(len(minima), descents)] {
		points = append(points, c.x)
	}
	return points, nil
}

// along returns x with each of some values for one unknown.
func along(x []float64, unknown int, values []float64) (points [][]float64) {
	for k, value := range values {
		points = append(points, slices.Clone(x))
		points[k][unknown] = value
	}
	return points
}

// try returns the merit of each point.
func (s *innerSearch) try(points [][]float64) ([]float64, error) {
	merits := make([]float64, len(points))
	return merits, s.each(len(points), func(k int) error {
		at, err := s.project(points[k])
		merits[k] = at.merit
		return err
	})
}

// descend minimises Σ rows·log(1 − R²) in the bands that suit the start, and again if others suit where it ends.
func (s *innerSearch) descend(x []float64) ([]float64, *projection, error) {
	unknowns := slices.Clone(s.bounds)
	for i := range unknowns {
		unknowns[i].PriorStd = 0
		if !slices.Contains(s.inner, i) {
			unknowns[i].Min, unknowns[i].Max = x[i], x[i]
		}
	}
	fixed := *s
	for round := 0; ; round++ {
		at, err := s.project(x)
		if err != nil || round == 2 || math.IsInf(at.merit, 1) || slices.Equal(at.depths, fixed.depths) {
			return x, at, err
		}
		fixed.depths = at.depths
		found, err := nls.Minimize(func(trial []float64, from *nls.Point[int]) (*nls.Point[int], error) {
			if from == nil && slices.Equal(trial, x) {
				return fixed.linearise(x, at, nil)
			}
			next, err := fixed.project(trial)
			if err != nil {
				return nil, err
			}
			return fixed.linearise(trial, next, from)
		}, unknowns, x, innerTrials)
		if err != nil {
			return nil, nil, err
		}
		x = found.X
	}
}

// linearise returns the cost of the projection at x, and unless it is worse than from, its slopes.
func (s *innerSearch) linearise(x []float64, at *projection, from *nls.Point[int]) (*nls.Point[int], error) {
	const resolution = 1e-3 // of a change of 1, which is a standard error for independent rows
	point := &nls.Point[int]{Score: make([]float64, len(x)), Information: mat.NewSymDense(len(x), nil), Resolution: resolution}
	for _, r := range at.residuals {
		point.Cost += float64(len(r)) * math.Log(floats.Dot(r, r)+math.SmallestNonzeroFloat64)
	}
	if math.IsInf(at.merit, 1) || from != nil && !(point.Cost < from.Cost) {
		point.Cost = math.Inf(1)
		return point, nil
	}
	sides := make([]*projection, 2*len(s.inner))
	widths := make([]float64, len(s.inner))
	err := s.each(len(sides), func(k int) (err error) {
		i, moved := s.inner[k/2], slices.Clone(x)
		below, above := s.nudge(i, x[i])
		moved[i] = [2]float64{below, above}[k%2]
		if k%2 == 0 {
			widths[k/2] = above - below
		}
		sides[k], err = s.project(moved)
		return err
	})
	for e, r := range at.residuals {
		weight, slopes := float64(len(r))/floats.Dot(r, r), make([][]float64, len(s.inner))
		for a, i := range s.inner {
			slopes[a] = make([]float64, len(r))
			if below, above := sides[2*a], sides[2*a+1]; err == nil && len(below.residuals[e]) == len(r) && len(above.residuals[e]) == len(r) {
				floats.ScaleTo(slopes[a], 1/widths[a], floats.SubTo(slopes[a], below.residuals[e], above.residuals[e]))
			}
			if len(r) == 0 {
				continue
			}
			point.Score[i] += weight * floats.Dot(slopes[a], r)
			for b, j := range s.inner[:a+1] {
				point.Information.SetSym(i, j, point.Information.At(i, j)+weight*floats.Dot(slopes[a], slopes[b]))
			}
		}
	}
	return point, err
}
