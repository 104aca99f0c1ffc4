package model

import (
	"errors"
	"fmt"
	"strings"
	"unicode"

	"apefit/internal/expr"
)

// Error is a fault in a spec, or a name in it that a log does not have.
type Error struct {
	File    string
	Line    int // from 1; 0 for the spec as a whole
	Message string

	excerpt string // the source, and a caret under the fault
}

func (e *Error) Error() string {
	if e.Line == 0 {
		return fmt.Sprintf("%s: %s", e.File, e.Message)
	}
	return fmt.Sprintf("%s:%d: %s%s", e.File, e.Line, e.Message, e.excerpt)
}

// pointAt quotes the part of a line around a position, given in runes.
func pointAt(line string, at int) string {
	const context = 60
	runes := []rune(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, line))
	at = min(max(at, 0), len(runes))
	from, to := max(at-context, 0), min(at+context, len(runes))
	text, indent := string(runes[from:to]), at-from
	if from > 0 {
		text, indent = "…"+text, indent+1
	}
	if to < len(runes) {
		text += "…"
	}
	return "\n    " + text + "\n    " + strings.Repeat(" ", indent) + "^"
}

// errorf returns an error at the entry.
func (e *entry) errorf(format string, args ...any) *Error {
	return &Error{e.document.file, e.line, fmt.Sprintf(format, args...), e.document.excerpt(e.line, e.column)}
}

// locate places an error of the entry's expression in the spec. Other errors already have their place.
func (e *entry) locate(err error) error {
	var fault *expr.Error
	if errors.As(err, &fault) {
		return &Error{e.document.file, e.line, fault.Message, pointAt(e.text, fault.At)}
	}
	return err
}
