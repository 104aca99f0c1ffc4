package online

import (
	"slices"

	"apefit/internal/estimate"
	"apefit/internal/kernel"
	"apefit/internal/regress"
	"apefit/model"
)

// A column that lies far from 0 is nearly the constant term's, and no scaling tells them apart. The default mode therefore
// replays such an equation on z − r·1. The constant's parameter is then d′ = d + Σ r·θ − r_Y, and the trajectory gives d.

// offsets has one entry for each equation; nil where it is replayed as it is.
type offsets []*regress.Offset

// findOffsets takes those whose parameter no other term has.
func findOffsets(found *estimate.Estimate) offsets {
	all, uses := make(offsets, len(found.Equations)), map[int]int{}
	for _, e := range found.Equations {
		for _, term := range e.Terms {
			uses[term.Parameter]++
		}
	}
	for i, fit := range found.Fits {
		if fit != nil && fit.Offset != nil && uses[found.Equations[i].Terms[fit.Offset.Term].Parameter] == 1 {
			all[i] = fit.Offset
		}
	}
	return all
}

func (o offsets) of(equation int) *regress.Offset {
	if o == nil {
		return nil
	}
	return o[equation]
}

// start turns initial values into those of the replay. A constant's that is 0 was not given, and stays 0.
func (o offsets) start(equations []model.Equation, theta []float64) {
	given := slices.Clone(theta)
	for i, offset := range o {
		if offset == nil || given[equations[i].Terms[offset.Term].Parameter] == 0 {
			continue
		}
		terms := equations[i].Terms
		d := &theta[terms[offset.Term].Parameter]
		*d -= offset.Ratios[len(terms)]
		for c, term := range terms {
			*d += offset.Ratios[c] * given[term.Parameter]
		}
	}
}

// restore turns the replay's trajectories, a column for each parameter, into those of the parameters as given.
func (o offsets) restore(equations []model.Equation, theta [][]float64) {
	for i, offset := range o {
		if offset == nil {
			continue
		}
		terms := equations[i].Terms
		d := theta[terms[offset.Term].Parameter]
		for c, term := range terms {
			kernel.Mix(d, kernel.Times(1, d), kernel.Times(-offset.Ratios[c], theta[term.Parameter]))
		}
		for k := range d {
			d[k] += offset.Ratios[len(terms)]
		}
	}
}
