package ingest

import (
	"errors"
	"math"
	"slices"
	"strconv"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// Select is for a table, or a topic, whose rows take turns among several instances, such as two sensors, which a column
// tells apart. If the given column is such a one, later Reads deliver only the rows in which it equals value, and Select
// reports true. The other rows are left out before stamps are compared, so instances may share their stamps. Columns on
// other clocks keep all their rows. In a topic, the column also needs a name such as "id" or "child_frame_id".
//
// If the column is an ordinary signal, such as a mode that lasts for many rows or is logged when it changes, Select
// changes nothing and reports false. A caller can therefore offer it every `column == value` that its rows must satisfy.
// For a text column, it takes the name that Match returns, and 1.
func (l *Log) Select(column string, value float64) (bool, error) {
	columns, err := l.resolve([]string{column})
	if err != nil {
		return false, locate(l.path, err)
	}
	// A topic that is logged when it changes takes turns too, so there only the name can tell.
	if l.isFlightLog() && !label.NamesInstance(l.view.columns[l.view.stored(columns[0])].Name) {
		return false, nil
	}
	turns, err := l.findTurns(columns[0], nil, nil)
	if err != nil {
		return false, locate(l.path, err)
	}
	if !turns.alternate() {
		return false, nil
	}
	l.view.selections = append(l.view.selections, selection{columns[0], value})
	return true, nil
}

const (
	// probeRows is how many rows show whether instances alternate.
	probeRows = 1 << 14
	// maxInstances is more than a bus has devices, and fewer than a measured signal has levels.
	maxInstances = 64
)

// turns counts how the values of a column follow each other.
type turns struct {
	rows, empty int // the latter have no value
	instances   []instance
	many        bool // more than maxInstances
	changes     int  // rows that differ from the one before
	collided    int  // those among them whose stamp is no later
	mixed       bool // some signal is filled in the rows of two instances
}

type instance struct {
	value         float64
	rows, repeats int // the latter follow a row of the same instance
}

// alternate reports whether the values take turns. One instance may be faster than all the rest and follow itself, but two
// values that both last are the levels of a signal, unless they change without time passing.
func (t *turns) alternate() bool {
	if t.many || 10*t.empty > t.rows || t.rows < 3*len(t.instances) || t.changes < 3 || 20*t.changes < t.rows {
		return false
	}
	lasting := 0
	for _, in := range t.instances {
		if 10*in.repeats > in.rows {
			lasting++
		}
	}
	return lasting <= 1 || 4*t.collided > t.changes
}

// findTurns reads the first rows of a column, as text if it is given a lexicon, beside some signals of the same clock.
func (l *Log) findTurns(column int, lexicon *source.Lexicon, signals []int) (*turns, error) {
	request := l.timing.request(l.view.stored(column))
	request.Columns, request.Lexicons, request.Workers = append([]int{column}, signals...), []*source.Lexicon{lexicon}, 1
	if lexicon == nil {
		request.Lexicons = nil
	}
	t := new(turns)
	owners := slices.Repeat([]int{-1}, len(signals))
	previous, previousStamp := -1, math.NaN()
	_, err := l.view.read(request, nil, func(rows *source.Rows) error {
		for i, value := range rows.Values[0] {
			if math.IsNaN(value) {
				t.empty++
				continue
			}
			stamp := math.NaN()
			if rows.Stamps != nil {
				stamp = rows.Stamps[i]
			}
			current := t.add(value, previous, stamp <= previousStamp)
			if t.many || t.rows == probeRows {
				return errEnough
			}
			for j, signal := range rows.Values[1:] {
				if !math.IsNaN(signal[i]) {
					t.mixed, owners[j] = t.mixed || owners[j] >= 0 && owners[j] != current, current
				}
			}
			previous, previousStamp = current, stamp
		}
		return nil
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return t, err
}

// add counts a row that follows one of the instance previous, and returns its own instance.
func (t *turns) add(value float64, previous int, collides bool) int {
	current := slices.IndexFunc(t.instances, func(in instance) bool { return in.value == value })
	if current < 0 {
		current, t.instances = len(t.instances), append(t.instances, instance{value: value})
		t.many = len(t.instances) > maxInstances
	}
	t.rows++
	t.instances[current].rows++
	switch {
	case current == previous:
		t.instances[current].repeats++
	case previous >= 0 && collides:
		t.changes, t.collided = t.changes+1, t.collided+1
	case previous >= 0:
		t.changes++
	}
	return current
}

// selections returns those that concern the clock of any of the given columns, other than their own.
func (l *Log) selections(columns []int) []selection {
	return slices.DeleteFunc(slices.Clone(l.view.selections), func(s selection) bool {
		return !slices.ContainsFunc(columns, func(column int) bool {
			return l.shareClock(column, s.column) && l.view.stored(column) != l.view.stored(s.column)
		})
	})
}

func (l *Log) shareClock(a, b int) bool {
	a, b = l.view.stored(a), l.view.stored(b)
	return l.view.columns[a].Topic == l.view.columns[b].Topic && l.timing.clockOf(a) == l.timing.clockOf(b)
}

// mixedInstances warns where the given columns are read across rows of several instances. Only a column whose name says so
// is taken for an instance here, since a heartbeat or a rolling counter takes turns too.
func (l *Log) mixedInstances(columns []int) (warnings []source.Warning, err error) {
	if l.format == "ulog" || l.format == "dataflash" { // their readers part the instances
		return nil, nil
	}
	const mostProbes = 8 // each reads the start of the log again
	probes := 0
	for candidate, c := range l.view.reader.Columns() {
		if !label.NamesInstance(c.Name) || !c.Numeric && !c.Text || probes == mostProbes {
			continue
		}
		signals := slices.DeleteFunc(slices.Clone(columns), func(column int) bool {
			return column == candidate || l.view.match(column) != nil || !l.shareClock(column, candidate)
		})
		if len(signals) == 0 || len(l.selections(signals)) > 0 {
			continue
		}
		probes++
		var lexicon *source.Lexicon
		if !c.Numeric {
			lexicon = &source.Lexicon{Room: maxInstances + 1}
		}
		t, err := l.findTurns(candidate, lexicon, signals)
		if _, undecodable := errors.AsType[*source.ColumnError](err); err != nil && !undecodable {
			return nil, err
		}
		if !t.alternate() || !t.mixed {
			continue
		}
		example := strconv.FormatFloat(t.instances[0].value, 'g', -1, 64)
		if lexicon != nil {
			example = strconv.Quote(lexicon.Texts[0])
		}
		warnings = append(warnings, source.Warningf(source.Clock, "the rows take turns among %d values of %q, as if of several sensors, and were read as one; keep one, as in `where: col(%[2]q) == %s`",
			len(t.instances), c.Name, example))
	}
	return warnings, nil
}
