package estimate

import (
	"context"
	"math"
	"slices"

	"apefit/internal/dataset"
)

// Screened returns the estimate by equation error with the unknowns inside signals held at x, for what it sets aside.
// That does not depend on the other values in x. It is nil for a model that has no such estimate, or logs that give none.
func Screened(ctx context.Context, data *dataset.Dataset, x []float64, smoothing float64) *Estimate {
	p := newProblem(ctx, data, Options{})
	if NeedsSimulation(data.Model) || slices.ContainsFunc(p.inner(), func(i int) bool { return math.IsNaN(x[i]) }) {
		return nil
	}
	if len(p.inner()) == 0 {
		x = nil
	}
	e, err := p.regressAt(x, nil, smoothing)
	if err != nil { // the simulation reads the same rows, and tells of what is wrong with them
		return nil
	}
	return e
}
