package cell

import (
	"bytes"
	"fmt"
	"math"

	"apefit/ingest/internal/source"
)

// Times is the way in which one column writes its times.
type Times struct {
	form       TimeForm
	order      DateOrder
	fractional bool
	guess      string
}

// InferTimes finds the way in which most of the given cells write a time, and how many do.
// An empty order is inferred too: the one that reads the most dates, and then the one that keeps them closest together.
func InferTimes(cells [][]byte, order DateOrder) (times Times, count int) {
	if order != "" || len(cells) == 0 {
		times, count, _ = tryOrder(cells, order)
		return times, count
	}
	orders := []DateOrder{"dmy", "mdy", "ymd"}
	if bytes.IndexByte(cells[0], '/') >= 0 {
		orders[0], orders[1] = "mdy", "dmy"
	}
	var best span
	for _, order := range orders {
		other, n, spread := tryOrder(cells, order)
		switch {
		case n > count || n == count && spread.length() < best.length():
			times, count, best = other, n, spread
		case n == count && n > 0 && spread != best && spread.length() == best.length() && !dotted(cells[0]):
			times.guess = fmt.Sprintf("dates such as %q were read in the order %s; `csv: {date_order: dmy}`, mdy or ymd settles it", cells[0], times.order)
		}
	}
	return times, count
}

// dotted reports whether a date is written as 01.03.2024, which nobody writes month first.
func dotted(text []byte) bool {
	rest := bytes.TrimLeft(text, "0123456789")
	return len(rest) > 0 && rest[0] == '.'
}

type span struct{ low, high float64 }

func (s span) length() float64 { return math.Round(s.high - s.low) }

func tryOrder(cells [][]byte, order DateOrder) (times Times, count int, spread span) {
	times.order, spread = order, span{math.Inf(1), math.Inf(-1)}
	var counts [Duration + 1]int
	for _, text := range cells {
		v, form := Time(text, order, 0)
		if form == NoTime {
			continue
		}
		counts[form]++
		if counts[form] > count {
			times.form, count = form, counts[form]
		}
		times.fractional = times.fractional || bytes.ContainsAny(text, ".,")
		spread = span{min(spread.low, v), max(spread.high, v)}
	}
	return times, count, spread
}

// Read returns a trimmed cell's seconds, less offset.
func (t *Times) Read(text []byte, offset int64) (float64, bool) {
	v, form := Time(text, t.order, offset)
	if t.form == Timestamp || t.form == TwoPart && !t.fractional {
		return v, form == t.form
	}
	// A stopwatch gains fields as it runs: 59:59.9, 1:00:00.0, "1 day, 0:00:00".
	return v, form != NoTime && form != Timestamp
}

// Describe fills in what the form says about a column.
func (t *Times) Describe(c *source.Column) {
	c.Numeric, c.Text, c.Guess = true, false, t.guess
	switch {
	case t.form == Timestamp:
		c.Type = "timestamp"
	case t.form == Duration:
		c.Type = "duration"
	case t.form == TimeOfDay:
		c.Type, c.Period = "time", 86400
	case t.fractional:
		c.Type, c.Period = "time", 3600
	default:
		// 12:30 is 750 of a unit that the spec has to name.
		c.Type, c.Unit = "time", ""
		return
	}
	c.Temporal, c.Unit = true, "s"
}
