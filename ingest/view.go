package ingest

import (
	"math"
	"slices"

	"apefit/ingest/internal/source"
)

// view is a format's reader with the columns that Match has added, and without the rows that Select has excluded.
type view struct {
	reader     source.Reader
	columns    []source.Column // the reader's, and then one for each match
	matches    []match
	selections []selection
}

// match is a column that says where a text column holds a text.
type match struct {
	column int
	text   string
}

// selection keeps the rows in which a column has a value.
type selection struct {
	column int
	value  float64
}

func newView(reader source.Reader) *view {
	v := &view{reader: reader, columns: slices.Clone(reader.Columns())}
	uses := make(map[string]int, len(v.columns))
	for _, c := range v.columns {
		uses[c.Name]++
		uses[c.Alias]++
	}
	for i, c := range v.columns {
		if uses[c.Alias] > 1 {
			v.columns[i].Alias = ""
		}
	}
	return v
}

// match returns nil for a column of the reader's own.
func (v *view) match(column int) *match {
	if i := column - (len(v.columns) - len(v.matches)); i >= 0 {
		return &v.matches[i]
	}
	return nil
}

// stored returns the reader's column from which a column comes.
func (v *view) stored(column int) int {
	if m := v.match(column); m != nil {
		return m.column
	}
	return column
}

// read is the reader's Read, for any of the view's numeric columns, and of only the rows that the given selections keep.
func (v *view) read(request source.Request, selections []selection, each func(*source.Rows) error) (source.Losses, error) {
	if len(selections) == 0 && !slices.ContainsFunc(request.Columns, func(column int) bool { return v.match(column) != nil }) {
		return v.reader.Read(request, each)
	}
	t := &translation{view: v, inner: request}
	t.inner.Columns = nil
	for _, column := range request.Columns {
		t.outputs = append(t.outputs, t.tap(column))
	}
	for _, s := range selections {
		t.filters = append(t.filters, filter{t.tap(s.column), s.value})
	}
	return v.reader.Read(t.inner, func(rows *source.Rows) error {
		if out := t.translate(rows); out.Len > 0 {
			return each(out)
		}
		return nil
	})
}

// tap says how one of the view's columns is had from the reader's rows.
type tap struct {
	position int // in the reader's request
	isMatch  bool
	code     float64
}

func (t tap) value(stored float64) float64 {
	switch {
	case !t.isMatch || math.IsNaN(stored):
		return stored
	case stored == t.code:
		return 1
	}
	return 0
}

type filter struct {
	tap
	keep float64
}

// translation is one read of a view.
type translation struct {
	*view
	inner   source.Request
	outputs []tap // for each column of the caller's request
	filters []filter
	kept    []int
	out     source.Rows
}

// tap adds to the reader's request what a column needs. A text column is read once, however many texts it is compared with.
func (t *translation) tap(column int) tap {
	m, stored := t.match(column), t.stored(column)
	position := 0
	for position < len(t.inner.Columns) && (t.inner.Columns[position] != stored || (t.inner.Lexicons[position] == nil) != (m == nil)) {
		position++
	}
	if position == len(t.inner.Columns) {
		t.inner.Columns, t.inner.Lexicons = append(t.inner.Columns, stored), append(t.inner.Lexicons, nil)
	}
	if m == nil {
		return tap{position: position}
	}
	if t.inner.Lexicons[position] == nil {
		t.inner.Lexicons[position] = new(source.Lexicon)
	}
	return tap{position, true, t.inner.Lexicons[position].Add(m.text)}
}

func (t *translation) translate(rows *source.Rows) *source.Rows {
	t.kept = t.kept[:0]
	for i := range rows.Len {
		t.kept = append(t.kept, i)
	}
	for _, f := range t.filters {
		if j := slices.Index(rows.Columns, f.position); j >= 0 {
			t.kept = slices.DeleteFunc(t.kept, func(i int) bool { return f.value(rows.Values[j][i]) != f.keep })
		}
	}
	out := &t.out
	out.Len, out.Run, out.Columns, out.Values = len(t.kept), rows.Run, out.Columns[:0], out.Values[:0]
	if rows.Stamps != nil {
		out.Stamps = t.pick(out.Stamps, rows.Stamps, tap{})
	}
	for position, output := range t.outputs {
		if j := slices.Index(rows.Columns, output.position); j >= 0 {
			n := len(out.Columns)
			out.Columns, out.Values = append(out.Columns, position), slices.Grow(out.Values, 1)[:n+1]
			out.Values[n] = t.pick(out.Values[n], rows.Values[j], output)
		}
	}
	if len(out.Columns) == 0 {
		out.Len = 0
	}
	return out
}

// pick returns the kept rows of a stored column, in the space of dst.
func (t *translation) pick(dst, stored []float64, by tap) []float64 {
	dst = dst[:0]
	for _, i := range t.kept {
		dst = append(dst, by.value(stored[i]))
	}
	return dst
}
