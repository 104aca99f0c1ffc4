package ingest

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

const (
	year = 365.25 * 86400
	// aeon is further from zero, in seconds, than any calendar's clock stands today.
	aeon = 10_000 * year
	// A clock that has counted ns or µs since power-on passes through the sizes of Unix time in coarser units, but read so,
	// its rows lie a thousand or a million times too far apart. Rows further apart than surePace seconds are therefore
	// warned of, and beyond slowestPace the size tells nothing.
	surePace, slowestPace = 0.5, 60
)

// chooseUnit returns the unit of a clock, and a remark for the user if that rests on a doubt.
func chooseUnit(c source.Column, sample []float64, given string) (unit label.TimeUnit, remark string, err error) {
	if c.Temporal {
		return label.Second, "", nil
	}
	cure := fmt.Sprintf("say which with `time: {column: %q, unit: UNIT}` (s, ms, us, ns, min or h)", c.Name)
	size, step := typical(sample)
	unix, isUnix := unixUnit(size, step)
	if stated := cmp.Or(given, c.Unit, label.UnitSuffix(c.Name)); stated != "" {
		unit, ok := label.ParseTimeUnit(stated)
		switch {
		case !ok:
			return unit, "", source.Unsettledf("the clock %q is in %q, which is no unit of time that apefit knows; %s", c.Name, stated, cure)
		case math.Abs(unit.Of(size)) < aeon:
			return unit, "", nil
		}
		remark = fmt.Sprintf("in the stated unit, %s, the clock %q stands at %.2g years", unit.Name, c.Name, unit.Of(size)/year)
		if isUnix {
			return unix, fmt.Sprintf("%s; it was read as Unix time in %s, as its size shows; correct `time: {unit: …}`", remark, unix.Name), nil
		}
		return unit, remark + "; a wrong unit scales every result, so check `time: {unit: …}`", nil
	}
	if isUnix {
		if unix != label.Nanosecond && unix.Of(step) > surePace {
			remark = fmt.Sprintf("the clock %q gives no unit, and by its size was read as Unix time in %s, with rows %.3g s apart; if it counts finer units since power-on, %s", c.Name, unix.Name, unix.Of(step), cure)
		}
		return unix, remark, nil
	}
	if step > 0 {
		cure += fmt.Sprintf("; its rows are %.6g units apart", step)
	}
	switch {
	case len(sample) > 0 && allWhole(sample):
		err = source.Unsettledf("the clock %q holds whole numbers and gives no unit, and a guess would scale every result; %s", c.Name, cure)
	case isDayCount(sample):
		err = source.Unsettledf("the clock %q gives no unit and looks like a spreadsheet's count of days; say which with `time: {column: %[1]q, unit: d}` or `unit: s`", c.Name)
	case size > 1e11: // as seconds, a date thousands of years away
		err = source.Unsettledf("the clock %q is too large to be in seconds and gives no unit; %s", c.Name, cure)
	}
	return label.Second, "", err
}

// unixUnit returns the unit, finer than a second, in which a clock of the given size and step is Unix time.
func unixUnit(size, step float64) (label.TimeUnit, bool) {
	for _, unit := range []label.TimeUnit{label.Millisecond, label.Microsecond, label.Nanosecond} {
		if source.IsDate(unit.Of(size)) && (unit == label.Nanosecond || unit.Of(step) <= slowestPace) {
			return unit, true
		}
	}
	return label.TimeUnit{}, false
}

// typical returns the median of a sample, and that of its steps up. Either is 0 if there is none.
func typical(sample []float64) (size, step float64) {
	steps := make([]float64, 0, len(sample))
	for i := 1; i < len(sample); i++ {
		if sample[i] > sample[i-1] {
			steps = append(steps, sample[i]-sample[i-1])
		}
	}
	return median(sample), median(steps)
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[(len(values)-1)/2]
}

func allWhole(sample []float64) bool {
	return !slices.ContainsFunc(sample, func(t float64) bool { return t != math.Trunc(t) })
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
