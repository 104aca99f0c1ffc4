package label

import (
	"slices"
	"strings"
)

// TimeUnit is a unit of time: Ticks of it last Seconds. One of the two is 1, so that a conversion rounds only once.
type TimeUnit struct {
	Name           string
	Ticks, Seconds int64
}

// The units that formats fix.
var (
	Second      = TimeUnit{"s", 1, 1}
	Millisecond = TimeUnit{"ms", 1e3, 1}
	Microsecond = TimeUnit{"us", 1e6, 1}
	Nanosecond  = TimeUnit{"ns", 1e9, 1}
)

var timeUnits = func() map[string]TimeUnit {
	units := map[string]TimeUnit{}
	for unit, spellings := range map[TimeUnit]string{
		Second:           "s sec secs second seconds sek sekunde sekunden seg segundos secondes с сек 秒",
		Millisecond:      "ms msec msecs milli millis millisec millisecs millisecond milliseconds millisekunden мс 毫秒",
		Microsecond:      "us µs μs usec usecs µsec μsec micro micros microsec microsecs microsecond microseconds мкс",
		Nanosecond:       "ns nsec nsecs nano nanos nanosec nanosecs nanosecond nanoseconds",
		{"min", 1, 60}:   "min mins minute minutes minuten",
		{"h", 1, 3600}:   "h hr hrs hour hours stunden",
		{"d", 1, 86_400}: "d day days",
	} {
		for spelling := range strings.FieldsSeq(spellings) {
			units[spelling] = unit
		}
	}
	return units
}()

// ParseTimeUnit understands the usual spellings of a unit of time.
func ParseTimeUnit(text string) (TimeUnit, bool) {
	unit, ok := timeUnits[strings.TrimPrefix(strings.ToLower(strings.Trim(text, " .")), "in ")]
	return unit, ok
}

func isTimeUnit(text string) bool {
	_, ok := ParseTimeUnit(text)
	return ok
}

// Of returns the seconds that so many of the unit last.
func (u TimeUnit) Of(count float64) float64 { return count * float64(u.Seconds) / float64(u.Ticks) }

// ToSeconds converts values in place.
func (u TimeUnit) ToSeconds(values []float64) {
	if u.Ticks == u.Seconds {
		return
	}
	ticks, seconds := float64(u.Ticks), float64(u.Seconds)
	for i, v := range values {
		values[i] = v * seconds / ticks
	}
}

var commonUnits = strings.Fields(`- 1 % m cm mm um µm km in ft g G kg N kN mN Nm V mV A mA W kW J Hz kHz Pa hPa kPa MPa bar psi K C F
	°C °F degC ° deg rad rpm RPM rev Ohm ohm Ω T uT µT dB l L Volt volt volts Volts counts ticks
VOLT Ampere Amp Amps Watt Sequence TS RN`)

// AsUnit returns a cell of a units row without its brackets, and whether it is recognisably a unit.
func AsUnit(text string) (unit string, known bool) {
	if n := len(text); n >= 2 && (text[0] == '(' && text[n-1] == ')' || text[0] == '[' && text[n-1] == ']') {
		return strings.TrimSpace(text[1 : n-1]), true
	}
	first := text
	if i := strings.IndexAny(text, "/*·^²³ "); i > 0 {
		first = text[:i]
	}
	return text, isTimeUnit(first) || slices.Contains(commonUnits, first)
}
