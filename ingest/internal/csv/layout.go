package csv

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// layout is where the table is and how its rows are split.
type layout struct {
	separator    byte
	width        int
	ragged       bool // rows often leave out their empty last cells
	optional     int  // last fields, for remarks, that any row may leave out
	names, units []string
	aliases      []string
	pace         source.Pace
	settingKeys  map[string][]string // the first fields of rows that repeat the settings among the data
	header       record              // line 0 if there is none
	bodyStart    int
	bodyLine     int
	sample       []record // the first rows of data
}

// ErrNoRows refuses a table that has only its header.
var ErrNoRows = errors.New("the table has a header but no rows; check that the logger wrote any")

var errNoTable = notALog("text with no table of numbers (if it has one, `csv: {header_row: LINE}` or `csv: {separator: …}` says how to find it)")

func findLayout(head []byte, newline byte, options Options) (layout, error) {
	start := len(head) - len(bytes.TrimPrefix(head, []byte(byteOrderMark)))
	declared, length := declaredSeparator(head[start:])
	start += length
	separator, _ := options.separator()
	if separator == 0 {
		separator = declared
	}
	declaredRow := declaredHeaderRow(head[start:], newline)
	confirmed := options.HeaderRow > 0
	options.HeaderRow = cmp.Or(options.HeaderRow, declaredRow)
	lines := tail(head[start:])
	if options.HeaderRow == 0 && isSettings(lines) {
		return layout{}, notALog("a file of settings, such as YAML")
	}
	var s shape
	if separator == 0 {
		s = chooseSeparator(lines)
	} else {
		s = measure(lines, separator)
	}
	if s.width > source.MaxColumns+1 { // one more may be a trailing separator
		return layout{}, source.ErrTooManyColumns
	}

	rows, firstData := s.readRows(head, start, newline, options.HeaderRow)
	if firstData < 0 && confirmed {
		return layout{}, source.Unsettledf("no rows of numbers follow line %d; check `csv: {header_row: %[1]d}`", options.HeaderRow)
	} else if firstData < 0 {
		return layout{}, s.explainNoData(rows, separator != 0 && !options.cells)
	}
	l := layout{separator: s.separator, width: s.width}
	if err := l.divide(&s, head, rows, firstData, options.HeaderRow); err != nil {
		return layout{}, err
	}
	vouchedFor := separator != 0 && !options.cells || options.HeaderRow > 0 || s.separator != blanks && namesClock(l.header)
	if !vouchedFor && !s.isTable(&l) {
		return layout{}, errNoTable
	}
	return l, l.settleWidth(confirmed)
}

// divide parts the rows into settings, names, units and data.
func (l *layout) divide(s *shape, head []byte, rows []record, firstData, headerRow int) error {
	header, aliases, err := s.findHeader(rows[:firstData], headerRow)
	if err != nil {
		return err
	}
	var body []record
	if header >= 0 {
		l.header, l.names, l.aliases = rows[header], s.cells(rows[header]), aliases
		l.units, body = s.takeUnits(l.names, rows[header+1:])
		if text := head[l.header.start:l.header.end]; bytes.HasPrefix(text, []byte{'#', s.separator}) && len(l.names) == s.width && l.names[0] == "" {
			l.names[0] = "#"
		}
	} else {
		// Damaged rows at the start are data too, and have to be counted as dropped.
		for firstData > 0 && s.isDamagedRow(rows[firstData-1]) {
			firstData--
		}
		body = rows[firstData:]
		l.takeUnitsBeside(s)
	}
	l.sample = slices.DeleteFunc(slices.Clone(body), func(r record) bool { return r.comment })
	if len(l.sample) == 0 {
		return ErrNoRows
	}
	l.bodyStart, l.bodyLine = l.sample[0].start, l.sample[0].line
	if header >= 0 && bytes.HasPrefix(rows[0].fields[0], []byte(labVIEWMark)) {
		l.readLabVIEW(rows[:header])
		l.sample = slices.DeleteFunc(l.sample, func(r record) bool { return l.isSetting(r.fields) })
	} else if header >= 0 {
		l.cutSettings(rows[header+1 : len(rows)-len(body)])
	}
	return nil
}

func (s *shape) isDamagedRow(r record) bool {
	values, texts := s.census(r.fields)
	return len(r.fields) == s.width && values >= texts || s.isRowsEnd(r)
}

// readRows splits the head up to the end of the sample, and finds the first row of data, or -1.
// Rows of values may be part of a preamble, until three full ones follow each other.
func (s *shape) readRows(head []byte, start int, newline byte, headerRow int) (rows []record, firstData int) {
	const settled = 3
	firstData = -1
	streak, anyFull, headerSince := 0, false, false
	records(head, start, s.separator, newline, func(r record) bool {
		rows = append(rows, r)
		if streak >= settled || r.comment || r.line <= headerRow {
			return streak < settled || len(rows)-firstData < sampleRows
		}
		isSame := func(earlier record) bool { return sameNames(earlier.fields, r.fields) }
		switch values, texts := s.census(r.fields); {
		case values > 0 && texts == 0 || values > 3*texts && streak > 0:
			if firstData < 0 || headerSince {
				firstData, headerSince = len(rows)-1, false
			}
			if s.isFull(r.fields, values) {
				streak, anyFull = streak+1, true
			} else if len(r.fields) >= s.width && len(rows)-firstData >= sampleRows {
				streak = settled // the table is sparse
			}
		case texts > 0 && firstData > 0 && slices.ContainsFunc(rows[max(firstData-4, 0):firstData], isSame):
			streak = settled // files were joined, and the first was short
		case texts > 0:
			streak, headerSince = 0, headerSince || headerRow == 0 && s.isNames(r) && (namesClock(r) || !anyFull && texts == s.valueColumns())
		}
		return true
	})
	return rows, firstData
}

// sameNames ignores the quotes that stay on a name after a byte-order mark.
func sameNames(a, b [][]byte) bool {
	return slices.EqualFunc(a, b, func(x, y []byte) bool { return bytes.Equal(bytes.Trim(x, `"`), bytes.Trim(y, `"`)) })
}

func (s *shape) explainNoData(rows []record, separatorGiven bool) error {
	if len(rows) > 0 && len(rows) < lastLines && s.separator != blanks {
		last := rows[len(rows)-1]
		oneWordEach := !slices.ContainsFunc(last.fields, func(field []byte) bool { return bytes.ContainsRune(field, ' ') })
		if len(last.fields) > 1 && (len(rows) == 1 && oneWordEach || slices.ContainsFunc(rows, namesClock)) {
			return ErrNoRows
		}
	}
	if len(rows) == 1 && namesClock(rows[0]) && s.width <= 8 && !bytes.HasSuffix(rows[0].fields[len(rows[0].fields)-1], []byte(".")) {
		return ErrNoRows
	}
	if n := len(rows); n > 1 && len(rows[n-1].fields) == 1 {
		if inner := chooseSeparator(rows[n-1].fields[0]); inner.separator != blanks && inner.width > 1 && inner.valueColumns() == inner.width {
			return fmt.Errorf("line %d is one cell that holds a whole row; remove the quotes around each line, or check `csv: {separator: …}`", rows[n-1].line)
		}
	}
	if separatorGiven {
		return fmt.Errorf("%w; splitting at %q gave none, so check `csv: {separator: …}`", notALog("text with no rows of numbers"), s.separator)
	}
	return errNoTable
}

// isTable tells a table from text that happens to hold numbers, such as prose or a list of parameters.
func (s *shape) isTable(l *layout) bool {
	regular, titled := 0, l.names != nil && s.separator != blanks
	for _, r := range l.sample {
		values, texts := s.census(r.fields)
		if titled {
			regular += btoi(values > 0 && values >= texts || texts == 0 && slices.ContainsFunc(r.fields, isMissing))
		} else {
			regular += btoi(texts == 0 && len(r.fields) == s.width)
		}
	}
	if 3*regular < 2*len(l.sample) {
		return false
	}
	if namesClock(l.header) {
		return true
	}
	return 3*len(l.sample) >= s.rows && (titled || 2*s.valueColumns() > s.width || s.valueColumns() > max(countTrue(s.wordy), 1))
}

// settleWidth checks the header against the rows. A mismatch would put values under the wrong names.
// If the user has confirmed the header, names that no row reaches are taken to be those of empty columns.
func (l *layout) settleWidth(confirmed bool) error {
	widest := 0
	for _, r := range l.sample {
		if l.names != nil && len(r.fields) <= len(l.names) || l.names == nil && len(r.fields) == l.width {
			widest = max(widest, filledWidth(r.fields))
		}
	}
	if l.names == nil {
		l.names = make([]string, widest)
	}
	for n := len(l.names); n > max(widest, 1) && l.names[n-1] == ""; n-- {
		l.names = l.names[:n-1]
	}
	l.width = len(l.names)
	if l.width > source.MaxColumns {
		return source.ErrTooManyColumns
	}
	for l.optional < l.width-1 && label.NamesRemark(l.names[l.width-1-l.optional]) {
		l.optional++
	}
	var long, short []record
	for _, r := range l.sample {
		if l.overflows(r.fields) {
			long = append(long, r)
		} else if len(r.fields) < l.width-l.optional {
			short = append(short, r)
		}
	}
	odd, cure := short, "check `csv: {separator: …}` and `csv: {header_row: …}`, and quote names that hold the separator"
	switch {
	case 2*len(long) > len(l.sample):
		odd, cure = long, "name every column, or set `csv: {separator: …}` or `csv: {header_row: …}`; decimal commas need quotes or another separator"
	case len(short) < len(l.sample) || len(short) == 0:
		l.ragged = len(short) > 2 && 5*len(short) > len(l.sample) && l.separator != blanks
		return nil
	case l.separator == blanks || slices.ContainsFunc(l.names, isHalfAName):
	case confirmed:
		l.optional = l.width - len(short[len(short)/2].fields)
		return nil
	default:
		cure = fmt.Sprintf("quote names that hold the separator; if instead the rows leave out the last columns, say so with `csv: {header_row: %d}`", l.header.line)
	}
	return fmt.Errorf("line %d has %s, but the header on line %d has %d; %s", odd[0].line, source.Count(len(odd[0].fields), "field"), l.header.line, l.width, cure)
}

// fits reports whether a row has the table's number of fields.
func (l *layout) fits(fields [][]byte) bool {
	return !l.overflows(fields) && (len(fields) >= l.width-l.optional || l.ragged)
}

// overflows reports whether a row has more fields than the table. A label after an empty cell begins a setting beside it.
func (l *layout) overflows(fields [][]byte) bool {
	if filledWidth(fields) <= l.width {
		return false
	}
	first := l.width + slices.IndexFunc(fields[l.width:], func(field []byte) bool { return len(field) > 0 })
	return first == l.width || classify(fields[first]) != text
}

// isSetting recognises a row of the settings that LabVIEW repeats before each segment.
func (l *layout) isSetting(fields [][]byte) bool {
	_, known := l.settingKeys[string(fields[0])]
	return known && len(fields[0]) > 0
}

// isHalfAName recognises "Force (N" and "raw)", which a separator has parted.
func isHalfAName(name string) bool {
	return strings.Count(name, "(") != strings.Count(name, ")") || strings.Count(name, "[") != strings.Count(name, "]")
}
