package report

import (
	"math"
	"slices"
	"strconv"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/numeric"
	"apefit/output"
)

// conditions describes the first log that has any row in use.
func conditions(data *dataset.Dataset, found *estimate.Estimate) (*output.Conditions, error) {
	first := slices.IndexFunc(data.Logs, func(l *dataset.Log) bool { return l.Kept > 0 })
	if first < 0 {
		return nil, nil
	}
	l := data.Logs[first]
	levels, err := l.Levels()
	rate, _ := strconv.ParseFloat(strconv.FormatFloat(1/l.Step, 'g', 6, 64), 64) // without the stamps' rounding
	c := &output.Conditions{Rate: rate, Stored: l.StoredValues()}
	for _, level := range levels {
		misfit := level.Deviation * misfitShare(found, level.Name, l.Step)
		if numeric.Finite(level.Trim + level.Noise + misfit) {
			c.Columns = append(c.Columns, output.Level{Name: level.Name, Trim: level.Trim, Noise: level.Noise, Misfit: misfit, Derivative: level.Derivative})
		}
	}
	return c, err
}

// misfitShare returns the white noise on a column, as a share of its standard deviation, that would spoil a gain as much as
// its equation's residual does. By the residual, that gain's relative variance is (1 − R²)·Inflation/rows; by white noise it
// is share²/samples. It is 0 where the residual is the sensors' noise, or may be a term that the log left open.
func misfitShare(found *estimate.Estimate, column string, step float64) (share float64) {
	for _, f := range found.Fits {
		if f == nil || found.Exact || !f.Responds || !found.Complete() || !slices.Contains(f.SolvedFor.Sources, column) {
			continue
		}
		if own := math.Sqrt(min(1-f.Explained, 1) * f.Inflation * f.Step / step); own > share {
			share = own
		}
	}
	return share
}
