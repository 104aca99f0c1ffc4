package label

import (
	"iter"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

// maxTokens bounds the work on a name that is a sentence.
const maxTokens = 12

var token = regexp.MustCompile(`\d+|\D+`)

// tokens splits "Y_id[0]" and "yId0" alike into "y", "id" and "0".
func tokens(name string) (found []string) {
	name, _ = Split(withoutNumber(name))
	for _, word := range words(name) {
		if strings.ContainsAny(word, "0123456789") {
			found = append(found, token.FindAllString(word, maxTokens)...)
		} else {
			found = append(found, word)
		}
	}
	return found[:min(len(found), maxTokens)]
}

func isClockWord(word string) bool { return slices.Contains(clockNames, word) }

// ClockWord returns the word of a name that says "time", as in "t2" or "imu.stamp", or "".
// It is in lower case, except for a "T", which may as well be a temperature.
func ClockWord(name string) string {
	found := tokens(name)
	i := slices.IndexFunc(found, isClockWord)
	switch {
	case i < 0:
		return ""
	case found[i] == "t" && !slices.Contains(strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) }), "t"):
		return "T"
	}
	return found[i]
}

// Qualifier returns what the name of a clock says beside "time" and a unit, in the form of Phrases.
func Qualifier(name string) string {
	unit := UnitSuffix(name)
	return strings.Join(slices.DeleteFunc(tokens(name), func(word string) bool { return isClockWord(word) || word == unit }), " ")
}

// Phrases yields each run of a name's words, the longest and then the earliest first.
func Phrases(name string) iter.Seq[string] {
	return func(yield func(string) bool) {
		found := tokens(name)
		for length := len(found); length > 0; length-- {
			for i := 0; i+length <= len(found); i++ {
				if !yield(strings.Join(found[i:i+length], " ")) {
					return
				}
			}
		}
	}
}

var pandasNumber = regexp.MustCompile(`\.\d+$`)

// AreTwins reports whether two names were the same before Unique, or pandas, numbered them.
func AreTwins(a, b string) bool {
	a, b = withoutNumber(a), withoutNumber(b)
	return a == b || a == pandasNumber.ReplaceAllString(b, "") || b == pandasNumber.ReplaceAllString(a, "")
}

// AreNamesakes reports whether two names differ only by a number. "t1" is no namesake of "t": it may be a temperature.
func AreNamesakes(a, b string) bool {
	letters := func(name string) string {
		return strings.Map(func(r rune) rune {
			if unicode.IsLetter(r) {
				return r
			}
			return -1
		}, name)
	}
	stem := letters(a)
	return stem != "" && stem == letters(b) && (len(stem) > 1 || a != stem && b != stem || AreTwins(a, b))
}

// NamesPart reports whether a name such as "Step Time" is that of a clock that starts again within a test.
func NamesPart(name string) bool {
	return slices.ContainsFunc(tokens(name), func(word string) bool { return word == "step" || word == "cycle" || word == "lap" })
}
