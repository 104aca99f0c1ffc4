package report

import (
	"cmp"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/span"
	"apefit/output"
)

// countRows says what became of the logs' rows. Those at a segment's ends, which serve as the neighbours of others or
// let a lag settle, count as the rows beside them do.
func countRows(data *dataset.Dataset, found *estimate.Estimate) (output.Rows, error) {
	var rows output.Rows
	lost := 0
	for _, l := range data.Logs {
		rows.Read, rows.Where, rows.Gaps = rows.Read+l.Rows, rows.Where+l.Rejected, rows.Gaps+l.Rows-l.Rejected-l.Kept
		most := 0
		if l.Index < len(found.Tally) {
			for _, count := range found.Tally[l.Index] {
				most = max(most, count.NotFinite)
			}
		}
		lost += most
	}
	var active []span.Span // in some equation
	for _, fit := range found.Fits {
		if fit != nil {
			active = append(active, fit.Resting.Complement()...)
		}
	}
	if active == nil {
		active = span.Set(nil).Complement()
	}
	outliers, err := data.RowsIn(found.Outliers())
	moving, other := data.RowsIn(span.Union(slices.Concat(active, found.Outliers())))
	lost += tooShort(data, found)
	lost = min(lost, moving-outliers)
	rows.Gaps, rows.Rests, rows.Outliers, rows.Used = rows.Gaps+lost, data.Kept()-moving, outliers, moving-outliers-lost
	return rows, cmp.Or(err, other)
}

// tooShort counts the rows of the segments that gave no equation a row at its bandwidth.
func tooShort(data *dataset.Dataset, found *estimate.Estimate) (rows int) {
	seen := span.Union(slices.Concat(found.Used(), found.Resting(), found.Outliers()))
	for _, l := range data.Logs {
		for _, s := range l.Segments {
			if len(seen) > 0 && !seen.Touches(s.Start+s.Shift, s.End+s.Shift) {
				rows += s.Rows
			}
		}
	}
	return rows
}
