package cell

import (
	"bytes"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// maxLength bounds the work spent on a cell that is probably text. It lets the largest float64 through in full.
const maxLength = 400

// Number reads a trimmed cell as a number with the given decimal mark, '.' or ','.
// The other of the two may group thousands if grouped is set; spaces and apostrophes always may.
// The offset is subtracted as in ScanLess.
func Number(text []byte, mark byte, grouped bool, offset int64) (float64, bool) {
	if offset == 0 {
		if v, end, ok := Scan(text, 0, mark); ok && end == len(text) {
			return v, true
		}
	}
	if len(text) == 0 || len(text) > maxLength {
		return 0, false
	}
	if len(text) > 2 && text[0] == '0' && text[1]|0x20 == 'x' {
		v, err := strconv.ParseUint(string(text[2:]), 16, 64)
		return float64(v) - float64(offset), err == nil
	}
	var buffer [32]byte
	plain := buffer[:0]
	// Accountants write -1 as (1) or 1-.
	if n := len(text); n > 2 && text[0] == '(' && text[n-1] == ')' {
		plain, text = append(plain, '-'), text[1:n-1]
	} else if text[n-1] == '-' {
		plain, text = append(plain, '-'), text[:n-1]
	}
	plain, ok := normalise(plain, text, mark, grouped)
	if !ok {
		return 0, false
	}
	if offset != 0 {
		if v, end, ok := ScanLess(plain, 0, '.', offset); ok && end == len(plain) {
			return v, true
		}
	}
	v, err := strconv.ParseFloat(string(plain), 64)
	return v - float64(offset), err == nil
}

// normalise rewrites a number as strconv expects it, and checks that thousands are grouped as thousands are.
func normalise(plain, text []byte, mark byte, grouped bool) ([]byte, bool) {
	groups, run := 0, 0 // separators so far, and digits since the last
	whole, anyDigit := true, false
	for len(text) > 0 {
		r, size := utf8.DecodeRune(text)
		text = text[size:]
		if '＋' <= r && r <= '９' { // full-width forms
			r += '0' - '０'
		}
		switch {
		case '0' <= r && r <= '9':
			plain, run, anyDigit = append(plain, byte(r)), run+1, true
		case r == '-' || r == '−' || r == '–':
			plain = append(plain, '-')
		case r == '+':
			if len(plain) > 0 {
				plain = append(plain, '+')
			}
		case r == rune(mark) || anyDigit && (r|0x20 == 'e' || r|0x20 == 'd'):
			if whole && groups > 0 && run != 3 {
				return nil, false
			}
			whole = false
			if r == rune(mark) {
				plain = append(plain, '.')
			} else {
				plain = append(plain, 'e')
			}
		case whole && (grouped && (r == '.' || r == ',') || r == '\'' || r == '’' || unicode.Is(unicode.Zs, r)):
			// Groups of two are Indian: 12,34,567.
			if run == 0 || run > 3 || groups > 0 && run < 2 || groups == 0 && plain[len(plain)-run] == '0' {
				return nil, false
			}
			groups, run = groups+1, 0
		default:
			return nil, false
		}
	}
	return plain, anyDigit && (!whole || groups == 0 || run == 3)
}

var words = func() map[string]float64 {
	words := map[string]float64{}
	for _, group := range []struct {
		value     float64
		spellings string
	}{
		{math.NaN(), `nan -nan +nan nan(ind) -nan(ind) nan(snan) na n/a n.a. <na> nat null none nil missing undefined \n - -- --- – — . ?
			#n/a #na #nv #n/d #n/b #н/д #div/0! #value! #num! #ref! #null! #name? #wert! #zahl! #valeur! 1.#qnan -1.#qnan 1.#ind -1.#ind`},
		{math.Inf(1), "inf +inf infinity +infinity ∞ 1.#inf"},
		{math.Inf(-1), "-inf −inf -infinity -∞ -1.#inf"},
		{1, "true yes on wahr vrai verdadero verdadeiro vero waar sant sand sann tosi prawda pravda igaz doğru истина"},
		{0, "false no off falsch faux falso onwaar falskt falsk usann epätosi fałsz nepravda hamis yanliş yanlış ложь"},
	} {
		for spelling := range strings.FieldsSeq(group.spellings) {
			words[spelling] = group.value
		}
	}
	return words
}()

// Word reads a trimmed cell that is empty or spells a missing value (NaN), an infinity, or true or false (1 or 0).
func Word(text []byte) (float64, bool) {
	if len(text) == 0 {
		return math.NaN(), true
	}
	var buffer [32]byte
	if len(text) > len(buffer) {
		return 0, false
	}
	lower := buffer[:0]
	for _, r := range string(text) {
		lower = utf8.AppendRune(lower, unicode.ToLower(r))
	}
	v, ok := words[string(lower)]
	return v, ok
}

// Trim removes the spaces around a cell, and the padding that loggers and old editors leave.
func Trim(text []byte) []byte {
	if n := len(text); n == 0 || text[0]-'!' < 94 && text[n-1]-'!' < 94 {
		return text
	}
	return bytes.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r == 0 || r == 0x1a || r == '\ufeff' || r == '\u200b'
	})
}
