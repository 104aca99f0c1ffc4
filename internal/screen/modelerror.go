package screen

import (
	"cmp"
	"math"
	"slices"

	"apefit/internal/moments"
	"apefit/internal/numeric"
)

// A rough model is roughest where the terms move fastest, since a delay, a lag or a missing term leaves a residual in
// proportion to their change. So a stretch's RSS is expected to be γ times its motion Σθ²(ΔΦ)², and γ is a low quantile of that
// ratio with the motion as the weight. If nearly all the log's motion misfits, as with one step or with every step, γ is that of
// the misfit, which is then model error. If a good part of it fits, a misfit is an accident.
//
// That does not hold for an event in which a column goes far beyond its range elsewhere, as in a crash. Such an event does not
// count in γ. But neither it nor any other is left out if it is all that identifies a term, or is a regime with a fit of its own.
const (
	vouchingShare = 0.3 // of the motion: one step that fits outweighs the two edges of a dropout
	expectedRatio = 10  // times γ, up to which an event's misfit is of the usual kind
	rangeRatio    = 9   // of mean squares: three times the largest size in the groups that fit

	// ClearEffect is the rows·effect from which a term is no chance: it is t² for independent rows.
	ClearEffect     = 25
	excitedRatio    = 4    // of the energy that a column has of its own, to its roughness: the verdict's margin
	explainedMisfit = 0.5  // 1 − R², below which the events' variation is the equation's
	regimeShare     = 0.15 // of the rows
	breakdown       = 0.5  // the share of the rows beyond which the others are no majority
)

// stretch is a run of groups: an event with the group at either side, or one group that fits.
type stretch struct {
	from, to    int // of the groups that misfit
	rss, motion float64
}

// accidents marks those of the misfitting groups that are no model error, given the residual weights of the others' fit.
func (e Equation) accidents(groups []moments.Group, misfit []bool, w []float64) []bool {
	wild, limits := make([]bool, len(groups)), ranges(groups, misfit, w)
	var voters []stretch
	for _, s := range stretches(groups, misfit, w) {
		if slices.ContainsFunc(groups[s.from:s.to], func(g moments.Group) bool { return beyond(g, limits) }) {
			copy(wild[s.from:s.to], misfit[s.from:])
		} else {
			voters = append(voters, s)
		}
	}
	gain := usualGain(voters)
	for _, s := range voters {
		if !(s.rss <= expectedRatio*gain*s.motion) {
			copy(wild[s.from:s.to], misfit[s.from:])
		}
	}
	if slices.Contains(wild, true) && e.needs(sumOf(groups, widen(wild), false), sumOf(groups, wild, true)) {
		clear(wild)
	}
	return wild
}

// stretches sums the RSS and the motion. The median group's motion is taken for noise, and does not count.
func stretches(groups []moments.Group, misfit []bool, w []float64) (all []stretch) {
	motions := make([]float64, len(groups))
	for i, g := range groups {
		for _, c := range g.Terms() {
			motions[i] += w[c] * w[c] * g.Change[c] / g.Rows
		}
	}
	noise, near := numeric.Quantile(motions, 0.5), widen(misfit)
	for i, g := range groups {
		if i == 0 || !near[i] || !near[i-1] {
			all = append(all, stretch{from: i, to: i})
		}
		s := &all[len(all)-1]
		s.rss, s.motion = s.rss+g.ResidualEnergy(w), s.motion+max(motions[i]-noise, 0)*g.Rows
		if misfit[i] {
			s.to = i + 1
		}
	}
	return all
}

// usualGain returns γ, a quantile of RSS/motion, weighted by the motion.
func usualGain(all []stretch) float64 {
	moving, total := slices.DeleteFunc(slices.Clone(all), func(s stretch) bool { return !(s.motion > 0) }), 0.0
	slices.SortStableFunc(moving, func(a, b stretch) int { return cmp.Compare(a.rss/a.motion, b.rss/b.motion) })
	for _, s := range moving {
		total += s.motion
	}
	below := 0.0
	for _, s := range moving {
		below += s.motion
		if below >= vouchingShare*total {
			return s.rss / s.motion
		}
	}
	return 0
}

// ranges returns each column's largest mean square in the groups that fit. Y may be as large as any of the terms.
func ranges(groups []moments.Group, misfit []bool, w []float64) []float64 {
	limits, y := make([]float64, len(w)), len(w)-1
	for i, g := range groups {
		for c := range limits {
			if !misfit[i] {
				limits[c] = max(limits[c], g.Energy(c)/g.Rows)
				limits[y] = max(limits[y], w[c]*w[c]*limits[c])
			}
		}
	}
	return limits
}

func beyond(g moments.Group, limits []float64) bool {
	for c, limit := range limits {
		if g.Energy(c)/g.Rows > rangeRatio*limit {
			return true
		}
	}
	return false
}

// needs reports whether the fit cannot do without the events.
func (e Equation) needs(others, events *moments.Sums) bool {
	share := events.Rows / (events.Rows + others.Rows)
	own, _ := e.Misfit(events)
	if _, explains := e.Misfit(others); !explains || share > breakdown || share > regimeShare && own < beyondOwnNoise {
		return true
	}
	whole := moments.NewSums(others.Width)
	whole.Add(others)
	whole.Add(events)
	if misfit, _ := e.Misfit(&whole); misfit > explainedMisfit {
		return false
	}
	without, with := others.LeastSquares(others.Terms()), whole.LeastSquares(whole.Terms())
	return slices.ContainsFunc(others.Terms(), func(c int) bool {
		alone := 1 / without.Inverse.At(c, c) // the energy that the other columns do not explain
		lost := others.Energy(c) == 0 || !(others.Rows*without.Effect(c) > ClearEffect) && alone < math.Max(excitedRatio*others.Roughness(c), 1e-9*others.Energy(c))
		return lost && whole.Rows*with.Effect(c) > ClearEffect
	})
}
