package dataflash

import (
	"cmp"
	"regexp"
	"strings"

	"apefit/ingest/internal/flight"
)

// The lines with which ArduPilot introduces itself: "ArduCopter V4.6.0 (b2a3f5c1)", and a board with its serial number.
var (
	firmwareLine = regexp.MustCompile(`^(Ardu|APM:|Antenna|Blimp|Rover)\w* V\d`)
	boardLine    = regexp.MustCompile(`^\S+( [0-9A-F]{8}){2} [0-9A-F]{1,8}$`)
)

// note takes a record that holds a parameter, or says what flew and when.
func (l *Log) note(m *message, body []byte) {
	switch m.name {
	case "PARM":
		if value, ok := m.number("Value", body); ok {
			l.Store(m.text("Name", body), value)
		}
	case "VER":
		l.Firmware = cmp.Or(l.Firmware, m.text("FWS", body))
	case "MSG":
		switch line := strings.Join(strings.Fields(m.text("Message", body)), " "); {
		case firmwareLine.MatchString(line):
			l.Firmware = cmp.Or(l.Firmware, line)
		case boardLine.MatchString(line):
			l.Vehicle = cmp.Or(l.Vehicle, line)
		}
	case "GPS":
		if l.Started.IsZero() && m.clock != nil {
			l.noteFix(m, body)
		}
	}
}

// noteFix dates the log's first record by a GPS record.
func (l *Log) noteFix(m *message, body []byte) {
	week, _ := m.number("GWk", body)
	millis, _ := m.number("GMS", body)
	if m.member("Week") != nil {
		week, _ = m.number("Week", body)
		millis, _ = m.number("TimeMS", body)
	}
	const fix2D = 2 // the least status with which a receiver knows the time
	status, _ := m.number("Status", body)
	if early, _ := l.Align(nil); status >= fix2D && len(early) > 0 && m.stamp(body) != flight.NoStamp {
		l.SetStarted(int64(1e6*unixTime(week, millis)) - (m.stamp(body) - int64(early[0])))
	}
}

// unixTime converts GPS time, which counts from 6 January 1980 and has no leap seconds.
func unixTime(week, millis float64) float64 {
	seconds := 315964800 + 604800*week + millis/1000 - 15
	for _, leap := range []float64{1341100800, 1435708800, 1483228800} { // July 2012, July 2015, January 2017
		if seconds > leap {
			seconds--
		}
	}
	return seconds
}

func (m *message) number(name string, body []byte) (float64, bool) {
	if f := m.member(name); f != nil && f.Kind != flight.Text {
		return f.Value(body), true
	}
	return 0, false
}

func (m *message) text(name string, body []byte) string {
	if f := m.member(name); f != nil && f.Kind == flight.Text {
		return strings.ToValidUTF8(string(f.Text(body)), "?")
	}
	return ""
}
