package moments

import (
	"slices"

	"apefit/internal/kernel"
	"apefit/internal/numeric"
)

// A logger may slow down for a while, as a battery cycler does during rests. Such rows get a grid of their own, as a slower
// log would: each counts as one row, and not as the many that its time would hold.
const (
	slowSpan    = 3  // steps: a row that stands for more is slow
	slowRows    = 3  // in a row, or they are a few lost samples
	lonelySpan  = 16 // steps, from which even one row is more than lost samples
	sameCadence = 2  // the ratio within which slow rows stay on the grid that they are on
)

// cadence returns how many of the rows belong on one grid, and that grid's step.
func (f *FilterBank) cadence(spans []float64) (rows int, step float64) {
	if _, longest, _ := kernel.Extremes(spans); longest <= slowSpan*f.step {
		return len(spans), f.step
	}
	for rows < len(spans) {
		if spans[rows] <= slowSpan*f.step {
			rows++
			continue
		}
		slow := spans[rows:]
		if end := slices.IndexFunc(slow, func(span float64) bool { return span <= slowSpan*f.step }); end >= 0 {
			slow = slow[:end]
		}
		continued := rows == 0 && f.grid.step != f.step
		switch {
		case len(slow) < slowRows && slices.Max(slow) < lonelySpan*f.step && !continued:
			rows += len(slow)
		case rows > 0:
			return rows, f.step
		default:
			step = numeric.Quantile(slow, 0.5)
			if continued && max(step/f.grid.step, f.grid.step/step) < sameCadence {
				step = f.grid.step
			}
			return len(slow), step
		}
	}
	return rows, f.step
}
