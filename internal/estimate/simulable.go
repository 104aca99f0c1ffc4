package estimate

import (
	"apefit/internal/dataset"
	"apefit/internal/numeric"
	"apefit/internal/simulate"
	"apefit/internal/system"
)

// Simulable reports whether a model has an output error, and is small enough for that to run unasked.
func Simulable(m *system.Model) bool {
	form, err := simulate.New(m)
	return err == nil && form.Plan(true, numeric.Indices(len(m.Unknowns))).Size() < mostOperations
}

// Colour returns the number of samples of output error's residual that count as one, in the output where that is most.
// It is 1 for white noise, and takes one simulation.
func (e *Estimate) Colour() (float64, error) {
	ratios := make([]varianceRatios, len(e.Fits))
	_, err := e.Rows(func(b dataset.Batch) error {
		for i, rows := range b.Equations {
			if len(rows.Columns) > 0 {
				ratios[i].add(rows.Columns[len(rows.Columns)-1])
			}
		}
		return nil
	})
	most := 1.0
	for _, r := range ratios {
		most = max(most, r.inflation())
	}
	return most, err
}
