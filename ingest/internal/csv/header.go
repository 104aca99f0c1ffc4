package csv

import (
	"slices"
	"strings"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// isNames reports whether a record has text over most of the columns that hold values.
func (s *shape) isNames(r record) bool {
	values, texts := s.census(r.fields)
	return texts > values && 2*texts >= s.valueColumns() && (filledWidth(r.fields) > 1 || s.width == 1)
}

func namesClock(r record) bool {
	return slices.ContainsFunc(r.fields, func(field []byte) bool { return label.IsClock(string(field)) })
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
		// A row of the right width beats any other, then one that is no comment, then one that names a clock.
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
