package ingest

import (
	"errors"
	"fmt"
	"math"

	"apefit/ingest/internal/csv"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// Options say what cannot be inferred from a log. The zero value infers everything.
type Options struct {
	// TimeColumn, TimeUnit and Rate give a table its clock. Flight and robot logs have their own and ignore them.
	TimeColumn string
	TimeUnit   string  // s, ms, us, ns, min, h, d or their usual spellings; ignored for dates, times of day and durations
	Rate       float64 // Hz, for a log with no clock

	Sheet string // of a workbook, where several hold a table

	// The rest concern delimited text, and the text in a workbook's cells.
	Separator string // one character, "tab" or "space"
	Decimal   string // "." or ","
	Encoding  string // such as "windows-1251"; a byte-order mark overrides it
	DateOrder string // "dmy", "mdy" or "ymd"
	HeaderRow int    // the line that names the columns, from 1

	Workers int // 0 for GOMAXPROCS; no result depends on it
}

func (o *Options) csv() csv.Options {
	return csv.Options{Separator: o.Separator, Decimal: o.Decimal, Encoding: o.Encoding, DateOrder: o.DateOrder, HeaderRow: o.HeaderRow}
}

func (o *Options) check() error {
	if _, ok := label.ParseTimeUnit(o.TimeUnit); !ok && o.TimeUnit != "" {
		return source.Unsettledf("`time: {unit: %s}` is not a unit of time; use s, ms, us, ns, min or h", o.TimeUnit)
	}
	if o.Rate != 0 && !(1e-12 <= o.Rate && o.Rate < math.Inf(1)) {
		return source.Unsettledf("`time: {rate: %g}` must be a positive number of rows a second", o.Rate)
	}
	if o.Rate != 0 && o.TimeColumn != "" {
		return source.Unsettledf("`time` has both a column and a rate; keep one")
	}
	return o.csv().Check()
}

// ErrNotALog is wrapped in the error for content that plainly is no log, such as an image, prose or YAML,
// and in that for a format that is named but not read, such as a ROS 1 bag.
// An empty or a damaged log is an ordinary error.
var ErrNotALog = source.ErrNotALog

// OptionError says that the Options have to state or correct something before the log can be read.
type OptionError struct{ path, reason string }

func (e *OptionError) Error() string { return e.path + ": " + e.reason }

// locate puts the path in front of err.
func locate(path string, err error) error {
	if reason, ok := errors.AsType[source.Unsettled](err); ok {
		return &OptionError{path, string(reason)}
	}
	return fmt.Errorf("%s: %w", path, err)
}
