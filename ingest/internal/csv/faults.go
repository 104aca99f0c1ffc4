package csv

import (
	"bytes"
	"fmt"
	"strings"

	"apefit/ingest/internal/source"
)

// fault counts one kind of damage, and remembers its first case.
type fault struct {
	count  int
	line   int
	column int
	text   string
}

// note counts a case in the row that starts at b.text[at].
func (f *fault) note(b *block, at int, newline byte, column int, text []byte) {
	f.count++
	if f.count == 1 {
		f.line, f.column, f.text = bytes.Count(b.text[:at], []byte{newline}), column, string(text[:min(len(text), 40)])
	}
}

// add counts the cases of a block that starts on the given line.
func (f *fault) add(other fault, line int) {
	if f.count == 0 {
		*f = other
		f.line += line
	} else {
		f.count += other.count
	}
}

type faults struct {
	misshapen, unstamped, junk fault
	retitled                   fault // headers that differ from the first
	long                       int   // misshapen rows with too many fields
}

func (f *faults) add(other *faults, line int) {
	f.misshapen.add(other.misshapen, line)
	f.unstamped.add(other.unstamped, line)
	f.retitled.add(other.retitled, line)
	f.junk.add(other.junk, line)
	f.long += other.long
}

// report returns warnings, or an error if the columns change part-way.
func (f *faults) report(t *Table, rows int) (warnings []source.Warning, err error) {
	if f.retitled.count > 0 {
		return nil, fmt.Errorf("line %d begins another table, with other columns; split the file there, or name the header with `csv: {header_row: %[1]d}`", f.retitled.line)
	}
	if f.long > rows {
		return nil, fmt.Errorf("most rows have more fields than the header's %d, first on line %d; split the file where its columns change", t.width, f.misshapen.line)
	}
	if m := f.misshapen; m.count > 0 {
		warnings = append(warnings, source.Warningf(source.DroppedRows, "dropped %s without the table's %s, first on line %d",
			source.Count(m.count, "row"), source.Count(t.width, "field"), m.line))
	}
	if u := f.unstamped; u.count > 0 {
		warnings = append(warnings, source.Warningf(source.DroppedRows, "dropped %s whose time cannot be read, first %q on line %d%s",
			source.Count(u.count, "row"), u.text, u.line, t.cure(u)))
	}
	if j := f.junk; j.count > 0 {
		warnings = append(warnings, source.Warningf(source.DroppedRows, "dropped %s that cannot be read as a number, first %q in column %q on line %d%s",
			source.Count(j.count, "cell"), j.text, t.columns[j.column].Name, j.line, t.cure(j)))
	}
	return warnings, nil
}

// cure names the key that would make a cell readable, if there is one.
func (t *Table) cure(f fault) string {
	switch {
	case !strings.ContainsAny(f.text, "0123456789") || classify([]byte(f.text)) != number:
		return ""
	case t.formats[f.column].times != nil:
		return "; check `csv: {date_order: …}`"
	}
	return "; check `csv: {decimal: …}`"
}
