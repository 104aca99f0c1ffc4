// Package csv reads delimited text as people, spreadsheets and loggers save it.
//
// Open works out the layout from the start of the file. Read cuts the rest into blocks at record ends and parses them in parallel.
package csv

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/encoding"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/source"
)

const (
	// MaxLine is the length in bytes of the longest record.
	MaxLine = 4 << 20
	// maxHead is how far into the file the table may begin.
	maxHead = 4 * MaxLine
	// sampleRows is how many rows decide the columns' types.
	sampleRows = 200
)

// Options settle what would otherwise be inferred. They are the spec's `csv` keys.
type Options struct {
	Separator, Decimal, Encoding, DateOrder string
	HeaderRow                               int
	cells                                   bool // see OpenCells
}

// Check refuses values that mean nothing.
func (o Options) Check() error {
	if _, ok := o.separator(); !ok {
		return source.Unsettledf("`csv: {separator: %q}` must be one punctuation character, tab or space", o.Separator)
	}
	if _, ok := o.mark(); !ok {
		return source.Unsettledf("`csv: {decimal: %q}` must be \".\" or \",\"", o.Decimal)
	}
	if order := o.DateOrder; order != "" && order != "dmy" && order != "mdy" && order != "ymd" {
		return source.Unsettledf("`csv: {date_order: %s}` must be dmy, mdy or ymd", order)
	}
	if o.HeaderRow < 0 {
		return source.Unsettledf("`csv: {header_row: %d}` must be a line number, counted from 1", o.HeaderRow)
	}
	_, err := Encoding(o.Encoding)
	return err
}

// separator returns 0 if none was given.
func (o Options) separator() (byte, bool) {
	named := map[string]byte{"": 0, "tab": '\t', `\t`: '\t', "space": blanks, "whitespace": blanks, "comma": ',', "semicolon": ';', "pipe": '|'}
	if c, ok := named[strings.ToLower(o.Separator)]; ok {
		return c, true
	}
	return o.Separator[0], len(o.Separator) == 1 && strings.Contains("\t ,;|:~^!&*/\\=@$\x1f", o.Separator)
}

// mark returns 0 if none was given.
func (o Options) mark() (byte, bool) {
	mark, ok := map[string]byte{"": 0, ".": '.', "point": '.', "dot": '.', ",": ',', "comma": ','}[strings.ToLower(o.Decimal)]
	return mark, ok
}

// Table is an open file of delimited text.
type Table struct {
	stream   source.Stream
	encoding encoding.Encoding
	newline  byte // the one that lines are counted by
	layout
	fitting []record // those of the sample that have the table's fields
	columns []source.Column
	formats []format
}

// Open infers the layout of the text in stream. The options must have passed Check.
func Open(stream source.Stream, options Options) (*Table, error) {
	t := &Table{stream: stream}
	for size := 16 << 10; ; size *= 4 {
		head, whole, err := t.readHead(size, options.Encoding)
		if err != nil {
			return nil, err
		}
		if err := refuseOtherFormats(head); err != nil {
			return nil, err
		}
		t.newline = '\n'
		if bytes.Count(head, []byte{'\r'}) > 3*bytes.Count(head, []byte{'\n'}) {
			t.newline = '\r'
		}
		if err := t.checkLines(head, 0); err != nil {
			return nil, err
		}
		if !whole {
			head = head[:bytes.LastIndexAny(head, "\r\n")+1]
		}
		t.layout, err = findLayout(head, t.newline, options)
		// A megabyte without a table is enough to know, unless that is only a few long lines.
		enough := whole || size >= maxHead || size >= 1<<20 && bytes.Count(head, []byte{t.newline}) > 4*lastLines
		switch {
		case err == nil && (enough || len(t.sample) >= 2*lastLines):
			t.fitting = slices.DeleteFunc(slices.Clone(t.sample), func(r record) bool { return !t.fits(r.fields) })
			return t, t.inferColumns(options)
		case err != nil && (enough || errors.Is(err, source.ErrTooManyColumns)):
			return nil, err
		}
	}
}

// OpenCells is Open for the cells of a spreadsheet, parted by tabs. Its numbers have a decimal point whatever the locale,
// so the decimal mark is a matter only for those that are stored as text.
func OpenCells(stream source.Stream, options Options) (*Table, error) {
	options.Separator, options.Encoding, options.cells = "tab", "utf-8", true
	return Open(stream, options)
}

// readHead returns the first size bytes as UTF-8, and whether they are the whole text.
func (t *Table) readHead(size int, named string) (head []byte, whole bool, err error) {
	r, err := t.stream()
	if err != nil {
		return nil, false, err
	}
	head = make([]byte, size)
	n, err := source.Fill(r, head)
	whole = source.Ended(err)
	if err != nil && !whole {
		return nil, false, err
	}
	if t.encoding, err = chooseEncoding(head[:n], named); err != nil || t.encoding == nil {
		return head[:n], whole, err
	}
	head, err = t.encoding.NewDecoder().Bytes(head[:n])
	return head, whole, err
}

// body returns the text from the first row of data on.
func (t *Table) body() (io.Reader, error) {
	r, err := t.stream()
	if err != nil {
		return nil, err
	}
	if t.encoding != nil {
		r = t.encoding.NewDecoder().Reader(r)
	}
	_, err = io.CopyN(io.Discard, r, int64(t.bodyStart))
	return r, err
}

// checkLines refuses text, which follows the given number of lines, if one of its lines is too long.
func (t *Table) checkLines(text []byte, before int) error {
	for i := 0; len(text)-i > MaxLine; {
		end := lineEnd(text, i)
		if end-i > MaxLine {
			return longLine(before + 1 + bytes.Count(text[:i], []byte{t.newline}))
		}
		i = end + 1
	}
	return nil
}

func longLine(line int) error {
	return fmt.Errorf("line %d is longer than the limit of %d bytes; check that this is a table with one row a line", line, MaxLine)
}

// Columns describes the columns.
func (t *Table) Columns() []source.Column { return t.columns }

// Sample returns the values of a column in the rows that Open looked at.
func (t *Table) Sample(column int) ([]float64, error) {
	var values []float64
	for _, text := range t.sampleCells(column, nil) {
		if v, ok := t.formats[column].read(text, 0); ok && !math.IsNaN(v) {
			values = append(values, v)
		}
	}
	return values, nil
}

// sampleCells appends those that are neither empty nor spell a missing value.
func (t *Table) sampleCells(column int, cells [][]byte) [][]byte {
	for _, r := range t.fitting {
		if column < len(r.fields) {
			if text := r.fields[column]; len(text) > 0 && (text[len(text)-1]-'0' <= 9 || !isMissing(text)) {
				cells = append(cells, text)
			}
		}
	}
	return cells
}

func isMissing(text []byte) bool {
	v, ok := cell.Word(text)
	return ok && math.IsNaN(v)
}
