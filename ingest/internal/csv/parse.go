package csv

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// step says what to do with one field of each row.
type step struct {
	format
	slot   int // where its values go; -1 to skip it
	stamps bool
	offset int64
}

// secondStep reads a field that is wanted both as numbers and as text.
type secondStep struct {
	step
	field int
}

// plan is a request laid out by field. Its slots are the requested columns, and then the stamps if they need one of their own.
type plan struct {
	*Table
	steps []step
	again []secondStep
	clock step // slot -1 if there is none
	field int  // the clock's
	slots int
}

func (t *Table) newPlan(request source.Request) *plan {
	p := &plan{Table: t, steps: make([]step, t.width), slots: len(request.Columns), clock: step{slot: -1}, field: request.Clock}
	for j := range p.steps {
		p.steps[j] = step{format: t.formats[j], slot: -1}
	}
	for slot, j := range request.Columns {
		s := step{format: t.formats[j], slot: slot}
		s.lexicon = request.Lexicon(slot)
		if p.steps[j].slot < 0 {
			p.steps[j] = s
		} else {
			p.again = append(p.again, secondStep{s, j})
		}
	}
	if request.Clock != source.NoClock {
		p.clock = step{format: t.formats[p.field], slot: p.slots, stamps: true, offset: request.Offset}
		p.slots++
		if p.steps[p.field].slot < 0 {
			p.steps[p.field] = p.clock
		}
	}
	return p
}

// parse fills the block's values from its text, which ends with a line end.
func (p *plan) parse(b *block) {
	text := b.text
	b.lines = bytes.Count(text, []byte{p.newline})
	b.rows, b.faults, b.shortestLast = 0, faults{}, math.MaxInt
	b.reserve(p.slots, min(b.lines, len(text)/p.width)+1)
	// Reading one field twice is rare enough for the general path.
	quick := p.separator != blanks && p.again == nil && p.settingKeys == nil && (p.clock.slot < 0 || p.steps[p.field].stamps)
	for i := 0; i < len(text); {
		if isLineEnd(text[i]) {
			i++
			continue
		}
		if b.rows == b.capacity {
			b.reserve(p.slots, 2*b.capacity)
		}
		end := -1
		if quick {
			end = p.parsePlainRow(b, i)
		}
		if end < 0 {
			end = p.parseAnyRow(b, i)
		}
		i = end + 1
	}
}

// parsePlainRow takes a row with the right number of fields and nothing to warn of, and returns the index of its line end.
// It returns -1 for any other.
func (p *plan) parsePlainRow(b *block, i int) int {
	text, separator := b.text, p.separator
	if c := text[i]; c == '#' || c == '/' || c == '%' || c == ' ' && commentMark(text[i:]) > 0 {
		return -1
	}
	length := 0 // of the latest cell
	for j := range p.steps {
		s, start := &p.steps[j], i
		var v float64
		ok := false
		switch {
		case s.slot < 0 || s.times != nil || s.lexicon != nil || s.native || s.mark == separator:
		case s.offset == 0:
			v, i, ok = cell.Scan(text, i, s.mark)
		default:
			v, i, ok = cell.ScanLess(text, i, s.mark, s.offset)
		}
		length = i - start
		if !ok || text[i] != separator && !isLineEnd(text[i]) {
			var field []byte
			field, i = plainField(text, start, separator)
			if i < 0 {
				return -1
			}
			if s.slot >= 0 || j == len(p.steps)-1 {
				field = cell.Trim(field)
			}
			length = len(field)
			if s.slot >= 0 {
				if v, ok = s.read(field, s.offset); !ok || s.stamps && math.IsNaN(v) {
					return -1
				}
			}
		}
		if s.slot >= 0 {
			b.values[s.slot][b.rows] = v
		}
		if j < len(p.steps)-1 {
			if text[i] != separator {
				return -1
			}
			i++
		}
	}
	for text[i] == separator {
		i++
	}
	if !isLineEnd(text[i]) {
		return -1
	}
	b.rows, b.shortestLast = b.rows+1, min(b.shortestLast, length)
	return i
}

// plainField returns the field at text[i] and the index after it, or -1 if it has spaces before a quote.
func plainField(text []byte, i int, separator byte) ([]byte, int) {
	if text[i] == '"' {
		if quote, end := closeQuote(text, i, separator); quote >= 0 {
			return text[i+1 : quote], end
		}
	}
	end := fieldEnd(text, i, separator)
	if isPadding(text[i], separator) && bytes.IndexByte(text[i:end], '"') >= 0 {
		return nil, -1
	}
	return text[i:end], end
}

// fieldEnd returns the index of the next separator or line end, looking at eight bytes at a time.
func fieldEnd(text []byte, i int, separator byte) int {
	const ones, highs = 0x0101010101010101, 0x8080808080808080
	for ; i+8 <= len(text); i += 8 {
		word := binary.LittleEndian.Uint64(text[i:])
		a, b, c := word^(ones*uint64(separator)), word^(ones*'\n'), word^(ones*'\r')
		if zeros := ((a-ones)&^a | (b-ones)&^b | (c-ones)&^c) & highs; zeros != 0 {
			return i + bits.TrailingZeros64(zeros)/8
		}
	}
	for text[i] != separator && !isLineEnd(text[i]) {
		i++
	}
	return i
}

// parseAnyRow takes, skips or drops the row at text[i], and returns the index of its line end.
func (p *plan) parseAnyRow(b *block, i int) (end int) {
	if commentMark(b.text[i:]) > 0 {
		return lineEnd(b.text, i)
	}
	b.fields, end = split(b.fields[:0], b.text, i, p.separator)
	fields := b.fields
	if filledWidth(fields) == 0 && (p.clock.slot >= 0 || len(fields) < max(p.width, 2)) || p.repeatsHeader(fields) || p.isSetting(fields) {
		return end
	}
	if p.isOtherHeader(fields) {
		b.faults.retitled.note(b, i, p.newline, 0, nil)
		return end
	}
	if !p.fits(fields) {
		b.faults.misshapen.note(b, i, p.newline, 0, nil)
		b.faults.long += btoi(len(fields) > p.width)
		if p.clock.slot >= 0 {
			return end
		}
		fields = nil // where rows are counted for a clock, this one keeps its place
	}
	if p.clock.slot >= 0 {
		stamp, ok := p.clock.read(fieldAt(fields, p.field), p.clock.offset)
		if !ok {
			b.faults.unstamped.note(b, i, p.newline, p.field, fields[p.field])
			return end
		}
		b.values[p.clock.slot][b.rows] = stamp
	}
	take := func(s *step, j int) {
		var ok bool
		if b.values[s.slot][b.rows], ok = s.read(fieldAt(fields, j), 0); !ok {
			b.faults.junk.note(b, i, p.newline, j, fields[j])
		}
	}
	for j := range p.steps {
		if s := &p.steps[j]; s.slot >= 0 && !s.stamps {
			take(s, j)
		}
	}
	for k := range p.again {
		take(&p.again[k].step, p.again[k].field)
	}
	b.rows++
	if fields != nil {
		b.shortestLast = min(b.shortestLast, len(fieldAt(fields, min(max(len(fields), p.width-p.optional), p.width)-1)))
	}
	return end
}

func fieldAt(fields [][]byte, j int) []byte {
	if j < len(fields) {
		return fields[j]
	}
	return nil
}

// repeatsHeader recognises the seam in files that were joined.
func (p *plan) repeatsHeader(fields [][]byte) bool {
	return p.header.line > 0 && sameNames(fields, p.header.fields)
}

// isOtherHeader recognises a row of names that has the clock, or one of the header's in another place.
func (p *plan) isOtherHeader(fields [][]byte) bool {
	if filledWidth(fields) < 2 || slices.ContainsFunc(fields, func(field []byte) bool { return len(field) > 0 && field[0] <= '9' && field[0] >= '+' }) {
		return false
	}
	for j, field := range fields[:min(len(fields), 64)] {
		if at := slices.Index(p.names, string(field)); len(field) > 0 && at >= 0 && at != j || label.IsClock(string(field)) {
			return true
		}
	}
	return false
}

// isCut reports whether a last line with no line end shows that it is unfinished.
func (p *plan) isCut(line []byte, rowsBefore, shortestLast int) bool {
	fields, _ := split(nil, line, 0, p.separator)
	if filledWidth(fields) == 0 || commentMark(line) > 0 {
		return false
	}
	if !p.fits(fields) {
		return true
	}
	last := min(len(fields), p.width) - 1
	if !p.columns[last].Numeric || len(fields) > p.width {
		return false
	}
	_, ok := p.formats[last].read(fields[last], 0)
	closed := line[len(line)-1] == '"'
	return !ok || rowsBefore >= 3 && len(fields[last]) < shortestLast && !closed && p.columns[last].Type != "boolean"
}
