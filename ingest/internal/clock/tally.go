package clock

import (
	"fmt"
	"strings"

	"apefit/ingest/internal/source"
)

// Tally counts what a Sorter did.
type Tally struct {
	rows                             int // those with a stamp
	unstamped, repeated, wild, moved int
	restarts                         int
	overlapped                       int        // rows dropped after steps back that could not begin a run
	firstRestart                     [2]float64 // from, to
}

// Disorder returns an error if so many stamps were out of order that they are no clock. It calls them subject.
func (t *Tally) Disorder(subject string) error {
	if t.rows >= lasting && (t.wild > 2 && 4*t.wild > t.rows || 5*(t.wild+t.moved) > 3*t.rows || t.restarts > 4 && t.restarts*lasting > t.rows) {
		return fmt.Errorf("%s is mostly out of order (%d of %d rows)", subject, t.wild+t.moved+t.restarts, t.rows)
	}
	return nil
}

// MostlyRepeats reports whether the clock is too coarse for the rows.
func (t *Tally) MostlyRepeats() bool { return 2*t.repeated > t.rows }

// Warnings says what was done to the clock that it calls subject, and whose stamps count from origin.
func (t *Tally) Warnings(subject string, origin float64) []source.Warning {
	var done []string
	for _, kind := range []struct {
		count  int
		format string
	}{
		{t.unstamped, "dropped %s with no stamp"},
		{t.repeated, "dropped %s with a repeated stamp, keeping the first"},
		{t.wild, "dropped %s with a stamp far out of line"},
		{t.moved, "put %s back in order"},
	} {
		if kind.count > 0 {
			done = append(done, fmt.Sprintf(kind.format, source.Count(kind.count, "row")))
		}
	}
	var warnings []source.Warning
	if done != nil {
		warnings = append(warnings, source.Warningf(source.DroppedRows, "%s: %s (of %d)", subject, strings.Join(done, "; "), t.rows+t.unstamped))
	}
	switch from, to := origin+t.firstRestart[0], origin+t.firstRestart[1]; {
	case t.overlapped > 0:
		warnings = append(warnings, source.Warningf(source.Clock, "%s: dropped %s (of %d) until it caught up, having stepped back %s while the log ran on, first from %.13g s to %.13g s; "+
			"if the later stamps are wrong, the topic is out of step with the others from there", subject, source.Count(t.overlapped, "row"), t.rows, source.Count(t.restarts, "time"), from, to))
	case t.restarts > 0:
		warnings = append(warnings, RestartWarning(subject, t.restarts, from, to))
	}
	return warnings
}

// Restarts returns how often the clock has stepped back for good.
func (t *Tally) Restarts() int { return t.restarts }

// RestartWarning says that the clock that it calls subject restarts, first between the given seconds.
func RestartWarning(subject string, count int, from, to float64) source.Warning {
	return source.Warningf(source.Clock, "%s restarts %s, first from %.13g s to %.13g s; each restart begins a new segment", subject, source.Count(count, "time"), from, to)
}
