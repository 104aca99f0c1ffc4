package estimate

import (
	"math"
	"slices"
)

// tryHolding returns the commands that the spec leaves smooth although holding them changes the answer: each of their
// steps is then half a sample early. It costs a pass, and only where a column is a staircase.
func (p *problem) tryHolding(e *Estimate) ([]string, error) {
	const (
		betterFit  = 2     // times less residual variance, which is beyond chance
		stdErrors  = 3     // by which an estimate must move
		leastShift = 0.005 // of its value, likewise
	)
	tried := e.setting
	for _, l := range p.data.Logs {
		for _, c := range l.Columns {
			if !c.Held && c.IsStaircase() && !slices.Contains(tried.Held, c.Name) {
				tried.Held = append(tried.Held, c.Name)
			}
		}
	}
	if tried.Held == nil || !slices.Contains(e.Identified, true) {
		return nil, nil
	}
	bands, err := p.reduceTrial(e, tried)
	if err != nil {
		return nil, err
	}
	for i, fit := range e.Fits {
		if fit == nil {
			continue
		}
		held := fit.Refit(bands[i])
		if held.Theta == nil || !(betterFit*(1-held.R2) < 1-fit.Explained) {
			continue
		}
		for c, term := range e.Equations[i].Terms {
			value, stdError := e.Theta[term.Parameter], math.Sqrt(e.Errors.Covariance.At(term.Parameter, term.Parameter))
			if e.Identified[term.Parameter] && math.Abs(held.Theta[c]-value) > max(stdErrors*stdError, leastShift*math.Abs(value)) {
				return tried.Held, nil
			}
		}
	}
	return nil, nil
}
