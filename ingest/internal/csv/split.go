package csv

import (
	"bytes"

	"apefit/ingest/internal/cell"
)

// blanks as a separator stands for any run of spaces and tabs.
const blanks = ' '

func isLineEnd(c byte) bool { return c == '\n' || c == '\r' }

func isPadding(c, separator byte) bool { return c == ' ' || c == '\t' && separator != '\t' }

func endsField(c, separator byte) bool {
	return c == separator || isLineEnd(c) || c == '\t' && separator == blanks
}

// closeQuote finds the quote that closes the one at text[open], and the end of the field.
// If the field goes on after it, the first was an ordinary character and quote is -1; if none follows, end is -1 too.
func closeQuote(text []byte, open int, separator byte) (quote, end int) {
	for end = open + 1; ; end++ {
		next := bytes.IndexByte(text[end:], '"')
		if next < 0 {
			return -1, -1
		}
		end += next + 1
		if end == len(text) || text[end] != '"' {
			break
		}
	}
	quote = end - 1
	for separator != blanks && end < len(text) && isPadding(text[end], separator) {
		end++
	}
	if end < len(text) && !endsField(text[end], separator) {
		return -1, end
	}
	return quote, end
}

// split appends the trimmed, unquoted fields of the record at text[i]. It returns the index of the line end after it, or len(text).
// Doubled quotes stay doubled.
func split(fields [][]byte, text []byte, i int, separator byte) ([][]byte, int) {
	for {
		for i < len(text) && isPadding(text[i], separator) {
			i++
		}
		start, quote := i, -1
		if separator == blanks && len(fields) > 0 && (i == len(text) || isLineEnd(text[i])) {
			return fields, i
		}
		if i < len(text) && text[i] == '"' {
			var end int
			quote, end = closeQuote(text, i, separator)
			if quote >= 0 {
				fields, i = append(fields, cell.Trim(text[start+1:quote])), end
			}
		}
		if quote < 0 {
			for i < len(text) && !endsField(text[i], separator) {
				i++
			}
			fields = append(fields, cell.Trim(text[start:i]))
		}
		if i == len(text) || isLineEnd(text[i]) {
			return fields, i
		}
		i++
	}
}

// lineEnd returns the index of the first line end from text[i] on, or len(text).
func lineEnd(text []byte, i int) int {
	for i < len(text) && !isLineEnd(text[i]) {
		i++
	}
	return i
}

// afterLastRecord returns the length of the whole records with which text begins.
func afterLastRecord(text []byte, separator byte) int {
	whole := 0
	for i := 0; ; {
		open := len(text)
		if next := bytes.IndexByte(text[i:], '"'); next >= 0 {
			open = i + next
		}
		for j := open; j > i; j-- {
			if isLineEnd(text[j-1]) {
				whole = j
				break
			}
		}
		if open == len(text) {
			return whole
		}
		before := open
		for separator != blanks && before > 0 && isPadding(text[before-1], separator) {
			before--
		}
		i = open + 1
		if before > 0 && !endsField(text[before-1], separator) {
			continue
		}
		switch quote, end := closeQuote(text, open, separator); {
		case quote >= 0:
			i = end
		case end < 0 && len(text)-open < maxQuotedLines:
			return whole
		}
	}
}

// maxQuotedLines is how many bytes are awaited for a quote to close before it is taken for a stray one.
const maxQuotedLines = 1 << 20

// commentMark returns the length of the mark that makes line a comment, or 0.
func commentMark(line []byte) int {
	i := 0
	for i < len(line) && line[i] == ' ' {
		i++
	}
	switch rest := line[i:]; {
	case bytes.HasPrefix(rest, []byte("//")) || bytes.HasPrefix(rest, []byte("% ")):
		return i + 2
	case bytes.HasPrefix(rest, []byte("#")):
		end := 1
		for end < len(rest) && rest[end] > ' ' && rest[end] != ',' && rest[end] != ';' && rest[end] != '|' {
			end++
		}
		if _, spreadsheetError := cell.Word(rest[:end]); !spreadsheetError {
			return len(line) - len(bytes.TrimLeft(rest, "#"))
		}
	}
	return 0
}

// filledWidth is the number of fields without the empty ones at the end.
func filledWidth(fields [][]byte) int {
	n := len(fields)
	for n > 0 && len(fields[n-1]) == 0 {
		n--
	}
	return n
}
