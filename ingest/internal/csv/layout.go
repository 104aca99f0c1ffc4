package csv

import (
	"bytes"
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
	body := rows[firstData:]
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
	if header < 0 && separator == 0 && !s.isBareTable(l.sample) {
		return layout{}, notALog("text with no table of numbers")
	}
	return l, l.settleWidth()
}

// readRows splits the head up to the end of the sample. The data has begun where three rows of it follow each other, or the head ends.
func (s *shape) readRows(head []byte, start int, newline byte, headerRow int) (rows []record, firstData int) {
	firstData = -1
	streak := 0
	records(head, start, s.separator, newline, func(r record) bool {
		rows = append(rows, r)
		if streak >= 3 || r.comment || r.line <= headerRow {
			return streak < 3 || len(rows)-firstData < sampleRows
		}
		values, texts := s.census(r.fields)
		switch {
		case values > 0 && texts == 0 || values > 3*texts && len(rows) > 1 && streak > 0:
			if streak++; streak == 1 && (firstData < 0 || s.anyNames(rows[firstData:])) {
				firstData = len(rows) - 1
			}
		case texts > 0 && firstData > 0 && slices.ContainsFunc(rows[:firstData], func(earlier record) bool { return sameNames(earlier.fields, r.fields) }):
			streak = 3 // files were joined, and the first was short
		case texts > 0:
			streak = 0
		}
		return true
	})
	return rows, firstData
}

// isNames reports whether a record has text over most of the columns that hold values.
func (s *shape) isNames(r record) bool {
	values, texts := s.census(r.fields)
	return texts > values && 2*texts >= s.valueColumns() && (filledWidth(r.fields) > 1 || s.width == 1)
}

func (s *shape) anyNames(rows []record) bool {
	return slices.ContainsFunc(rows, func(r record) bool { return !r.comment && s.isNames(r) && namesClock(r) })
}

func namesClock(r record) bool {
	return slices.ContainsFunc(r.fields, func(field []byte) bool { return label.IsClock(string(field)) })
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

// isBareTable tells a table without a header from text that happens to hold numbers.
func (s *shape) isBareTable(sample []record) bool {
	regular := 0
	for _, r := range sample {
		_, texts := s.census(r.fields)
		regular += btoi(texts == 0 && len(r.fields) == s.width)
	}
	return 4*regular >= 3*len(sample) && 4*len(sample) > s.rows && (s.separator != blanks || 2*s.valueColumns() > s.width)
}

// findHeader returns the index of the row that names the columns among those before the data, or -1.
func (s *shape) findHeader(rows []record, headerRow int) (int, error) {
	if headerRow > 0 {
		if i := slices.IndexFunc(rows, func(r record) bool { return r.line == headerRow }); i >= 0 {
			return i, nil
		}
		return 0, source.Unsettledf("line %d is empty, but `csv: {header_row: %d}` says that it names the columns", headerRow, headerRow)
	}
	header, best := -1, 0
	for i, r := range rows {
		values, texts := s.census(r.fields)
		names := s.cells(r)
		fits := len(names) >= s.width && len(strings.Join(names[s.width:], "")) == 0 || len(names) == s.width-1 && !s.valued[s.width-1]
		// Later rows win ties, since titles come first.
		merit := 0
		switch {
		case texts == 0 || r.comment && !fits:
			continue
		case s.isNames(r) && looksLikeUnits(r):
			merit = 3
		case s.isNames(r) || values > 0 && label.IsClock(names[0]) && fits:
			merit = 4 + btoi(fits)*(1+btoi(namesClock(r))+2*btoi(!r.comment))
		case i == len(rows)-1 && !r.comment && fits && classify(r.fields[0]) != value:
			merit = 2 // names that are numbers, or mostly empty
		case i == len(rows)-1 && !r.comment && s.width == 2 && s.separator == ',' && len(names) == 1:
			merit = 1 // one column with decimal commas
		}
		if merit > 0 && merit >= best {
			header, best = i, merit
		}
	}
	if header >= 0 && s.separator == blanks && len(s.cells(rows[header])) != s.width && !namesClock(rows[header]) {
		return -1, nil // a title, or prose
	}
	return header, nil
}

// cells returns a record's fields as names.
func (s *shape) cells(r record) []string {
	var names []string
	for _, field := range r.fields {
		name := strings.ReplaceAll(string(field), `""`, `"`)
		if strings.ContainsAny(name, "\r\n") {
			name = strings.Join(strings.Fields(name), " ")
		}
		if n := len(name); n > 2 && name[0] == '\'' && name[n-1] == '\'' {
			name = name[1 : n-1]
		}
		if s.separator == blanks && len(r.fields) > s.width && len(names) > 0 && strings.IndexAny(name, "([") == 0 {
			names[len(names)-1] += " " + name
		} else {
			names = append(names, name)
		}
	}
	return names
}

func looksLikeUnits(r record) bool {
	filled, known := 0, 0
	for _, field := range r.fields {
		_, isUnit := label.AsUnit(string(field))
		filled, known = filled+btoi(len(field) > 0), known+btoi(isUnit)
	}
	first, _ := label.AsUnit(string(r.fields[0]))
	_, isTime := label.ParseTimeUnit(first)
	return isTime && !(namesClock(r) && 2*known <= filled) || 2*known > filled && !namesClock(r)
}

// takeUnits skips the rows of text between the header and the data, and keeps the one that gives units.
func (s *shape) takeUnits(names []string, rows []record) (units []string, body []record) {
	for ; ; rows = rows[1:] {
		r := rows[0]
		values, texts := s.census(r.fields)
		cells := s.cells(r)
		// A unit under the clock must not be missed, however odd the others are.
		underClock := false
		for j, name := range names[:min(len(names), len(cells))] {
			unit, _ := label.AsUnit(cells[j])
			_, isTime := label.ParseTimeUnit(unit)
			underClock = underClock || isTime && (label.IsClock(name) || label.MentionsTime(name))
		}
		isUnits := texts > 0 && (underClock || values == 0 && looksLikeUnits(r))
		if !r.comment && values > 0 && !isUnits {
			return units, rows
		}
		if isUnits && units == nil {
			for _, text := range cells {
				unit, _ := label.AsUnit(text)
				units = append(units, unit)
			}
		}
	}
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
