package csv

import (
	"bytes"
	"math"
	"slices"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// format is how the cells of one column are written.
type format struct {
	times    *cell.Times     // nil for numbers
	lexicon  *source.Lexicon // set where a request reads the column as text
	mark     byte
	sure     bool // that mark is the decimal mark, so that the other one groups thousands
	native   bool // a number with a decimal point is that, whatever the mark; see OpenCells
	mixed    bool // others are text with a decimal comma, among which 1.234 may be either
	measured bool // it has numbers other than 0 and 1, among which a word such as "off" is junk rather than 0
}

func otherMark(mark byte) byte { return '.' + ',' - mark }

// read returns the value of a trimmed cell, less offset. An empty cell is NaN; junk is not ok.
func (f *format) read(text []byte, offset int64) (float64, bool) {
	if f.lexicon != nil {
		if bytes.IndexByte(text, '"') >= 0 {
			text = bytes.ReplaceAll(text, []byte(`""`), []byte(`"`))
		}
		return f.lexicon.Cell(text), true
	}
	if f.times != nil {
		if v, ok := f.times.Read(text, offset); ok {
			return v, true
		}
		return math.NaN(), isMissing(text)
	}
	if f.native {
		if v, ok := cell.Number(text, '.', false, offset); ok {
			if f.mixed {
				if thousands, ambiguous := cell.Number(text, ',', true, offset); ambiguous && thousands != v {
					return math.NaN(), false
				}
			}
			return v, true
		}
	}
	if v, ok := cell.Number(text, f.mark, f.sure, offset); ok {
		return v, true
	}
	if v, ok := cell.Word(text); ok && !(f.measured && (v == 0 || v == 1)) {
		return v, true
	}
	// The sample held no fractions. The other mark will do where it cannot be grouping thousands.
	if !f.sure {
		if _, ambiguous := cell.Number(text, f.mark, true, 0); !ambiguous {
			if v, ok := cell.Number(text, otherMark(f.mark), false, offset); ok {
				return v, true
			}
		}
	}
	return math.NaN(), false
}

// evidence counts what a column's cells can be read as.
type evidence struct {
	numbers, truths int
	measured        bool   // some number is neither 0 nor 1
	points, commas  int    // numbers that can be read with only that decimal mark
	ambiguous       []byte // one such as 1,234
}

func weigh(cells [][]byte) (e evidence) {
	for _, text := range cells {
		withPoint, point := cell.Number(text, '.', true, 0)
		e.measured = e.measured || point && withPoint != 0 && withPoint != 1
		// Most cells end here: a point that has not three digits after it can only be a decimal one.
		if n := len(text); point && n > 4 && text[n-4] != '.' && bytes.IndexByte(text, '.') >= 0 {
			e.numbers, e.points = e.numbers+1, e.points+1
			continue
		}
		withComma, comma := withPoint, point
		if !point || bytes.ContainsAny(text, ".,") {
			withComma, comma = cell.Number(text, ',', true, 0)
		}
		switch {
		case point && comma && withPoint != withComma:
			e.ambiguous = text
		case point != comma:
			e.points, e.commas = e.points+btoi(point), e.commas+btoi(comma)
		case !point:
			v, ok := cell.Word(text)
			if !ok {
				continue
			}
			e.truths += btoi(!math.IsInf(v, 0))
		}
		e.numbers++
	}
	return e
}

// weighStoredText takes the evidence for a decimal mark anew, from only the cells that a spreadsheet holds as text.
func (e *evidence) weighStoredText(cells [][]byte) {
	stored := weigh(slices.DeleteFunc(slices.Clone(cells), func(text []byte) bool {
		_, native := cell.Number(text, '.', false, 0)
		return native
	}))
	e.points, e.commas, e.ambiguous = stored.points, stored.commas, stored.ambiguous
}

// mark returns the decimal mark that the column shows, or 0.
func (e *evidence) mark() byte {
	switch {
	case e.commas > e.points:
		return ','
	case e.points > 0:
		return '.'
	}
	return 0
}

func (t *Table) inferColumns(options Options) error {
	t.columns, t.formats = make([]source.Column, t.width), make([]format, t.width)
	evidences := make([]evidence, t.width)
	var cells [][]byte
	for j, name := range label.Unique(t.names) {
		c := &t.columns[j]
		c.Name, c.Type = name, "text"
		if j < len(t.aliases) {
			c.Alias = t.aliases[j]
		}
		_, c.Unit = label.Split(t.names[j])
		if c.Unit == "" && j < len(t.units) {
			c.Unit = t.units[j]
		}
		cells = t.sampleCells(j, cells[:0])
		e := weigh(cells)
		if options.cells {
			e.weighStoredText(cells)
			t.formats[j].native, t.formats[j].mixed = true, e.commas > 0
		}
		// A column of words such as "on", or one that is empty so far, can be read either way.
		c.Text = e.numbers-e.truths < len(cells) || len(cells) == 0
		if 2*e.numbers >= len(cells) {
			c.Type, c.Numeric, evidences[j] = "number", true, e
			if 2*e.truths > e.numbers {
				c.Type = "boolean"
			} else {
				t.formats[j].measured = e.measured || e.commas > 0
			}
		} else if times, n := cell.InferTimes(cells, cell.DateOrder(options.DateOrder)); 2*n >= len(cells) {
			t.formats[j].times = &times
			times.Describe(c)
		}
	}
	given, _ := options.mark()
	return t.chooseMarks(evidences, given)
}

// chooseMarks gives each column the decimal mark that it shows, or else the one that the others agree on.
func (t *Table) chooseMarks(evidences []evidence, given byte) error {
	var points, commas bool
	for _, e := range evidences {
		points, commas = points || e.mark() == '.', commas || e.mark() == ','
	}
	for j, e := range evidences {
		f := &t.formats[j]
		f.sure = true
		switch {
		case given != 0:
			f.mark = given
			if e.mark() == otherMark(given) && min(e.points, e.commas) == 0 {
				return source.Unsettledf("column %q is written with the decimal mark %q, but the spec says `csv: {decimal: \"%c\"}`", t.columns[j].Name, e.mark(), given)
			}
		case e.mark() != 0:
			f.mark = e.mark()
		case points && !commas:
			f.mark = '.'
		case commas && !points:
			f.mark = ','
		case e.ambiguous != nil && (commas || t.separator == ';' || bytes.IndexByte(e.ambiguous, ',') >= 0):
			return source.Unsettledf("%q in column %q may be a fraction or thousands; say which with `csv: {decimal: \",\"}` or `csv: {decimal: \".\"}`", e.ambiguous, t.columns[j].Name)
		case t.separator == ';':
			f.mark, f.sure = ',', false
		default:
			f.mark, f.sure = '.', false
		}
	}
	return nil
}
