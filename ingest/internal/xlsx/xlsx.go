// Package xlsx reads a sheet of an Excel workbook.
//
// It writes the sheet out as delimited text, a line for each row, and gives that to the csv package. Titles, units,
// empty rows and numbers stored as text are therefore understood just as they are there.
package xlsx

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"apefit/ingest/internal/csv"
	"apefit/ingest/internal/source"
)

// Matches reports whether head is the start of a ZIP archive, which a workbook is.
func Matches(head []byte) bool { return bytes.HasPrefix(head, []byte("PK\x03\x04")) }

// probeRows is how much of each sheet shows whether it holds a table.
const probeRows = 1000

// Open reads the named sheet, or else the only one that holds a table. It asks scratch for an empty file.
func Open(content *io.SectionReader, name string, options csv.Options, scratch func() (*os.File, error)) (table *csv.Table, err error) {
	// The library trusts the indices in a file in many places.
	defer func() {
		if cause := recover(); cause != nil {
			table, err = nil, damaged(fmt.Errorf("%v", cause))
		}
	}()
	archive, err := essentials(content)
	if err != nil {
		return nil, err
	}
	file, err := excelize.OpenReader(archive, excelize.Options{UnzipSizeLimit: MaxInflated})
	if file != nil {
		defer file.Close()
	}
	if err != nil {
		return nil, damaged(err)
	}
	w := newWorkbook(file, options)
	if name, err = w.choose(name); err != nil {
		return nil, err
	}
	text, err := scratch()
	if err != nil {
		return nil, err
	}
	size, err := w.render(text, name, math.MaxInt)
	if err == nil {
		table, err = w.parse(text, size)
	}
	return table, inSheet(name, err)
}

func inSheet(name string, err error) error {
	if reason, ok := errors.AsType[source.Unsettled](err); ok {
		return source.Unsettledf("sheet %q: %s", name, string(reason))
	}
	return source.InPart(fmt.Sprintf("sheet %q", name), err)
}

func (w *workbook) parse(text io.ReaderAt, size extent) (*csv.Table, error) {
	if size.bytes == 0 {
		return nil, fmt.Errorf("%w: it has no cells", source.ErrNotALog)
	}
	return csv.OpenCells(func() (io.Reader, error) { return newPadder(io.NewSectionReader(text, 0, size.bytes), size.width), nil }, w.options)
}

// choose returns the name of the sheet to read. Hidden sheets are read only by name.
func (w *workbook) choose(name string) (string, error) {
	sheets := w.file.GetSheetList()
	if name != "" {
		i := slices.IndexFunc(sheets, func(sheet string) bool { return strings.EqualFold(strings.TrimSpace(sheet), strings.TrimSpace(name)) })
		if i < 0 {
			return "", source.Unsettledf("`sheet` names %q, which the workbook does not have; its sheets are %s", name, list(sheets))
		}
		return sheets[i], nil
	}
	if len(sheets) == 1 {
		return sheets[0], nil
	}
	if len(sheets) > MaxSheets {
		return "", source.Unsettledf("the workbook has more sheets than the limit of %d that are searched for a table; choose one with `sheet: NAME`", MaxSheets)
	}
	var tables, lists []string // the latter have one column of numbers, as settings do
	for _, sheet := range sheets {
		if visible, err := w.file.GetSheetVisible(sheet); err != nil || !visible {
			continue
		}
		switch columns := w.probe(sheet); {
		case columns > 1:
			tables = append(tables, sheet)
		case columns == 1:
			lists = append(lists, sheet)
		}
	}
	if tables == nil {
		tables = lists
	}
	switch len(tables) {
	case 0:
		return "", fmt.Errorf("%w: it is a workbook with no table of numbers; if one of %s holds one, name it with `sheet: NAME`", source.ErrNotALog, list(sheets))
	case 1:
		return tables[0], nil
	}
	return "", source.Unsettledf("several sheets hold a table: %s; choose one with `sheet: NAME`", list(tables))
}

// MaxSheets is the most sheets that are searched for a table.
const MaxSheets = 256

// probe returns how many columns of numbers a sheet's table has. A table that is refused counts as a wide one,
// so that another sheet is not read in its place.
func (w *workbook) probe(sheet string) (columns int) {
	var text bytes.Buffer
	var table *csv.Table
	size, err := w.render(&text, sheet, probeRows)
	if err == nil {
		table, err = w.parse(bytes.NewReader(text.Bytes()), size)
	}
	switch {
	case errors.Is(err, source.ErrNotALog) || errors.Is(err, csv.ErrNoRows):
		return 0
	case err != nil:
		return source.MaxColumns
	}
	for i, c := range table.Columns() {
		if sample, _ := table.Sample(i); c.Numeric && len(sample) > 0 {
			columns++
		}
	}
	return columns
}

func list(sheets []string) string {
	const most = 12
	quoted := make([]string, min(len(sheets), most))
	for i := range quoted {
		quoted[i] = fmt.Sprintf("%.60q", sheets[i])
	}
	if len(sheets) > most {
		quoted = append(quoted, fmt.Sprintf("and %d more", len(sheets)-most))
	}
	return strings.Join(quoted, ", ")
}
