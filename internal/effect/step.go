package effect

import (
	"cmp"
	"math"
	"slices"

	"apefit/output"
)

// extend fits the best candidates, and returns those that bear out their scores, the best first.
func (f *fit) extend(candidates []*candidate) (fits []*fit) {
	const near = 3 // times the best fit so far, beyond which a score is not worth a fit
	refits, best := 0, 1.0
	for _, c := range candidates {
		// The probes of a delay or a lag are too few to tell them apart.
		kindred := timing(c) && slices.ContainsFunc(fits, func(f *fit) bool {
			other := f.last()
			return timing(other) && (c.ratio < math.Sqrt(best) || c.Kind != output.HoldEffect && slices.Equal(c.Signals, other.Signals))
		})
		if refits == 2*mostRefits || !kindred && (refits >= mostRefits && len(fits) > 0 || c.ratio > near*best) {
			continue
		}
		refits++
		next := f.refitted(append(slices.Clone(f.steps), c))
		// A delay has a minimum for every period of the input, so one that falls far short of its score is searched for afresh.
		if c.Kind == output.DelayEffect && refits == 1 && c.ratio < severalfold*severalfold && (next == nil || f.against(next) > severalfold) {
			next = cmp.Or(f.refit(append(slices.Clone(f.steps), c), true), next)
		}
		if next == nil {
			continue
		}
		next.parent, next.ratio = f, f.against(next)
		if next.ratio < stepRatio && next.determinesAsMuch(f) {
			fits, best = append(fits, next), min(best, next.ratio)
		}
	}
	slices.SortStableFunc(fits, func(a, b *fit) int { return cmp.Compare(a.merit(), b.merit()) })
	return delayOrLag(fits)
}

// delayOrLag puts the better of a delay and a lag first. They are alike in the lowest band, where either gains most, so all
// bands decide.
func delayOrLag(fits []*fit) []*fit {
	const near = 2
	other := map[string]string{output.DelayEffect: output.LagEffect, output.LagEffect: output.DelayEffect}
	i := slices.IndexFunc(fits, func(f *fit) bool { return f.last().Kind == other[fits[0].last().Kind] })
	if i < 0 || fits[i].merit() > near*fits[0].merit() {
		return fits
	}
	_, overall := fits[0].compare(fits[i])
	if overall >= 1 {
		return fits
	}
	return slices.Concat(fits[i:i+1], fits[:i], fits[i+1:])
}

func (f *fit) extendByPair(pair []*candidate) []*fit {
	next := f.refitted(slices.Concat(f.steps, pair))
	if next == nil || !(f.against(next) < severalfold) || !next.determinesAsMuch(f) {
		return nil
	}
	return []*fit{next}
}

func (f *fit) last() *candidate { return f.steps[len(f.steps)-1] }

// merit is the ratio, less a credit for an effect that brings no unknown. Stale samples show in the column itself, and so
// come before any delay that imitates them. A sensor is more likely late than early.
func (f *fit) merit() float64 {
	const seen, unlikely = 4, 2
	if c := f.last(); c.degree > 0 || c.Kind == output.DelayEffect && c.onMeasured() && c.value > 0 {
		return unlikely * max(c.degree, 1) * f.ratio
	}
	return f.ratio / cmp.Or(map[string]float64{output.HoldEffect: alike, output.StaleEffect: seen, output.ConstantEffect: handicap}[f.last().Kind], 1)
}

func timing(c *candidate) bool {
	return slices.Contains([]string{output.DelayEffect, output.LagEffect, output.HoldEffect, output.StaleEffect}, c.Kind)
}

// pruned returns the fit less the effects that later ones have made idle, and those that neither halve the residual nor move
// one of the user's parameters.
func (f *fit) pruned() *fit {
	for i := len(f.steps) - 1; i >= 0 && (len(f.steps) > 1 || f.last().degree > 0); i-- {
		fewer := f.parent
		if len(f.steps) == 1 {
			fewer = f.written
		} else if fewer == nil || i < len(f.steps)-1 {
			fewer = f.refitted(slices.Delete(slices.Clone(f.steps), i, i+1))
		}
		if fewer == nil || !fewer.determinesAsMuch(f) {
			continue
		}
		ratio := fewer.against(f)
		if ratio > min(stepRatio, math.Pow(severalfold, f.steps[i].degree)) || ratio > severalfold && len(f.moved(fewer.found, false)) == 0 {
			f = fewer
		}
	}
	return f
}
