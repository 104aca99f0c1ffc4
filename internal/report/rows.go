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
	notFinite := 0
	for _, l := range data.Logs {
		rows.Read, rows.Where, rows.Gaps = rows.Read+l.Rows, rows.Where+l.Rejected, rows.Gaps+l.Rows-l.Rejected-l.Kept
		most := 0
		if l.Index < len(found.Tally) {
			for _, count := range found.Tally[l.Index] {
				most = max(most, count.NotFinite)
			}
		}
		notFinite += most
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
	notFinite = min(notFinite, moving-outliers)
	rows.Gaps, rows.Rests, rows.Outliers, rows.Used = rows.Gaps+notFinite, data.Kept()-moving, outliers, moving-outliers-notFinite
	return rows, cmp.Or(err, other)
}
