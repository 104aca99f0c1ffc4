// Package source is what a file format gives the ingest package: columns, and rows with raw stamps in file order.
package source

import (
	"errors"
	"fmt"
	"io"

	"apefit/ingest/internal/label"
)

// MaxColumns is the most columns that a log of any format may have.
const MaxColumns = 65536

// ErrTooManyColumns refuses a log with more than MaxColumns.
var ErrTooManyColumns = fmt.Errorf("the log has more columns than the limit of %d; record or export fewer", MaxColumns)

// ErrNotALog marks content that plainly is no log.
var ErrNotALog = errors.New("not a log")

// ErrCutShort takes the place of io.EOF where a compressed stream stops before its end.
var ErrCutShort = errors.New("the compressed data stops before its end")

// unsupported is an ErrNotALog that does not say so, since the file may well be a log.
type unsupported string

func (u unsupported) Error() string        { return string(u) }
func (u unsupported) Is(target error) bool { return target == ErrNotALog }

// Unsupportedf formats the error for a format that is not read.
func Unsupportedf(format string, args ...any) error { return unsupported(fmt.Sprintf(format, args...)) }

// Unsettled is an error that a key of the spec cures.
type Unsettled string

func (u Unsettled) Error() string { return string(u) }

// Unsettledf formats an Unsettled error.
func Unsettledf(format string, args ...any) error { return Unsettled(fmt.Sprintf(format, args...)) }

// ColumnError says that one column cannot be decoded, though others may be.
type ColumnError struct {
	Name  string
	Cause error
}

func (e *ColumnError) Error() string {
	return fmt.Sprintf("column %q cannot be read: %v", e.Name, e.Cause)
}

// InPart puts the name of one of a log's files, unless it is empty, in front of an error.
func InPart(name string, err error) error {
	if name == "" || err == nil {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// Column describes one column.
type Column struct {
	Name, Type, Unit string
	Alias            string // another name for it, if it has one
	Numeric          bool
	Text             bool    // it can be read through a Lexicon
	Topic            string  // columns of one topic share their rows; most tables have the one topic ""
	Temporal         bool    // its type says that it is a time, and its values are seconds
	Period           float64 // it starts again from 0 after this much, as a time of day does
	Guess            string  // what had to be guessed to read it as a time
}

// NoClock as a Request's Clock asks for every row and no stamps.
const NoClock = -1

// Request says what to read.
type Request struct {
	Columns  []int      // as indices into Columns; those of a table are of one topic
	Lexicons []*Lexicon // by position, for the columns that are to be read as text; it may end early
	Clock    int        // the column of a table that gives the stamps; flight logs know their own
	Offset   int64      // subtracted from each stamp, in its own unit, before it is rounded to a float64
	Workers  int
}

// Lexicon returns nil if the column at a position is to be read as numbers.
func (r *Request) Lexicon(position int) *Lexicon {
	if position < len(r.Lexicons) {
		return r.Lexicons[position]
	}
	return nil
}

// Rows is a run of consecutive rows of one topic. It is valid until the callback returns.
type Rows struct {
	Columns []int // positions in the request; all those of this topic
	Len     int
	Run     int         // how often a FlightLog's clock has restarted before them
	Stamps  []float64   // as logged, less the offset: they may be NaN, repeated or out of order
	Values  [][]float64 // Values[i] belongs to Columns[i]
}

// The codes of warnings.
const (
	DroppedRows = "dropped_rows"
	Truncated   = "truncated"
	Clock       = "clock"
)

// Warning is something that was lost or assumed.
type Warning struct{ Code, Message string }

// Warningf formats a Warning.
func Warningf(code, format string, args ...any) Warning {
	return Warning{code, fmt.Sprintf(format, args...)}
}

// Losses is what a reader could not recover.
type Losses struct {
	Dropouts [][2]int64 // spans in µs that the log marks as lost
	Warnings []Warning
}

// Reader is an open log. Read may be called more than once.
type Reader interface {
	Columns() []Column
	Read(request Request, each func(*Rows) error) (Losses, error)
}

// Table is a log whose columns share their rows, so that one of them has to be chosen as the clock.
type Table interface {
	Reader
	// Sample returns the first values of a numeric column, leaving out empty cells.
	Sample(column int) ([]float64, error)
}

// Pace is a clock that a table's settings give, as an oscilloscope's do.
type Pace struct {
	Start, Interval float64 // in seconds; the latter is 0 if there is none
	Column          string  // the one that it stands for, if any, which is empty or only counts the rows
	Counts          bool    // that column is the first, and holds the number of intervals since Start
}

// Paced is a Table that may have a Pace.
type Paced interface{ Pace() Pace }

// Parted is a Table that is stored in parts.
type Parted interface {
	// SortBy puts the parts in the order of their first values in a column.
	SortBy(column int) error
}

// Unaligned is a Table whose columns are separate variables, so that equal length is all that they share.
type Unaligned interface{ SeparateVariables() }

// FlightLog is a log in which each topic has a clock of its own.
type FlightLog interface {
	Reader
	// Align chooses the moment from which Read counts, to suit the given columns. It returns the first stamps and their unit.
	Align(columns []int) (sample []float64, unit label.TimeUnit)
}

// Stream returns a log's bytes from the start. It ends the stream that it returned before.
type Stream func() (io.Reader, error)

// Fill reads until buffer is full, and unlike io.ReadFull passes on the error that stopped it as it is.
func Fill(r io.Reader, buffer []byte) (n int, err error) {
	for n < len(buffer) && err == nil {
		var more int
		more, err = r.Read(buffer[n:])
		n += more
	}
	return n, err
}

// Ended reports whether err is the end of a stream, early or not.
func Ended(err error) bool { return err == io.EOF || err == ErrCutShort }

// Positions returns 0, 1, … n−1.
func Positions(n int) []int {
	positions := make([]int, n)
	for i := range positions {
		positions[i] = i
	}
	return positions
}

// Count writes n and a noun that takes an s in the plural.
func Count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
