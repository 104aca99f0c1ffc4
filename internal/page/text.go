package page

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"apefit/internal/numeric"
)

// Missing stands for a number that is not known.
const Missing = "–"

// Number writes x for people, to the given number of significant digits.
func Number(x float64, digits int) string {
	if !numeric.Finite(x) {
		return Missing
	}
	if x == 0 {
		return "0"
	}
	text := strconv.FormatFloat(x, 'e', digits-1, 64)
	mantissa, power, _ := strings.Cut(text, "e")
	if exponent, _ := strconv.Atoi(power); exponent < -3 || exponent > 5 {
		text = mantissa + "e" + strconv.Itoa(exponent)
	} else {
		text = strconv.FormatFloat(x, 'f', max(digits-1-exponent, 0), 64)
	}
	return strings.ReplaceAll(text, "-", "−")
}

// Measured writes x down to the second digit of its error, within three to eight significant digits.
func Measured(x, err float64) string {
	digits := math.Floor(math.Log10(math.Abs(x))) - math.Floor(math.Log10(err)) + 2
	if !numeric.Finite(digits) {
		digits = 5
	}
	return Number(x, int(min(max(digits, 3), 8)))
}

// Whole writes a count with commas between the thousands.
func Whole(n int) string {
	text := strconv.Itoa(n)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// Count writes "1 log" or "1,200 logs".
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return Whole(n) + " " + noun
}

// Clip shortens text to at most limit bytes and an ellipsis.
func Clip(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	for limit > 0 && !utf8.RuneStart(text[limit]) {
		limit--
	}
	return text[:limit] + "…"
}

// run is a piece of prose.
type run struct {
	Text string
	Code bool
}

// runs splits prose at its pairs of backticks. One without a partner stays as it is.
func runs(text string) []run {
	var all []run
	for {
		before, rest, _ := strings.Cut(text, "`")
		code, after, closed := strings.Cut(rest, "`")
		if !closed {
			return append(all, run{Text: text})
		}
		all, text = append(all, run{Text: before}, run{code, true}), after
	}
}
