package online

import (
	"gonum.org/v1/gonum/mat"

	"apefit/internal/estimate"
	"apefit/internal/numeric"
	"apefit/model"
)

// regression is an equation Y = Σ θ·Φ as the estimators take it, in the parameters Θ. Where the coefficients θ are not the
// parameters themselves, it is linearised at the estimate: with J = ∂θ/∂Θ,
//
//	Y − Φ·(θ − J·Θ) = (Φ·J)·Θ
type regression struct {
	model.Equation
	regressors [][]share // by parameter: its column of Φ·J; empty where the equation lacks it
	known      []share   // the left side
	replayed   bool      // it has a parameter
	centred    bool      // its shares measure the columns from their typical values
}

// share is one of an equation's columns, with a factor.
type share struct {
	column int
	factor float64
}

func linearise(found *estimate.Estimate, parameters int) (all []regression) {
	for _, e := range found.Equations {
		r := regression{Equation: e, regressors: make([][]share, parameters), known: []share{{len(e.Terms), 1}}}
		for c, term := range e.Terms {
			rest := found.Theta[term.Parameter]
			for p, slope := range mat.Row(nil, term.Parameter, found.Jacobian)[:parameters] {
				if slope != 0 && numeric.Finite(slope*found.Values[p]) {
					r.regressors[p], r.replayed = append(r.regressors[p], share{c, slope}), true
					rest -= slope * found.Values[p]
				}
			}
			if rest != 0 && numeric.Finite(rest) {
				r.known = append(r.known, share{c, -rest})
			}
		}
		all = append(all, r)
	}
	return all
}

// form returns aᵀ·M·b, where entry gives M by column.
func form(a, b []share, entry func(i, j int) float64) (sum float64) {
	for _, first := range a {
		for _, second := range b {
			sum += first.factor * second.factor * entry(first.column, second.column)
		}
	}
	return sum
}
