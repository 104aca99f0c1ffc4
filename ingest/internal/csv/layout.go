package csv

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"apefit/ingest/internal/source"
)

// layout is where the table is and how its rows are split.
type layout struct {
	separator    byte
	width        int
	ragged       bool // rows often leave out their empty last cells
	names, units []string
	header       record // line 0 if there is none
	bodyStart    int
	bodyLine     int
	sample       []record // the first rows of data
}

var errNoRows = errors.New("the table has a header but no rows; check that the logger wrote any")

func findLayout(head []byte, newline byte, options Options) (layout, error) {
	start := len(head) - len(bytes.TrimPrefix(head, []byte(byteOrderMark)))
	declared, length := declaredSeparator(head[start:])
	start += length
	separator, _ := options.separator()
	if separator == 0 {
		separator = declared
	}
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
	if firstData < 0 && options.HeaderRow > 0 {
		return layout{}, source.Unsettledf("no rows of numbers follow line %d; check `csv: {header_row: %[1]d}`", options.HeaderRow)
	} else if firstData < 0 {
		return layout{}, s.explainNoData(rows, separator != 0)
	}
	l := layout{separator: s.separator, width: s.width}
	header, err := s.findHeader(rows[:firstData], options.HeaderRow)
	if err != nil {
		return layout{}, err
	}
	var body []record
	if header >= 0 {
		l.header, l.names = rows[header], s.cells(rows[header])
		l.units, body = s.takeUnits(l.names, rows[header+1:])
		if text := head[l.header.start:l.header.end]; bytes.HasPrefix(text, []byte{'#', s.separator}) && len(l.names) == s.width && l.names[0] == "" {
			l.names[0] = "#"
		}
	} else {
		// Damaged rows at the start are data too, and have to be counted as dropped.
		for firstData > 0 && len(rows[firstData-1].fields) == s.width {
			if values, texts := s.census(rows[firstData-1].fields); values < texts {
				break
			}
			firstData--
		}
		body = rows[firstData:]
	}
	l.sample = slices.DeleteFunc(slices.Clone(body), func(r record) bool { return r.comment })
	l.bodyStart, l.bodyLine = l.sample[0].start, l.sample[0].line
	vouchedFor := separator != 0 || options.HeaderRow > 0 || s.separator != blanks && namesClock(l.header)
	if !vouchedFor && !s.isTable(&l) {
		return layout{}, notALog("text with no table of numbers")
	}
	return l, l.settleWidth()
}

// readRows splits the head up to the end of the sample, and finds the first row of data, or -1.
// Rows of values may be part of a preamble, until three of full width follow each other.
func (s *shape) readRows(head []byte, start int, newline byte, headerRow int) (rows []record, firstData int) {
	const settled = 3
	firstData = -1
	streak, headerSince := 0, false
	records(head, start, s.separator, newline, func(r record) bool {
		rows = append(rows, r)
		if streak >= settled || r.comment || r.line <= headerRow {
			return streak < settled || len(rows)-firstData < sampleRows
		}
		isSame := func(earlier record) bool { return sameNames(earlier.fields, r.fields) }
		switch values, texts := s.census(r.fields); {
		case values > 0 && texts == 0 || values > 3*texts && streak > 0:
			if streak += btoi(len(r.fields) >= s.width); firstData < 0 || headerSince {
				firstData, headerSince = len(rows)-1, false
			}
		case texts > 0 && firstData > 0 && slices.ContainsFunc(rows[max(firstData-4, 0):firstData], isSame):
			streak = settled // files were joined, and the first was short
		case texts > 0:
			streak, headerSince = 0, headerSince || headerRow == 0 && s.isNames(r) && namesClock(r)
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
			return errNoRows
		}
	}
	if len(rows) == 1 && namesClock(rows[0]) && s.width <= 8 && !bytes.HasSuffix(rows[0].fields[len(rows[0].fields)-1], []byte(".")) {
		return errNoRows
	}
	if n := len(rows); n > 1 && len(rows[n-1].fields) == 1 {
		if inner := chooseSeparator(rows[n-1].fields[0]); inner.separator != blanks && inner.width > 1 && inner.valueColumns() == inner.width {
			return fmt.Errorf("line %d is one cell that holds a whole row; remove the quotes around each line, or check `csv: {separator: …}`", rows[n-1].line)
		}
	}
	if separatorGiven {
		return fmt.Errorf("%w; splitting at %q gave none, so check `csv: {separator: …}`", notALog("text with no rows of numbers"), s.separator)
	}
	return notALog("text with no table of numbers")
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
	return 3*len(l.sample) >= s.rows && (titled || 2*s.valueColumns() > s.width)
}

// settleWidth checks the header against the rows. A mismatch would put values under the wrong names.
func (l *layout) settleWidth() error {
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
	if l.width = len(l.names); l.width > source.MaxColumns {
		return source.ErrTooManyColumns
	}
	var long, short []record
	for _, r := range l.sample {
		if filledWidth(r.fields) > l.width {
			long = append(long, r)
		} else if len(r.fields) < l.width {
			short = append(short, r)
		}
	}
	odd, cure := short, "check `csv: {separator: …}` and `csv: {header_row: …}`, and quote names that hold the separator"
	switch {
	case 2*len(long) > len(l.sample):
		odd, cure = long, "name every column, or set `csv: {separator: …}` or `csv: {header_row: …}`; decimal commas need quotes or another separator"
	case len(short) < len(l.sample):
		l.ragged = len(short) > 2 && 5*len(short) > len(l.sample) && l.separator != blanks
		return nil
	}
	return fmt.Errorf("line %d has %s, but the header on line %d has %d; %s", odd[0].line, source.Count(len(odd[0].fields), "field"), l.header.line, l.width, cure)
}

// fits reports whether a row has the table's number of fields.
func (l *layout) fits(fields [][]byte) bool {
	return filledWidth(fields) <= l.width && (len(fields) >= l.width || l.ragged)
}
