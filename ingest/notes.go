package ingest

import (
	"math"
	"time"

	"apefit/ingest/internal/source"
)

// Value is a number that a log stores once: a PX4 or ArduPilot parameter, or a scalar in a MATLAB file.
type Value struct {
	Name    string  `json:"name"`
	Value   float64 `json:"value"`   // the first in the log; always finite
	Changes bool    `json:"changes"` // a later record gives it another value
}

// Values returns the log's stored values, in the file's order. Open has already gathered them.
func (l *Log) Values() ([]Value, error) {
	var values []Value
	for _, v := range l.notes().Values {
		values = append(values, Value(v))
	}
	return values, nil
}

// Info says when and on what a log was recorded. What the log does not say is zero.
type Info struct {
	Started  time.Time `json:"started,omitzero"`   // in UTC, as far as the log's clock or its GPS knows
	Vehicle  string    `json:"vehicle,omitempty"`  // the autopilot's board and serial number
	Firmware string    `json:"firmware,omitempty"` // its name, version and commit
}

// Info returns what Open found. It reads nothing.
func (l *Log) Info() Info {
	notes := *l.notes()
	if source.IsDate(l.timing.start) {
		notes.SetStarted(int64(math.Round(1e6 * l.timing.start)))
	}
	return Info{notes.Started, notes.Vehicle, notes.Firmware}
}

func (l *Log) notes() *source.Notes {
	if annotated, ok := l.view.reader.(source.Annotated); ok {
		return annotated.Annotations()
	}
	return new(source.Notes)
}
