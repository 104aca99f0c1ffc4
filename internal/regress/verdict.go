package regress

import (
	"math"
	"slices"

	"apefit/excite"
	"apefit/internal/numeric"
)

// judge compares ΣΦᵀΦ with the bound on its noise in each band (excite.Judge), and keeps the verdict of the band that
// shows the most columns excited. Among equals it keeps the band of the highest merit.
func (ev evidence) judge(e *regression) {
	merit := math.Inf(-1)
	e.verdict = excite.Verdict{}
	for _, b := range e.bands {
		noise := ev.noise(e, b)
		e.artefact.addTo(noise, b)
		verdict := excite.Judge(b.Sums.GramOf(b.Sums.Terms()), noise, b.Sums.Rows, e.precedence())
		found, most := len(verdict.Excited), len(e.verdict.Excited)
		if found < most {
			continue
		}
		if m := b.Merit(verdict.Excited); found > most || m > merit {
			e.verdict, e.judged, e.noise, merit = verdict, b, noise, m
		}
	}
}

// precedence orders the terms so that relations read as people think of them: inputs in terms of states and constants.
func (e *regression) precedence() []int {
	rank := func(c int) int {
		switch {
		case e.constant(c):
			return 0
		case e.Terms[c].Negated || !e.exogenous(c):
			return 1
		}
		return 2
	}
	order := numeric.Indices(len(e.Terms))
	slices.SortStableFunc(order, func(a, b int) int { return rank(a) - rank(b) })
	return order
}
