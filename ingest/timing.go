package ingest

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
	"apefit/internal/suggest"
)

// timing is how a log's rows get their times. With neither a unit nor a rate, they have none.
type timing struct {
	column int // of a table, or source.NoClock
	unit   label.TimeUnit
	rate   float64
	offset int64 // the origin, in the clock's unit
}

var untimed = timing{column: source.NoClock}

func (t *timing) origin() float64 {
	if t.offset == 0 {
		return 0
	}
	return float64(t.offset/t.unit.Ticks) * float64(t.unit.Seconds)
}

func chooseTiming(reader source.Reader, options Options) (timing, error) {
	if flight, ok := reader.(source.FlightLog); ok {
		return timing{column: source.NoClock, unit: label.Microsecond, offset: chooseOffset(flight.Sample(), label.Microsecond)}, nil
	}
	if options.Rate > 0 {
		return timing{column: source.NoClock, rate: options.Rate}, nil
	}
	table := reader.(source.Table)
	column, err := chooseClock(table, options.TimeColumn)
	if err != nil {
		return untimed, err
	}
	sample, err := table.Sample(column)
	if err != nil {
		return untimed, err
	}
	unit, err := chooseUnit(table.Columns()[column], sample, options.TimeUnit)
	if err != nil {
		return untimed, err
	}
	return timing{column: column, unit: unit, offset: chooseOffset(sample, unit)}, nil
}

const clockCure = "name it with `time: NAME`, or give the sampling rate with `time: {rate: 100}`"

func chooseClock(table source.Table, name string) (int, error) {
	columns := table.Columns()
	if name != "" {
		return findClock(columns, name)
	}
	var passedOver []int
	for _, qualifies := range []func(source.Column) bool{
		func(c source.Column) bool { return label.IsClock(c.Name) },
		func(c source.Column) bool { return c.Temporal },
		func(c source.Column) bool { return label.MentionsTime(c.Name) },
	} {
		candidates := columnsWhere(columns, func(c source.Column) bool { return c.Numeric && qualifies(c) })
		// A lone "t" is the clock even if it is in disorder, which Read then reports. A lone "T" may be a temperature.
		if len(candidates) == 1 && isSurelyTime(columns[candidates[0]]) && passedOver == nil {
			return candidates[0], nil
		}
		var rising []int
		for _, i := range candidates {
			sample, err := table.Sample(i)
			if err != nil {
				return 0, err
			}
			if rises(sample) {
				rising = append(rising, i)
			} else if !slices.Contains(passedOver, i) {
				passedOver = append(passedOver, i)
			}
		}
		if len(rising) > 1 {
			return 0, source.Unsettledf("several columns could be the clock: %s; choose one with `time: NAME`", listColumns(columns, rising))
		} else if len(rising) == 1 {
			return rising[0], nil
		}
	}
	if passedOver != nil {
		return 0, source.Unsettledf("no column is plainly the clock, since the values of %s do not rise; %s", listColumns(columns, passedOver), clockCure)
	}
	if text := columnsWhere(columns, func(c source.Column) bool { return label.IsClock(c.Name) }); text != nil {
		return 0, unreadableClock(columns[text[0]])
	}
	return 0, source.Unsettledf("no column is plainly the clock among %s; %s", listColumns(columns, source.Positions(len(columns))), clockCure)
}

func isSurelyTime(c source.Column) bool {
	stem, _ := label.Split(c.Name)
	_, timed := label.ParseTimeUnit(c.Unit)
	return label.IsClock(c.Name) && (timed || !strings.HasPrefix(stem, "T") || len(stem) > 3)
}

// rises reports whether most of the steps that a sample takes go up.
func rises(sample []float64) bool {
	up, down := 0, 0
	for i := 1; i < len(sample); i++ {
		if sample[i] > sample[i-1] {
			up++
		} else if sample[i] < sample[i-1] {
			down++
		}
	}
	return len(sample) == 1 || up > 4*down
}

func findClock(columns []source.Column, name string) (int, error) {
	matches := columnsWhere(columns, func(c source.Column) bool { return c.Name == name })
	if folded := label.Fold(name); matches == nil {
		matches = columnsWhere(columns, func(c source.Column) bool { return label.Fold(c.Name) == folded })
	}
	switch {
	case len(matches) == 0:
		return 0, source.Unsettledf("`time` names the column %q, which the log does not have; %s", name, nearest(columns, name))
	case len(matches) > 1:
		return 0, source.Unsettledf("`time: %s` could mean %s; write the name exactly", name, listColumns(columns, matches))
	case !columns[matches[0]].Numeric:
		return 0, unreadableClock(columns[matches[0]])
	}
	return matches[0], nil
}

func unreadableClock(c source.Column) error {
	return source.Unsettledf("column %q holds %s, not numbers or times such as 2024-03-01 12:00:00.5; name another clock with `time: NAME`, or use `time: {rate: 100}`", c.Name, c.Type)
}

func chooseUnit(c source.Column, sample []float64, given string) (label.TimeUnit, error) {
	if c.Temporal {
		return label.Second, nil
	}
	cure := fmt.Sprintf("say which with `time: {column: %q, unit: ms}` (s, ms, us, ns, min or h)", c.Name)
	if stated := cmp.Or(given, c.Unit, label.UnitSuffix(c.Name)); stated != "" {
		unit, ok := label.ParseTimeUnit(stated)
		if !ok {
			return unit, source.Unsettledf("the clock %q is in %q, which is no unit of time that apefit knows; %s", c.Name, stated, cure)
		}
		return unit, nil
	}
	if len(sample) > 0 && !slices.ContainsFunc(sample, func(t float64) bool { return t != math.Trunc(t) }) {
		return label.Second, source.Unsettledf("the clock %q holds whole numbers and gives no unit, and a guess would scale every result; %s", c.Name, cure)
	}
	if isDayCount(sample) {
		return label.Second, source.Unsettledf("the clock %q gives no unit and looks like a spreadsheet's count of days; say which with `time: {column: %[1]q, unit: d}` or `unit: s`", c.Name)
	}
	// As seconds, this would be a date thousands of years away.
	if len(sample) > 0 && sample[len(sample)/2] > 1e11 {
		return label.Second, source.Unsettledf("the clock %q is too large to be in seconds and gives no unit; %s", c.Name, cure)
	}
	return label.Second, nil
}

// isDayCount recognises dates from 1970 to 2100 as Excel and MATLAB store them, with less than a minute or so between rows.
func isDayCount(sample []float64) bool {
	n := len(sample)
	if n < 2 {
		return false
	}
	first, step := sample[0], (sample[n-1]-sample[0])/float64(n-1)
	return (25569 <= first && first < 73051 || 719529 <= first && first < 767011) && 0 < step && step < 9e-4
}

// chooseOffset returns the whole second in which a clock starts, in its own unit, if it is too large for float64 to resolve well.
func chooseOffset(sample []float64, unit label.TimeUnit) int64 {
	if len(sample) == 0 {
		return 0
	}
	large := 1e6 * float64(unit.Ticks) / float64(unit.Seconds)
	first := sample[0]
	early := slices.Sorted(slices.Values(sample[:min(len(sample), 9)]))
	if median := early[(len(early)-1)/2]; !(math.Abs(first-median) < large/10) {
		first = median
	}
	if !(large < math.Abs(first) && math.Abs(first) < 9e18) {
		return 0
	}
	return int64(math.Floor(first/float64(unit.Ticks))) * unit.Ticks
}

func columnsWhere(columns []source.Column, test func(source.Column) bool) (indices []int) {
	for i, c := range columns {
		if test(c) {
			indices = append(indices, i)
		}
	}
	return indices
}

func listColumns(columns []source.Column, indices []int) string {
	const most = 12
	var names []string
	for _, i := range indices[:min(len(indices), most)] {
		names = append(names, fmt.Sprintf("%.60q", columns[i].Name))
	}
	if len(indices) > most {
		names = append(names, fmt.Sprintf("and %d more", len(indices)-most))
	}
	return strings.Join(names, ", ")
}

// nearest helps with a name that matches no column.
func nearest(columns []source.Column, name string) string {
	known := make([]string, len(columns))
	for i, c := range columns {
		known[i] = c.Name
	}
	var near []int
	for _, other := range suggest.Nearest(name, known, 3) {
		near = append(near, slices.Index(known, other))
	}
	if near == nil {
		return "its columns are " + listColumns(columns, source.Positions(len(columns)))
	}
	return "did you mean " + listColumns(columns, near) + "?"
}
