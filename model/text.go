package model

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
)

// decodeText accepts a spec as editors save it.
func decodeText(data []byte) string {
	order, wide := utf16.LittleEndian, len(data) > 1
	switch {
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}) || wide && data[0] == 0:
		order = utf16.BigEndian
	case !bytes.HasPrefix(data, []byte{0xFF, 0xFE}):
		wide = wide && data[1] == 0
	}
	// Neither decoder fails: they replace what they cannot read.
	if wide {
		data, _ = utf16.UTF16(order, utf16.UseBOM).NewDecoder().Bytes(data)
	}
	var text strings.Builder
	for line := range bytes.Lines(data) { // one pasted comment does not change how the rest is read
		if !utf8.Valid(line) {
			line, _ = charmap.Windows1252.NewDecoder().Bytes(line)
		}
		text.Write(line)
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "", "\u00a0", " ", "\x1a", "").Replace(text.String())
}

// tidyLines drops trailing space, and turns each tab of an indentation, which YAML forbids, into one of the file's own levels.
func tidyLines(text string) []string {
	lines, level := strings.Split(text, "\n"), 4
	for i, line := range lines {
		lines[i] = strings.TrimRightFunc(line, unicode.IsSpace)
		if spaces := len(lines[i]) - len(strings.TrimLeft(lines[i], " ")); spaces > 1 {
			level = min(level, spaces)
		}
	}
	for i, line := range lines {
		content := strings.TrimLeft(line, " \t")
		lines[i] = strings.ReplaceAll(line[:len(line)-len(content)], "\t", strings.Repeat(" ", level)) + content
	}
	return lines
}
