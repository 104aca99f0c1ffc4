package source

import (
	"bytes"
	"math"
	"strings"
)

// Lexicon numbers texts, so that a text column can be delivered as a numeric one is.
// Unless it has room to learn, it is safe for concurrent use.
type Lexicon struct {
	Texts []string // by number
	Room  int      // how many more texts it will learn
	codes map[string]int
}

// Unlisted is the code of a text that a Lexicon does not have.
const Unlisted = -1

// Add returns the number of a text, which it learns if need be.
func (x *Lexicon) Add(text string) float64 {
	text = strings.TrimSpace(text)
	code, known := x.codes[text]
	if !known {
		if x.codes == nil {
			x.codes = map[string]int{}
		}
		code = len(x.Texts)
		x.codes[text], x.Texts = code, append(x.Texts, text)
	}
	return float64(code)
}

// Code returns the number of a text, without the spaces around it, or Unlisted.
func (x *Lexicon) Code(text []byte) float64 {
	if code, known := x.codes[string(bytes.TrimSpace(text))]; known {
		return float64(code)
	}
	if x.Room == 0 {
		return Unlisted
	}
	x.Room--
	return x.Add(string(text))
}

// Cell is Code for a cell of a table, where an empty one is no value but NaN.
func (x *Lexicon) Cell(text []byte) float64 {
	if len(bytes.TrimSpace(text)) == 0 {
		return math.NaN()
	}
	return x.Code(text)
}
