package source

import (
	"time"

	"apefit/internal/numeric"
)

// MaxValues is the most stored values that are kept of a log. An autopilot has a few thousand parameters.
const MaxValues = 65536

// Value is a number that a log stores once rather than as a signal.
type Value struct {
	Name    string
	Value   float64
	Changes bool
}

// Notes is what a log says beside its signals.
type Notes struct {
	Started           time.Time
	Vehicle, Firmware string
	Values            []Value
	places            map[string]int
}

// Annotated is a Reader whose format has Notes. They are complete once it is open.
type Annotated interface{ Annotations() *Notes }

// Annotations makes a Reader that embeds Notes an Annotated.
func (n *Notes) Annotations() *Notes { return n }

// Store keeps the first finite value of each name, and notes whether a later one differs.
func (n *Notes) Store(name string, value float64) {
	if i, known := n.places[name]; known {
		n.Values[i].Changes = n.Values[i].Changes || value != n.Values[i].Value
		return
	}
	if name == "" || !numeric.Finite(value) || len(n.Values) == MaxValues {
		return
	}
	if n.places == nil {
		n.places = map[string]int{}
	}
	n.places[name], n.Values = len(n.Values), append(n.Values, Value{Name: name, Value: value})
}

// IsDate reports whether so many seconds since 1970 fall between 2001 and 2100.
// A clock that counts from power-on, or that was never set, does not reach there.
func IsDate(seconds float64) bool { return 1e9 <= seconds && seconds < 4.1e9 }

// SetStarted takes the Unix time of the log's start in µs, unless it has one or this is no date.
func (n *Notes) SetStarted(micros int64) {
	if n.Started.IsZero() && IsDate(float64(micros)/1e6) {
		n.Started = time.UnixMicro(micros).UTC()
	}
}
