package model

import (
	"bytes"
	"cmp"
	"regexp"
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
	return invisibles.Replace(text.String())
}

// invisibles evens out what an editor does not show.
var invisibles = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\ufeff", "", "\u200b", "", "\u00a0", " ", "\x1a", "")

// tabs finds each tab, or the whole of a quoted text that is nothing but white space, as a separator is.
var tabs = regexp.MustCompile(`"[ \t]+"|'[ \t]+'|\t`)

// tidyLines drops trailing space, and turns each tab of an indentation, which YAML forbids, into one of the file's own levels.
// A tab between words becomes a space, since the YAML lexer would join the words.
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
		lines[i] = strings.ReplaceAll(line[:len(line)-len(content)], "\t", strings.Repeat(" ", level)) +
			tabs.ReplaceAllStringFunc(content, func(found string) string { return cmp.Or(strings.TrimPrefix(found, "\t"), " ") })
	}
	return lines
}

// minus stands for a dash that begins a continued line. The YAML lexer takes all that follows such a dash for text: comments
// and closing brackets too. It is a noncharacter, which no text holds.
const minus = "\ufdd0"

// opening matches what comes before a line's value: the markers of lists, a key, and anchors and tags.
var opening = regexp.MustCompile(`^((?: *[-?:](?: +|$))*) *((?:"[^"]*" *|'[^']*' *|[^ "'\[{#](?:[^ ]| +[^ #])*? *):(?: +|$))?(?:[&!][^ ]*(?: +|$))*`)

// maskMinuses joins the lines for the lexer. A line continues a value if it is indented beyond that value's key or dash.
func maskMinuses(lines []string) string {
	var text strings.Builder
	parent, inValue := -1, false
	for _, line := range lines {
		content := strings.TrimLeft(line, " ")
		indent := len(line) - len(content)
		switch {
		case content == "" || content[0] == '#':
		case strings.HasPrefix(line, "---") || strings.HasPrefix(line, "%"):
			parent, inValue = -1, false
		case inValue && indent > parent:
			if content[0] == '-' {
				line = line[:indent] + minus + content[1:]
			}
		default:
			found := opening.FindStringSubmatchIndex(line)
			if found[4] >= 0 {
				parent = found[4]
			} else if found[3] > 0 {
				parent = len(strings.TrimRight(line[:found[3]], " ")) - 1
			}
			inValue = found[1] < len(line) && line[found[1]] != '#'
		}
		text.WriteString(line + "\n")
	}
	return text.String()
}

func unmask(text string) string { return strings.ReplaceAll(text, minus, "-") }
