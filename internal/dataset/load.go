// Package dataset holds the logs of one fit.
package dataset

import (
	"apefit/ingest"
	"apefit/model"
)

// ReadOptions returns what the spec says about reading a log.
func ReadOptions(spec *model.Spec) ingest.Options {
	return ingest.Options{
		TimeColumn: spec.Time.Column, TimeUnit: spec.Time.Unit, Rate: spec.Time.Rate, Separator: spec.CSV.Separator,
		Decimal: spec.CSV.Decimal, Encoding: spec.CSV.Encoding, DateOrder: spec.CSV.DateOrder, HeaderRow: spec.CSV.HeaderRow,
	}
}
