// Package label reads what a column's name says: its unit, and whether it is a clock.
package label

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Unique trims the names, calls an empty one "column3", and numbers those that repeat: "y#1", "y#2".
func Unique(names []string) []string {
	unique := make([]string, len(names))
	count := make(map[string]int, len(names))
	for i, name := range names {
		unique[i] = norm.NFC.String(strings.TrimFunc(strings.ToValidUTF8(name, "\ufffd"), isBlank))
		if unique[i] == "" {
			unique[i] = fmt.Sprint("column", i+1)
		}
		count[unique[i]]++
	}
	numbered := map[string]int{}
	for i, name := range unique {
		for count[name] > 1 && count[unique[i]] > 0 {
			numbered[name]++
			unique[i] = fmt.Sprintf("%s#%d", name, numbered[name])
		}
	}
	return unique
}

func isBlank(r rune) bool { return unicode.IsSpace(r) || r == '\ufeff' || r == '\u200b' }

// Split parts a name from a trailing unit in brackets. An index, as in "xyz[0]", is no unit.
func Split(name string) (stem, unit string) {
	for _, pair := range [...][2]string{{"(", ")"}, {"[", "]"}, {"{", "}"}, {"（", "）"}} {
		body, closed := strings.CutSuffix(name, pair[1])
		if !closed {
			continue
		}
		open := strings.LastIndex(body, pair[0])
		for open > 0 && strings.Count(body[open:], pair[0]) <= strings.Count(body[open:], pair[1]) && len(body)-open < 64 {
			open = strings.LastIndex(body[:open], pair[0])
		}
		if open <= 0 {
			continue
		}
		unit = strings.TrimSpace(body[open+len(pair[0]):])
		if strings.Trim(unit, "0123456789") != "" {
			return strings.TrimSpace(body[:open]), unit
		}
	}
	return name, ""
}

// Fold reduces a name to what is left without case, spaces and a trailing unit.
func Fold(name string) string {
	stem, _ := Split(norm.NFC.String(strings.TrimSpace(name)))
	return strings.ToLower(strings.Join(strings.Fields(stem), ""))
}

// words splits "TimeUS", "time_us" and "Time / us" alike into "time" and "us".
func words(name string) []string {
	var found []string
	for _, part := range strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }) {
		start, afterLower := 0, false
		for i, r := range part {
			if afterLower && unicode.IsUpper(r) && !isTimeUnit(part[start:]) {
				found, start = append(found, strings.ToLower(part[start:i])), i
			}
			afterLower = unicode.IsLower(r)
		}
		found = append(found, strings.ToLower(part[start:]))
	}
	return found
}

var clockNames = strings.Fields(`t ts time times timestamp timestamps stamp datetime elapsed elapsedtime timeelapsed clock epoch
	unixtime unixtimestamp epochtime uptime timeboot tout zeit zeitstempel uhrzeit temps tiempo tempo tijd tid aika czas čas
	время 时间 時間 時刻 시간`)

// cutUnit returns a name's words without the unit of time that ends them, and that unit.
func cutUnit(name string) (stem []string, unit string) {
	name, _ = Split(name)
	stem = words(name)
	if len(stem) == 0 {
		return nil, ""
	}
	last := stem[len(stem)-1]
	if isTimeUnit(last) && (len(stem) > 1 || len(last) > 1) {
		stem = stem[:len(stem)-1]
		if len(stem) > 1 && stem[len(stem)-1] == "in" {
			stem = stem[:len(stem)-1]
		}
		return stem, last
	}
	for _, clock := range [...]string{"timestamp", "time"} {
		if rest, ok := strings.CutPrefix(last, clock); ok && len(rest) > 1 && isTimeUnit(rest) {
			return append(stem[:len(stem)-1], clock), rest
		}
	}
	// A unit need not come last: "time_ms_since_boot".
	for _, word := range stem[1:] {
		if len(word) > 1 && word != "min" && isTimeUnit(word) {
			return stem, word
		}
	}
	return stem, ""
}

// UnitSuffix returns the unit of time that a name such as "time_us" or "TimeMS" carries, or "".
func UnitSuffix(name string) string {
	_, unit := cutUnit(withoutNumber(name))
	return unit
}

// withoutNumber undoes the numbering of Unique.
func withoutNumber(name string) string {
	if stem, ok := strings.CutSuffix(strings.TrimRight(name, "0123456789"), "#"); ok {
		return stem
	}
	return name
}

// IsClock reports whether a name says "time" and nothing more than a unit.
func IsClock(name string) bool {
	if len(name) > 64 {
		return false
	}
	stem, unit := cutUnit(withoutNumber(name))
	if len(stem) == 0 {
		return len(unit) > 3 // "seconds", "millis"
	}
	return slices.Contains(clockNames, strings.Join(stem, ""))
}

// MentionsTime reports whether a name such as "sim_time" may belong to a clock.
func MentionsTime(name string) bool {
	lower := strings.ToLower(name)
	return slices.ContainsFunc([]string{"time", "stamp", "elapsed", "zeit"}, func(word string) bool { return strings.Contains(lower, word) })
}

var instanceNames = strings.Fields("i id instance inst sensor device dev node motor axis channel ch chan source src imu unit robot vehicle agent joint body tag")

// NamesInstance reports whether a name such as "sensor_id" may say which of several devices a row is from.
func NamesInstance(name string) bool {
	if strings.HasSuffix(name, "[0].child_frame_id") { // ROS publishes all transforms on one topic
		return true
	}
	name = name[strings.LastIndexByte(name, '.')+1:]
	if len(name) > 32 || name == "frame_id" {
		return false
	}
	stem := words(name)
	if len(stem) == 2 && slices.Contains([]string{"id", "index", "idx", "no", "nr", "num", "number", "name", "instance"}, stem[1]) {
		return stem[1] == "id" || slices.Contains(instanceNames, stem[0])
	}
	return len(stem) == 1 && slices.Contains(instanceNames, stem[0])
}

// NamesRemark reports whether a name is that of a column of remarks, which is mostly empty.
func NamesRemark(name string) bool {
	return slices.Contains([]string{"comment", "note", "remark", "annotation", "event", "marker", "kommentar", "bemerkung"}, strings.TrimSuffix(strings.ToLower(name), "s"))
}
