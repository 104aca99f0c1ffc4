package cell

import (
	"bytes"
	"strings"
	"time"
)

// TimeForm is a way of writing a time.
type TimeForm int

// The forms of a time.
const (
	NoTime    TimeForm = iota
	Timestamp          // 2024-03-01T12:00:00.5+01:00, 01.03.2024 12:00:00,5
	TimeOfDay          // 12:00:00.5, 1:00:00 PM
	TwoPart            // 59:30.5; without a fraction it may as well be hours and minutes
	Duration           // 0 days 00:00:01.5
)

// DateOrder says how to read a date that does not begin with a four-digit year: "dmy", "mdy" or "ymd".
type DateOrder string

// Time reads a trimmed cell as seconds, less offset. A timestamp counts from 1970, and is UTC unless it names a zone.
func Time(text []byte, order DateOrder, offset int64) (float64, TimeForm) {
	if len(text) < 4 || len(text) > 64 {
		return 0, NoTime
	}
	s := timeScanner{text: text}
	seconds, nanos, form := s.any(order)
	if form == NoTime || s.at != len(text) {
		return 0, NoTime
	}
	return Join(seconds-offset, nanos), form
}

type timeScanner struct {
	text []byte
	at   int
}

func (s *timeScanner) any(order DateOrder) (seconds, nanos int64, form TimeForm) {
	sign := int64(1)
	if s.take('-') {
		sign = -1
	}
	start := s.at
	first, digits := s.number()
	switch {
	case digits > 0 && s.take(':'):
		s.at = start
		seconds, nanos, form = s.clock()
		if form == TimeOfDay {
			seconds -= s.zone()
		}
		return sign * seconds, sign * nanos, form
	case digits > 0 && (s.word(" days") || s.word(" day")):
		s.take(',')
		if s.take(' ') {
			s.take('+')
			seconds, nanos, form = s.clock()
			if form != TimeOfDay {
				return 0, 0, NoTime
			}
		}
		return sign*first*86400 + seconds, nanos, Duration
	case sign < 0:
		return 0, 0, NoTime
	case digits == 8 && s.take('T'):
		return s.compact(first)
	}
	s.at = start
	midnight, ok := s.date(order)
	if !ok {
		return 0, 0, NoTime
	}
	if s.at == len(s.text) {
		return midnight, 0, Timestamp
	}
	for s.take('T') || s.take(' ') || s.take(',') || s.take('_') {
	}
	switch seconds, nanos, form = s.clock(); {
	case form == TwoPart && nanos == 0:
		seconds *= 60
	case form != TimeOfDay:
		return 0, 0, NoTime
	}
	return midnight + seconds - s.zone(), nanos, Timestamp
}

// compact reads what follows the T in 20240301T120000.5Z.
func (s *timeScanner) compact(date int64) (seconds, nanos int64, form TimeForm) {
	clock, digits := s.number()
	midnight, ok := civil(date/10000, date/100%100, date%100)
	if !ok || digits != 6 {
		return 0, 0, NoTime
	}
	if s.take('.') {
		nanos, s.at = scanNanos(s.text, s.at)
	}
	return midnight + clock/10000*3600 + clock/100%100*60 + clock%100 - s.zone(), nanos, Timestamp
}

var monthNames = strings.Fields("january february march april may june july august september october november december")

func (s *timeScanner) date(order DateOrder) (midnight int64, ok bool) {
	var parts [3]int64
	var digits [3]int
	named := -1
	for i := range parts {
		if i > 0 {
			if comma := s.take(','); comma && named < 0 || !s.take('-') && !s.take('/') && !s.take('.') && (s.at == len(s.text) || !s.take(' ')) {
				return 0, false
			}
		}
		parts[i], digits[i] = s.number()
		if digits[i] == 0 {
			parts[i] = s.month()
			if parts[i] == 0 || named >= 0 || i == 2 {
				return 0, false
			}
			named = i
		}
	}
	switch {
	case digits[0] == 4:
		order = "ymd"
	case named == 0:
		order = "mdy"
	case named == 1 && order != "ymd":
		order = "dmy"
	}
	year, month, day := 0, 1, 2
	switch order {
	case "dmy":
		year, day = 2, 0
	case "mdy":
		year, month, day = 2, 0, 1
	}
	if digits[year] == 2 {
		parts[year] += 2000
	} else if digits[year] != 4 {
		return 0, false
	}
	midnight, ok = civil(parts[year], parts[month], parts[day])
	return midnight, ok && digits[month] <= 2 && digits[day] <= 2
}

func (s *timeScanner) month() int64 {
	for i, name := range monthNames {
		if s.word(name) || s.word(name[:3]) {
			return int64(i + 1)
		}
	}
	return 0
}

func civil(year, month, day int64) (midnight int64, ok bool) {
	if month < 1 || month > 12 || day < 1 || day > 31 {
		return 0, false
	}
	date := time.Date(int(year), time.Month(month), int(day), 0, 0, 0, 0, time.UTC)
	return date.Unix(), day <= 28 || date.Day() == int(day)
}

// clock reads h:mm:ss or m:ss, with a fraction and AM or PM if they are there.
func (s *timeScanner) clock() (seconds, nanos int64, form TimeForm) {
	first, digits := s.number()
	if digits == 0 || !s.take(':') {
		return 0, 0, NoTime
	}
	second, digits := s.number()
	if digits == 0 || digits > 2 || second > 59 {
		return 0, 0, NoTime
	}
	seconds, form = 60*first+second, TwoPart
	hour := int64(60)
	if s.take(':') {
		third, digits := s.number()
		if digits == 0 || digits > 2 || third > 60 {
			return 0, 0, NoTime
		}
		seconds, form, hour = 60*seconds+third, TimeOfDay, 3600
	}
	if s.take('.') || s.take(',') {
		nanos, s.at = scanNanos(s.text, s.at)
	} else if s.take(':') {
		millis, digits := s.number()
		nanos = millis * 1e6
		if digits != 3 {
			return 0, 0, NoTime
		}
	}
	if s.at == len(s.text) {
		return seconds, nanos, form
	}
	_ = s.take(' ') || s.word("\u202f")
	if afternoon := s.word("pm"); afternoon || s.word("am") {
		seconds %= 12 * hour
		if afternoon {
			seconds += 12 * hour
		}
		if form == TwoPart {
			seconds, form = 60*seconds, TimeOfDay
		}
	}
	return seconds, nanos, form
}

// zone reads an offset from UTC, if there is one.
func (s *timeScanner) zone() int64 {
	s.take(' ')
	if s.at == len(s.text) || s.take('Z') {
		return 0
	}
	_ = s.word("utc") || s.word("gmt")
	start, sign := s.at, int64(1)
	if s.take('-') {
		sign = -1
	} else if !s.take('+') {
		return 0
	}
	hours, digits := s.number()
	var minutes int64
	if digits == 4 {
		hours, minutes = hours/100, hours%100
	} else if s.take(':') {
		minutes, _ = s.number()
	}
	if digits == 0 || hours > 14 || minutes > 59 {
		s.at = start
	}
	return sign * (3600*hours + 60*minutes)
}

func (s *timeScanner) number() (v int64, digits int) {
	for ; s.at < len(s.text) && s.text[s.at]-'0' <= 9 && digits < 9; s.at++ {
		v, digits = 10*v+int64(s.text[s.at]-'0'), digits+1
	}
	return v, digits
}

func (s *timeScanner) take(c byte) bool {
	if s.at < len(s.text) && s.text[s.at] == c {
		s.at++
		return true
	}
	return false
}

func (s *timeScanner) word(w string) bool {
	if end := s.at + len(w); end <= len(s.text) && s.text[s.at]|0x20 == w[0]|0x20 && bytes.EqualFold(s.text[s.at:end], []byte(w)) {
		s.at = end
		return true
	}
	return false
}
