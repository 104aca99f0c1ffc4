package pipeline

import (
	"math"
	"slices"

	"apefit/internal/record"
	"apefit/internal/regress"
)

// tryHolding looks for a command that the spec leaves smooth, which shifts each of its steps by half a sample.
// It costs a pass, and only where a column is a staircase.
func (a *analysis) tryHolding() error {
	tried := a.setting
	for _, l := range a.logs {
		for _, c := range l.Columns() {
			if !c.Held && isStaircase(c) && !slices.Contains(tried.held, c.Name) {
				tried.held = append(tried.held, c.Name)
			}
		}
	}
	if tried.held == nil || !slices.Contains(a.Identified, true) {
		return nil
	}
	levels, err := a.reduceTrial(tried)
	if err != nil {
		return err
	}
	for i, fit := range a.Fits {
		if fit == nil || fit.Band >= len(levels[i]) {
			continue
		}
		held := regress.LeastSquares(levels[i][fit.Band], fit.Used)
		if !(2*held.Variance < fit.Variance) {
			continue
		}
		for c, term := range a.equations[i].Terms {
			p := term.Parameter
			stdError, _ := a.Error(a.unit(p).theta)
			if a.Identified[p] && math.Abs(held.Theta[c]-a.Theta[p]) > max(3*stdError, 0.005*math.Abs(a.Theta[p])) {
				a.unheld = tried.held
			}
		}
	}
	return nil
}

func isStaircase(c record.Column) bool {
	jump := c.Roughness.Step / math.Sqrt(c.Changing) // in standard deviations
	// A long rest shrinks the deviation until even the steps of a finely sampled curve look large.
	curve := c.Burst > 50 && c.Roughness.Step < 0.02
	return c.Changing < 0.6 && jump > 0.3 && !curve
}
