package csv

import (
	"bytes"
	"slices"
	"strings"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

const (
	labVIEWMark  = "LabVIEW Measurement"
	labVIEWClock = "X_Value"
)

// declaredHeaderRow returns the line of the names in a format that fixes it, or 0.
func declaredHeaderRow(text []byte, newline byte) int {
	switch {
	case bytes.HasPrefix(bytes.TrimPrefix(text, []byte(`"`)), []byte("TOA5")): // Campbell Scientific's loggers
		return 2
	case bytes.HasPrefix(text, []byte(labVIEWMark)):
		if at := bytes.Index(text, []byte(string(newline)+labVIEWClock)); at >= 0 {
			return 2 + bytes.Count(text[:at], []byte{newline})
		}
	}
	return 0
}

// readLabVIEW takes the settings above the names of a LabVIEW measurement file. Each is a key and a value for every channel.
func (l *layout) readLabVIEW(above []record) {
	settings := map[string][]string{}
	for _, r := range above {
		var values []string
		for _, field := range r.fields[1:] {
			if len(field) > 0 {
				values = append(values, string(field))
			}
		}
		settings[string(r.fields[0])] = slices.Compact(values)
	}
	only := func(key string) string {
		if len(settings[key]) != 1 {
			return ""
		}
		return settings[key][0]
	}
	if only("Multi_Headings") == "Yes" {
		l.settingKeys = settings
	}
	if only("X_Dimension") != "Time" {
		return
	}
	l.units = make([]string, len(l.names))
	for j, name := range l.names {
		if name == labVIEWClock {
			l.units[j] = "s"
		}
	}
	if len(l.sample[0].fields[0]) == 0 && l.settingKeys == nil {
		l.pace = source.Pace{Start: settingNumber(only("X0")), Interval: settingNumber(only("Delta_X")), Column: labVIEWClock}
	}
}

// settingNumber returns 0 for text that is no number.
func settingNumber(text string) float64 {
	v, _ := cell.Number([]byte(strings.ReplaceAll(strings.TrimSpace(text), ",", ".")), '.', false, 0)
	return v
}

// cutSettings removes the settings that follow the names on the header's line, over no data. Each is written "tInc = 1e-6",
// has its value in the row below, as Rigol's oscilloscopes write, or comes after an empty cell.
func (l *layout) cutSettings(below []record) {
	filled := 0
	for _, r := range l.sample {
		filled = max(filled, filledWidth(r.fields))
	}
	if filled == 0 || filled >= len(l.names) {
		return
	}
	var pace source.Pace
	apart := l.names[filled] == ""
	for j := filled; j < len(l.names); j++ {
		key, value, isSetting := strings.Cut(l.names[j], "=")
		if !isSetting && len(below) > 0 {
			value = string(fieldAt(below[0].fields, j))
			isSetting = classify([]byte(value)) == number
		}
		if !isSetting && !apart && key != "" {
			return
		}
		switch strings.ToLower(strings.TrimSpace(key)) {
		case "start", "t0":
			pace.Start = settingNumber(value)
		case "increment", "tinc":
			pace.Interval = settingNumber(value)
		}
	}
	if pace.Interval == 0 && !slices.ContainsFunc(l.names[filled:], func(name string) bool { return name != "" }) {
		return
	}
	l.names = l.names[:filled]
	if len(l.units) > 0 && l.units[0] == "Sequence" {
		pace.Column, pace.Counts = l.names[0], true
	}
	if pace.Column != "" || !slices.ContainsFunc(l.names, label.MentionsTime) && !slices.ContainsFunc(l.names, label.IsClock) {
		l.pace = pace
	}
}

// Pace returns the clock that the settings give.
func (t *Table) Pace() source.Pace { return t.pace }

// takeUnitsBeside gives a table with no header the units that each of its rows spells out, as in "0.02,s,1.5,V".
func (l *layout) takeUnitsBeside(s *shape) {
	l.units = make([]string, len(s.constant))
	for j := 1; j < len(s.constant); j++ {
		if unit, known := label.AsUnit(string(s.constant[j])); known && s.valued[j-1] {
			l.units[j-1] = unit
		}
	}
}
