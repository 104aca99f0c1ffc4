package estimate

import (
	"cmp"
	"math"
	"slices"

	"apefit/internal/numeric"
)

const (
	// A second minimum fits as well if its χ² is within rivalMisfit of the estimate's, the 95% point of one degree of freedom.
	rivalMisfit = 3.84
	// It is looked for among the starts that came within nearMisfit on the excerpt, where not all have settled.
	nearMisfit, rivalTrials = 25, 2
)

// rival returns other values of the unknowns that fit the logs as well as the estimate, or nil. The rank of the sensitivities
// cannot show them: a model may be identifiable near each of several separate solutions (Ljung and Glad, 1994).
// A start's end is one if it has converged, differs from the estimate, and has Δχ² < rivalMisfit·inflation, where inflation is
// the residual's (see colour.go).
func (s *simulation) rival(e *Estimate, found outcome, inflation float64) ([]float64, error) {
	best, trials := runner{shot: found.shot}, 0
	s.rate(&best)
	for _, r := range found.runners {
		near := r.misfit < found.runners[0].misfit+nearMisfit*inflation
		if !near || trials == rivalTrials || !e.differs(r.x, e.Values) || !e.differs(r.x, found.runners[0].x) {
			continue
		}
		var err error
		if r.shot, err = s.shoot(found.Layout, r.x, r.states); err != nil {
			return nil, err
		}
		s.rate(&r)
		trials++
		if r.misfit < best.misfit+rivalMisfit*inflation && r.Converged && e.differs(r.X, e.Values) {
			return r.X, nil
		}
	}
	return nil, nil
}

// Apart reports whether another value of an unknown lies beyond what its estimate allows.
func (u *Unknowns) Apart(i int, other float64) bool { return u.apart(i, other, u.Values[i]) }

func (u *Unknowns) apart(i int, a, b float64) bool {
	_, halfWidth := u.Uncertainty(u.Unit(i))
	return u.Standings[i].Known() && math.Abs(a-b) > max(conflictWidths*halfWidth, conflictShare*math.Abs(b))
}

// differs reports whether two vectors are apart in some unknown. The same values with other signs or in another order are
// not: they describe the same plant, as two RC pairs do when they change places.
func (u *Unknowns) differs(a, b []float64) bool {
	bySize := func(x []float64) []int {
		known := slices.DeleteFunc(numeric.Indices(len(x)), func(i int) bool { return !u.Standings[i].Known() })
		slices.SortFunc(known, func(i, j int) int { return cmp.Compare(math.Abs(x[i]), math.Abs(x[j])) })
		return known
	}
	reordered := slices.EqualFunc(bySize(a), bySize(b), func(i, j int) bool {
		return !u.apart(i, math.Abs(a[i]), math.Abs(b[j])) || !u.apart(j, math.Abs(a[i]), math.Abs(b[j]))
	})
	return !reordered && slices.ContainsFunc(numeric.Indices(len(a)), func(i int) bool { return u.apart(i, math.Abs(a[i]), math.Abs(b[i])) })
}
