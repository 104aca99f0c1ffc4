package expr

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
)

type tokenKind uint8

const (
	end tokenKind = iota
	number
	word
	quoted
	symbol
)

type token struct {
	kind  tokenKind
	text  string
	value float64
	at    int
}

// spellings maps the symbols that word processors and other languages use to ours.
var spellings = map[string]string{
	"**": "^", "&&": "and", "||": "or", "!": "not", "~=": "!=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">=",
	"−": "-", "–": "-", "—": "-", "·": "*", "⋅": "*", "×": "*", "∗": "*", "÷": "/",
	"<=": "<=", ">=": ">=", "==": "==", "!=": "!=",
	"+": "+", "-": "-", "*": "*", "/": "/", "^": "^", "(": "(", ")": ")", ",": ",", "<": "<", ">": ">", "=": "=",
	"[": "[", "]": "]",
}

const quotes = "\"'“”„‘’"

func startsName(r rune) bool { return unicode.IsLetter(r) || r == '_' }

func continuesName(r rune) bool {
	return startsName(r) || unicode.IsDigit(r) || unicode.IsMark(r) || r >= '₀' && r <= '₉'
}

func isDigit(r rune) bool { return r >= '0' && r <= '9' }

// IsName reports whether text can name a parameter, a signal or a constant.
func IsName(text string) bool {
	for i, r := range text {
		if !continuesName(r) || i == 0 && !startsName(r) {
			return false
		}
	}
	return text != "" && text != "and" && text != "or" && text != "not"
}

type lexer struct {
	source []rune
	at     int
}

func (l *lexer) peek(ahead int) rune {
	if l.at+ahead < len(l.source) {
		return l.source[l.at+ahead]
	}
	return 0
}

func (l *lexer) skip(while func(rune) bool) {
	for l.at < len(l.source) && while(l.source[l.at]) {
		l.at++
	}
}

func lex(source string) ([]token, error) {
	l := lexer{source: []rune(source)}
	var tokens []token
	for {
		l.skip(func(r rune) bool { return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r) })
		t := token{at: l.at}
		var err error
		switch r := l.peek(0); {
		case l.at == len(l.source):
			return append(tokens, t), nil
		case r == '²' || r == '³':
			tokens = append(tokens, token{kind: symbol, text: "^", at: l.at})
			t.kind, t.text, t.value = number, string(r), float64(r-'²'+2)
			l.at++
		case isDigit(r) || r == '.' && isDigit(l.peek(1)):
			err = l.number(&t)
		case startsName(r):
			l.path(&t)
		case strings.ContainsRune(quotes, r):
			err = l.quoted(&t)
		default:
			err = l.symbol(&t)
		}
		if err != nil {
			return nil, err
		}
		tokens = append(tokens, t)
	}
}

func (l *lexer) number(t *token) (err error) {
	l.skip(func(r rune) bool { return isDigit(r) || r == '.' })
	if r := l.peek(0); r == 'e' || r == 'E' {
		if next := l.peek(1); isDigit(next) || strings.ContainsRune("+-−", next) && isDigit(l.peek(2)) {
			l.at += 2
			l.skip(isDigit)
		}
	}
	t.kind, t.text = number, string(l.source[t.at:l.at])
	if t.value, err = strconv.ParseFloat(strings.ReplaceAll(t.text, "−", "-"), 64); err != nil || math.IsInf(t.value, 0) {
		return &Error{t.at, fmt.Sprintf("%.40s is not a number that can be used", t.text)}
	}
	return nil
}

// path reads a name, or a column path such as sensor_gyro[1].xyz[0].
func (l *lexer) path(t *token) {
	for l.skip(continuesName); ; l.skip(continuesName) {
		digits := 0
		for isDigit(l.peek(1 + digits)) {
			digits++
		}
		if l.peek(0) == '[' && digits > 0 && l.peek(1+digits) == ']' {
			l.at += digits + 2
		} else if l.peek(0) == '.' && continuesName(l.peek(1)) {
			l.at++
		} else {
			break
		}
	}
	t.kind, t.text = word, string(l.source[t.at:l.at])
	if t.text == "and" || t.text == "or" || t.text == "not" {
		t.kind = symbol
	}
}

func (l *lexer) quoted(t *token) error {
	closers := string(l.peek(0))
	if l.peek(0) > unicode.MaxASCII {
		closers = "“”‘’"
	}
	var text []rune
	for l.at++; l.at < len(l.source); l.at++ {
		r := l.peek(0)
		if strings.ContainsRune(closers, r) {
			l.at++
			t.kind, t.text = quoted, string(text)
			return nil
		}
		if r == '\\' && strings.ContainsRune(closers+`\`, l.peek(1)) {
			l.at++
		}
		text = append(text, l.peek(0))
	}
	return &Error{t.at, "this quote is never closed; a derivative is written der(x), and a column col(\"name\")"}
}

func (l *lexer) symbol(t *token) error {
	for width := min(2, len(l.source)-l.at); width > 0; width-- {
		if text, ok := spellings[string(l.source[l.at:l.at+width])]; ok {
			t.kind, t.text = symbol, text
			l.at += width
			return nil
		}
	}
	return meaningless(l.at, l.peek(0))
}

func meaningless(at int, r rune) error {
	return &Error{at, fmt.Sprintf("%q has no meaning here; a column with such a name is written col(\"…\")", r)}
}
