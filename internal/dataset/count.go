package dataset

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sort"

	"apefit/internal/numeric"
	"apefit/internal/span"
)

// RowsIn returns the number of kept samples that lie in the spans of concatenated time.
func (d *Dataset) RowsIn(spans span.Set) (rows int, err error) {
	var stamp [1]float64
	for _, l := range d.Logs {
		for _, s := range l.Segments {
			before := func(position float64) int { // the segment's samples before a position, by bisection
				if position <= s.Start+s.Shift {
					return 0
				} else if position > s.End+s.Shift {
					return s.Rows
				}
				return sort.Search(s.Rows, func(k int) bool {
					err = cmp.Or(err, l.grid.clock.stamps.Read(stamp[:], s.Row+k))
					return stamp[0]+s.Shift >= position
				})
			}
			first := sort.Search(len(spans), func(i int) bool { return spans[i].To >= s.Start+s.Shift })
			for i := first; i < len(spans) && spans[i].From <= s.End+s.Shift; i++ {
				rows += before(spans[i].To) - before(spans[i].From)
			}
		}
	}
	return rows, err
}

// A column's motion is its standard deviation over each window of rows, less what it has at rest, summed over the log. That
// measure grows with the time that a motion lasts, so that a short violent event, which where is right to remove, has little of it.
const (
	motionWindows, fewestWindowRows = 1024, 16
	// restQuantile of the windows' deviations is taken for noise, up to restCeiling of the deviation at busyQuantile.
	restQuantile, busyQuantile, restCeiling = 0.15, 0.9, 0.25
)

// measureMotion sets KeptMotion. It reads the log once more, and only if where rejects some of it.
func (l *Log) measureMotion(ctx context.Context) error {
	l.KeptMotion = 1
	size := max(l.Rows/motionWindows+1, fewestWindowRows)
	if l.Rejected == 0 || l.Rows < 4*size {
		return nil
	}
	kept := make([]float64, l.Rows/size+1) // rows, by window
	for _, s := range l.Segments {
		for row := s.Row; row < s.Row+s.Rows; row += size - row%size {
			kept[row/size] += float64(min(size-row%size, s.Row+s.Rows-row))
		}
	}
	var shares []float64
	for i, in := range l.Inputs {
		if in.WhereOnly || l.binding.IsIntegral(in.Column) {
			continue
		}
		deviations, err := l.deviations(i, size)
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		busy := numeric.Quantile(deviations, busyQuantile)
		rest := min(numeric.Quantile(deviations, restQuantile), restCeiling*busy)
		var inside, all float64
		for k, deviation := range deviations {
			// A window that where cuts holds the edge of what was wanted, such as the step that starts a test.
			motion := max(deviation-2*rest, 0)
			inside, all = inside+motion*min(2*kept[k]/float64(size), 1), all+motion
		}
		if all > 0 {
			shares = append(shares, inside/all)
		}
	}
	if len(shares) > 0 {
		l.KeptMotion = slices.Max(shares)
	}
	return nil
}

// deviations returns an input's standard deviation in each window of so many rows.
func (l *Log) deviations(input, size int) ([]float64, error) {
	deviations, buffer := make([]float64, l.Rows/size), make([]float64, min(size, frameRows))
	for k := range deviations {
		var count, origin, sum, squares float64
		for from := k * size; from < (k+1)*size; from += len(buffer) {
			values := buffer[:min(len(buffer), (k+1)*size-from)]
			if err := l.aligned[input](values, from); err != nil {
				return nil, err
			}
			for _, x := range values {
				if count == 0 {
					origin = x
				}
				if numeric.Finite(x) {
					count, sum, squares = count+1, sum+(x-origin), squares+(x-origin)*(x-origin)
				}
			}
		}
		if count > 0 {
			deviations[k] = math.Sqrt(max(squares-sum*sum/count, 0) / count)
		}
	}
	return deviations, nil
}
