package online

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/estimate"
	"apefit/internal/kernel"
)

// A column that lies far from 0 is nearly the constant term's, and no scaling tells them apart. The default mode therefore
// replays such an equation on z − r·1. The constant's parameter is then d′ = d + Σ r·θ − r_Y, and the trajectory gives d.

// offset is one such equation.
type offset struct {
	parameter int       // d
	ratios    []float64 // r, by parameter
	known     float64   // r_Y
}

// centre returns the regressions measured from their columns' typical values, where the constant's parameter is in no other term.
func centre(regressions []regression, found *estimate.Estimate) (centred []regression, offsets []offset) {
	centred = slices.Clone(regressions)
	for i, fit := range found.Fits {
		if fit == nil || fit.Offset == nil {
			continue
		}
		r, constant := &centred[i], fit.Offset.Term
		d := slices.IndexFunc(r.regressors, func(shares []share) bool { return slices.Equal(shares, []share{{constant, 1}}) })
		uses := 0
		for _, other := range regressions {
			if d >= 0 && other.regressors[d] != nil {
				uses++
			}
		}
		if uses != 1 {
			continue
		}
		move := func(shares []share) (moved []share, ratio float64) {
			for _, s := range shares {
				ratio += s.factor * fit.Offset.Ratios[s.column]
			}
			if ratio == 0 {
				return shares, 0
			}
			return append(slices.Clone(shares), share{constant, -ratio}), ratio
		}
		o := offset{parameter: d, ratios: make([]float64, len(r.regressors))}
		r.regressors, r.centred = slices.Clone(r.regressors), true
		for p, shares := range r.regressors {
			r.regressors[p], o.ratios[p] = move(shares)
		}
		r.known, o.known = move(r.known)
		offsets = append(offsets, o)
	}
	return centred, offsets
}

// start turns initial values into those of the replay. A constant's that is 0 was not given, and stays 0.
func (o offset) start(theta []float64) {
	if theta[o.parameter] != 0 {
		theta[o.parameter] += floats.Dot(o.ratios, theta) - o.known
	}
}

// restore turns the replay's trajectories, a column for each parameter, into those of the parameters as given.
func (o offset) restore(theta [][]float64) {
	d := theta[o.parameter]
	for p, ratio := range o.ratios {
		if ratio != 0 {
			kernel.AddScaled(d, d, -ratio, theta[p])
		}
	}
	floats.AddConst(o.known, d)
}
