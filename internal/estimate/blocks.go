package estimate

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/dataset"
	"apefit/internal/kernel"
	"apefit/internal/moments"
)

// OutputBlocks returns the block moments of output error's rows on concatenated time, by equation; nil for one that has no
// output. Their columns are the sensitivities to the unknowns, the residual and the measured output. It takes one simulation.
func (e *Estimate) OutputBlocks(data *dataset.Dataset) ([]*moments.Band, error) {
	all, n := make(reducers, len(e.Fits)), len(e.Values)
	for i, fit := range e.Fits {
		if fit != nil {
			all[i] = &reducer{FilterBank: moments.NewFilterBank(n+2, data.Step(), bandBudget, data.Kept())}
			all[i].To = 0
		}
	}
	var measured []float64
	_, err := e.Rows(func(b dataset.Batch) error {
		rows := *b.Rows
		b.Rows, rows.Equations = &rows, slices.Clone(rows.Equations)
		for i, r := range all {
			if own := &rows.Equations[i]; r != nil {
				measured = kernel.Resize(measured, len(own.Baseline))
				own.Columns = append(own.Columns[:n+1:n+1], floats.AddTo(measured, own.Baseline, own.Columns[n]))
				r.add(b, i)
			}
		}
		return nil
	})
	finest := make([]*moments.Band, len(all))
	for i, bands := range all.bands() {
		if len(bands) > 0 {
			finest[i] = bands[0]
		}
	}
	return finest, err
}

// Linearised reports whether the regressions hold only near the estimate: those of output error, and those with unknowns
// inside their signals.
func (e *Estimate) Linearised(data *dataset.Dataset) bool {
	return e.Tally == nil || len((&problem{data: data}).inner()) > 0
}
