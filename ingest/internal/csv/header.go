package csv

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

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

// How good a claim a row has to name the columns, from the weakest up.
const (
	noClaim         = iota
	oneColumn       // one name over what would be two columns, if the commas were not decimal ones
	lastOfWidth     // names that are numbers, or mostly empty
	unitsOnly       // it looks like units
	otherWidth      // it has not the table's number of fields
	commented       // "# a,b"
	commentedClock  // "# t,y"
	annotation      // mostly empty or repeated cells, as in rows of groups, types or statistics
	plainNames      // "a,b"
	namesWithAClock // "t,y"
)

// findHeader returns the index of the row that names the columns among those before the data, or -1.
// If a row beside it does so just as well, as with short names over long ones, it returns that one's names too.
func (s *shape) findHeader(rows []record, headerRow int) (header int, aliases []string, err error) {
	if headerRow > 0 {
		if i := slices.IndexFunc(rows, func(r record) bool { return r.line == headerRow }); i >= 0 {
			return i, nil, nil
		}
		return 0, nil, source.Unsettledf("line %d is empty, but `csv: {header_row: %d}` says that it names the columns", headerRow, headerRow)
	}
	header, best, underUnits := -1, oneColumn, false
	for i := range rows {
		// Later rows win ties, since titles come first.
		claim := s.claim(rows, i)
		// Names stand above their units, so what follows those without a break is a further note on the columns.
		underUnits = header >= 0 && rows[i].line == rows[i-1].line+1 && (underUnits || claim == unitsOnly && best >= plainNames)
		if claim < best || claim == best && underUnits {
			continue
		}
		aliases = nil
		if claim == namesWithAClock && best == claim && i-header <= 2 {
			aliases = s.cells(rows[header])
		}
		header, best = i, claim
	}
	if header >= 0 && s.separator == blanks && len(s.cells(rows[header])) != s.width && !namesClock(rows[header]) {
		return -1, nil, nil // a title, or prose
	}
	return header, aliases, nil
}

func (s *shape) claim(rows []record, i int) int {
	r, isLast := rows[i], i == len(rows)-1
	values, texts := s.census(r.fields)
	names := s.cells(r)
	fits := s.fitsNames(names)
	// Channels may be named by number, but "Time, 12:00:00" is a setting.
	numbered := fits && values > 0 && !strings.Contains(strings.Join(names, ""), ":") &&
		(label.IsClock(names[0]) || !isLast && classify(r.fields[0]) == text && s.looksLikeUnits(rows[i+1]))
	switch {
	case texts == 0 || r.comment && !fits || isLast && s.isRowsEnd(r):
		return noClaim
	case s.isNames(r) && s.looksLikeUnits(r):
		return unitsOnly
	case s.isNames(r) && !fits:
		return otherWidth
	case (s.isNames(r) || numbered) && r.comment:
		return commented + btoi(namesClock(r))
	case (s.isNames(r) || numbered) && s.annotates(names):
		return annotation
	case s.isNames(r) || numbered:
		return plainNames + btoi(namesClock(r))
	case isLast && !r.comment && fits && classify(r.fields[0]) != number:
		return lastOfWidth
	case isLast && !r.comment && s.width == 2 && s.separator == ',' && len(names) == 1:
		return oneColumn
	}
	return noClaim
}

// fitsNames reports whether there are as many names as the rows have fields, apart from remarks and settings.
func (s *shape) fitsNames(names []string) bool {
	if len(names) <= s.width {
		return len(names) == s.width || len(names) == s.width-1 && !s.valued[s.width-1]
	}
	return names[s.width] == "" || label.NamesRemark(names[s.width])
}

// annotates reports whether most of the cells over the columns of values are empty or the same as another.
func (s *shape) annotates(names []string) bool {
	uses := map[string]int{}
	for j, name := range names[:min(len(names), len(s.valued))] {
		uses[name] += btoi(s.valued[j])
	}
	unique := 0
	for name, count := range uses {
		unique += btoi(name != "" && count == 1)
	}
	return 2*unique < s.valueColumns()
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

func (s *shape) looksLikeUnits(r record) bool {
	filled, known := 0, 0
	for j, field := range r.fields {
		if j >= len(s.valued) || !s.valued[j] && classify(field) == number { // a setting beside the table
			continue
		}
		_, isUnit := label.AsUnit(string(field))
		filled, known = filled+btoi(len(field) > 0), known+btoi(isUnit)
	}
	first, _ := label.AsUnit(string(r.fields[0]))
	_, isTime := label.ParseTimeUnit(first)
	return isTime && !(namesClock(r) && 2*known <= filled) || 2*known > filled && (first == "TS" || !namesClock(r))
}

// countNotes returns how many of the rows under the header are notes on the columns, each behind a label such as "Offset".
// One alone may as well be a row of data that is damaged or marked, and is not counted.
func (s *shape) countNotes(rows []record) int {
	if len(s.valued) < 2 || !s.valued[1] || s.wordy[0] || s.constant[0] != nil {
		return 0
	}
	notes := slices.IndexFunc(rows, func(r record) bool {
		first, _ := utf8.DecodeRune(r.fields[0])
		return !unicode.IsLetter(first) || classify(r.fields[0]) != text
	})
	if notes < 2 || notes > mostNotes {
		return 0
	}
	return notes
}

// mostNotes is more than any instrument writes, and keeps a column of labels that later ends from being skipped.
const mostNotes = 32

// takeUnits skips the rows of text between the header and the data, and keeps the one that gives units.
func (s *shape) takeUnits(names []string, rows []record) (units []string, body []record) {
	notes := s.countNotes(rows)
	for ; len(rows) > 0; rows, notes = rows[1:], notes-1 {
		r := rows[0]
		values, texts := s.census(r.fields)
		cells := s.cells(r)
		// A unit under the clock must not be missed, however odd the others are.
		underClock := false
		for j, name := range names[:min(len(names), len(cells))] {
			unit, _ := label.AsUnit(cells[j])
			_, isTime := label.ParseTimeUnit(unit)
			underClock = underClock || isTime && (label.IsClock(name) || label.MentionsTime(name) || j == 0 && s.valued[0])
		}
		isUnits := texts > 0 && (underClock || values == 0 && s.looksLikeUnits(r))
		if !r.comment && values > 0 && !isUnits && notes <= 0 || s.isRowsEnd(r) {
			return units, rows
		}
		if isUnits && units == nil {
			for _, text := range cells {
				unit, _ := label.AsUnit(text)
				units = append(units, unit)
			}
		}
	}
	return units, nil
}
