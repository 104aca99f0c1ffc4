package csv

import (
	"bytes"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"apefit/ingest/internal/source"
)

// Encoding returns the encoding with the given name. It is nil for UTF-8, which needs no decoding.
func Encoding(name string) (encoding.Encoding, error) {
	switch name = strings.ToLower(name); strings.NewReplacer("-", "", "_", "").Replace(name) {
	case "", "utf8", "utf8sig":
		return nil, nil
	case "latin1":
		return charmap.Windows1252, nil
	case "cp437", "ibm437":
		return charmap.CodePage437, nil
	case "cp850", "ibm850":
		return charmap.CodePage850, nil
	case "macroman":
		return charmap.Macintosh, nil
	case "cp932":
		name = "shift_jis"
	case "cp936":
		name = "gbk"
	}
	found, err := htmlindex.Get(name)
	if err != nil {
		return nil, source.Unsettledf("`csv: {encoding: %s}` is not known; try utf-8, utf-16le, windows-1252, windows-1251, shift_jis or gbk", name)
	}
	return found, nil
}

// markedEncoding returns the encoding that the first bytes show, by a byte-order mark or by the zeros of UTF-16.
func markedEncoding(head []byte) (found encoding.Encoding, marked bool) {
	has := func(mark string) bool { return bytes.HasPrefix(head, []byte(mark)) }
	switch {
	case has(byteOrderMark):
		return nil, true
	case has("\xff\xfe\x00\x00") || has("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), true
	case has("\xff\xfe") || has("\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), true
	}
	var zeros [2]int
	head = head[:min(len(head), 256)]
	for i, c := range head {
		if c == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case 4*zeros[1] > len(head) && 8*zeros[0] < zeros[1]:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), true
	case 4*zeros[0] > len(head) && 8*zeros[1] < zeros[0]:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), true
	}
	return nil, false
}

const byteOrderMark = "\xef\xbb\xbf"

// chooseEncoding falls back on Windows-1252. Code pages agree on digits, so a wrong guess can only garble a name.
func chooseEncoding(head []byte, named string) (encoding.Encoding, error) {
	given, err := Encoding(named)
	if found, marked := markedEncoding(head); marked || err != nil {
		return found, err
	}
	if named == "" && !isMostlyUTF8(head) {
		return charmap.Windows1252, nil
	}
	return given, nil
}

// isMostlyUTF8 lets a stray byte pass, and a character that the end of the head cuts.
func isMostlyUTF8(head []byte) bool {
	if utf8.Valid(head) {
		return true
	}
	balance := 0
	for _, r := range string(head[:max(len(head)-utf8.UTFMax, 0)]) {
		if r == utf8.RuneError {
			balance--
		} else if r >= utf8.RuneSelf {
			balance++
		}
	}
	return balance >= 0
}
