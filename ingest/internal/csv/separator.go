package csv

import (
	"bytes"
	"math"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// lastLines is how many lines at the end of the head show the separator. There, titles and comments are likely to be over.
const lastLines = 16

// record is one row of the head.
type record struct {
	fields     [][]byte
	start, end int // in the head
	line       int // from 1
	comment    bool
}

// records splits text from start on, leaving out empty rows, for as long as yield returns true.
func records(text []byte, start int, separator, newline byte, yield func(record) bool) {
	line, width := 1+bytes.Count(text[:start], []byte{newline}), 1
	for i := start; i < len(text); {
		r := record{start: i, line: line, fields: make([][]byte, 0, width)}
		if mark := commentMark(text[i:]); mark > 0 {
			r.comment = true
			r.fields, r.end = split(r.fields, text[:lineEnd(text, i)], i+mark, separator)
			// NumPy writes "# t y" above any separator.
			if words := bytes.Fields(r.fields[0]); len(r.fields) == 1 && len(words) > 1 && label.IsClock(string(words[0])) {
				r.fields = words
			}
		} else {
			r.fields, r.end = split(r.fields, text, i, separator)
		}
		width = len(r.fields)
		if filledWidth(r.fields) > 0 && !yield(r) {
			return
		}
		for i = r.end; i < len(text) && isLineEnd(text[i]); {
			i++
		}
		line += bytes.Count(text[r.start:i], []byte{newline})
	}
}

// tail returns the last lines of head that are neither empty nor comments.
func tail(head []byte) []byte {
	start := len(head)
	for lines := 0; start > 0 && lines < lastLines; {
		end := start
		for start--; start > 0 && !isLineEnd(head[start-1]); {
			start--
		}
		if line := head[start:end]; len(bytes.Trim(line, ",;| \t\r\n")) > 0 && commentMark(line) == 0 {
			lines++
		}
	}
	return head[start:]
}

type class int

const (
	missing class = iota
	number
	text
)

func classify(field []byte) class {
	if _, ok := cell.Number(field, '.', true, 0); ok {
		return number
	}
	if v, ok := cell.Word(field); ok && math.IsNaN(v) {
		return missing
	} else if ok {
		return number
	}
	if _, ok := cell.Number(field, ',', true, 0); ok {
		return number
	}
	for _, order := range [...]cell.DateOrder{"dmy", "mdy", "ymd"} {
		if _, form := cell.Time(field, order, 0); form != cell.NoTime {
			return number
		}
	}
	return text
}

// shape is what the last lines of the head look like under one separator.
type shape struct {
	separator byte
	width     int      // the most common number of fields
	valued    []bool   // the columns that hold mostly values
	constant  [][]byte // for each column, the text that it has in every row of values; nil if there is none
	wordy     []bool   // the columns that hold other text
	rows      int
	unread    int // bytes in fields that are no values
}

func measure(lines []byte, separator byte) shape {
	s := shape{separator: separator}
	widths := map[int]int{}
	var values, texts []int
	records(lines, 0, separator, '\n', func(r record) bool {
		if r.comment {
			return true
		}
		holdsValue := false
		classes := make([]class, min(len(r.fields), source.MaxColumns+1))
		for j := range classes {
			classes[j] = classify(r.fields[j])
			if classes[j] == text {
				s.unread += len(r.fields[j])
			}
			holdsValue = holdsValue || classes[j] == number
		}
		// Rows with values outvote all the others.
		s.rows, widths[len(r.fields)] = s.rows+1, widths[len(r.fields)]+1+lastLines*btoi(holdsValue)
		if widths[len(r.fields)] >= widths[s.width] {
			s.width = len(r.fields)
		}
		for len(values) < len(classes) {
			values, texts, s.constant, s.wordy = append(values, 0), append(texts, 0), append(s.constant, nil), append(s.wordy, false)
		}
		for j, c := range classes {
			if c == number {
				values[j]++
			} else if c == text && holdsValue { // a header says nothing about its column
				s.wordy[j] = s.wordy[j] || texts[j] > 0 && !bytes.Equal(s.constant[j], r.fields[j])
				s.constant[j] = r.fields[j]
				texts[j]++
			}
		}
		return true
	})
	for j := range values {
		s.valued = append(s.valued, values[j] > 0 && 2*values[j] >= texts[j])
		// Between blanks, a word that stays is part of a sentence, unless it is a unit.
		_, isUnit := label.AsUnit(string(s.constant[j]))
		s.wordy[j] = !s.valued[j] && (s.wordy[j] || texts[j] > 0 && separator == blanks && !isUnit)
		if s.wordy[j] || s.valued[j] {
			s.constant[j] = nil
		}
	}
	return s
}

// chooseSeparator takes the one that leaves the least text unread, so that "0,5;1,5" splits at the semicolon.
func chooseSeparator(lines []byte) shape {
	var best shape
	for _, separator := range []byte{'\t', ';', ',', '|', blanks} {
		if bytes.IndexByte(lines, separator) < 0 && (separator != blanks || bytes.IndexByte(lines, '\t') < 0) {
			continue
		}
		s := measure(lines, separator)
		// Blanks also part the words of text cells and titles, which is no merit.
		if separator == blanks && best.width > 1 && best.valueColumns() > 0 && s.valueColumns() <= best.valueColumns() {
			continue
		}
		if s.width > 1 && (best.width == 0 || s.unread+s.rows*s.width*btoi(separator == blanks) < best.unread) {
			best = s
		}
	}
	if best.width == 0 {
		return measure(lines, ',')
	}
	return best
}

func btoi(b bool) int {
	if b {
		return 1
	}
	return 0
}

func (s *shape) valueColumns() int { return countTrue(s.valued) }

func countTrue(flags []bool) (n int) {
	for _, flag := range flags {
		n += btoi(flag)
	}
	return n
}

// isFull reports whether a record with so many values is surely a row of the table: it has most of them,
// and no label in a column that is otherwise empty, as a setting would.
func (s *shape) isFull(fields [][]byte, values int) bool {
	for j, field := range fields[:min(len(fields), len(s.valued))] {
		if s.valued[j] {
			break
		}
		if !s.wordy[j] && s.constant[j] == nil && classify(field) == text {
			return false
		}
	}
	return len(fields) >= s.width && 2*values > s.valueColumns()
}

// isRowsEnd reports whether a record is what is left of a row whose start was lost, as when a terminal opens in mid-line.
func (s *shape) isRowsEnd(r record) bool {
	lost := s.width - len(r.fields)
	if lost <= 0 || r.comment || s.width > len(s.valued) {
		return false
	}
	alike := 0
	for j, field := range r.fields {
		switch {
		case s.valued[lost+j] && classify(field) == number, s.constant[lost+j] != nil && bytes.Equal(field, s.constant[lost+j]):
			alike++
		case j > 0 && len(field) > 0:
			return false
		}
	}
	// A title may end in a number too, so one that is not all like a row has to show more.
	return alike == filledWidth(r.fields) || alike > 1
}

// census counts the values and the texts that a record has in the columns that hold values.
func (s *shape) census(fields [][]byte) (values, texts int) {
	for j, field := range fields[:min(len(fields), len(s.valued))] {
		if s.valued[j] {
			c := classify(field)
			values, texts = values+btoi(c == number), texts+btoi(c == text)
		}
	}
	return values, texts
}

// declaredSeparator reads the line "sep=;" with which Excel lets a file name its separator, and returns the line's length.
func declaredSeparator(head []byte) (separator byte, length int) {
	length = lineEnd(head, 0)
	line := bytes.TrimPrefix(head[:length], []byte(`"`))
	if len(line) < 5 || !bytes.EqualFold(line[:4], []byte("sep=")) || bytes.IndexByte([]byte("\t ,;|:~^"), line[4]) < 0 {
		return 0, 0
	}
	return line[4], length
}
