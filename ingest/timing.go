package ingest

import (
	"cmp"
	"math"
	"slices"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// timing is how a log's rows get their times. With neither a unit nor a rate, they have none.
type timing struct {
	column int   // the main clock of a table, or source.NoClock
	clocks []int // in a table with several, that of each column
	rivals []int // columns that may be the clocks of those after them, but were not taken to be
	unit   label.TimeUnit
	rate   float64
	tick   float64 // the seconds in one count since start, if the clock is a counter
	start  float64 // the first time, in seconds
	offset int64   // the origin, in the clock's unit
	remark string  // a doubt about the unit
}

// unassigned is the clock of a column that none of a table's clocks times.
const unassigned = -2

func untimed() *timing { return &timing{column: source.NoClock} }

// isStamped reports whether rows come with stamps, rather than being counted.
func (t *timing) isStamped() bool { return t.unit.Ticks != 0 }

func (t *timing) origin() float64 {
	if t.offset == 0 {
		return 0
	}
	return float64(t.offset/t.unit.Ticks) * float64(t.unit.Seconds)
}

func (t *timing) clockOf(column int) int {
	if t.clocks == nil {
		return t.column
	}
	return t.clocks[column]
}

// request starts a request for a column and others of its clock.
func (t *timing) request(column int) source.Request {
	return source.Request{Clock: max(t.clockOf(column), source.NoClock), Offset: t.offset}
}

// chooseTiming gives an untimed log its clocks.
func (l *Log) chooseTiming(options Options) error {
	switch reader := l.view.reader.(type) {
	case source.FlightLog:
		l.align(source.Positions(len(reader.Columns())))
	case source.Table:
		t, err := timeTable(reader, options)
		if err != nil {
			return err
		}
		if parts, ok := reader.(source.Parted); ok && t.isStamped() {
			if err := parts.SortBy(t.column); err != nil {
				return err
			}
			sample, err := reader.Sample(t.column) // now of the earliest part
			if err != nil {
				return err
			}
			t.setOrigin(sample, t.unit)
		}
		l.timing = t
	}
	return nil
}

// align has a flight log count from a moment that suits the given columns.
func (l *Log) align(columns []int) {
	flight, ok := l.view.reader.(source.FlightLog)
	if !ok {
		return
	}
	stored := make([]int, len(columns))
	for i, column := range columns {
		stored[i] = l.view.stored(column)
	}
	l.timing.setOrigin(flight.Align(stored))
}

func timeTable(table source.Table, options Options) (*timing, error) {
	if options.Rate > 0 {
		return &timing{column: source.NoClock, rate: options.Rate}, nil
	}
	s := &clockSearch{table: table, columns: table.Columns(), options: options, samples: map[int][]float64{}}
	if paced, ok := table.(source.Paced); ok {
		p := paced.Pace()
		if p.Interval > 0 && (options.TimeColumn == "" || options.TimeUnit == "" && options.TimeColumn == p.Column) {
			return pacedTiming(p), nil
		}
	}
	t, err := s.choose()
	return t, cmp.Or(s.err, err)
}

func pacedTiming(p source.Pace) *timing {
	if p.Counts {
		return &timing{column: 0, unit: label.Second, tick: p.Interval, start: p.Start}
	}
	return &timing{column: source.NoClock, rate: 1 / p.Interval, start: p.Start}
}

// toSeconds converts stamps in place.
func (t *timing) toSeconds(stamps []float64) {
	t.unit.ToSeconds(stamps)
	for i := 0; t.tick != 0 && i < len(stamps); i++ {
		stamps[i] = t.start + t.tick*stamps[i]
	}
}

func (s *clockSearch) choose() (*timing, error) {
	candidates, err := s.candidates()
	if err != nil {
		return nil, err
	}
	t := &timing{column: candidates[0]}
	t.clocks = s.assign(t.column)
	if len(candidates) > 1 && slices.ContainsFunc(candidates, func(clock int) bool { return !timesAnother(t.clocks, clock) }) {
		return nil, severalClocks(s.columns, candidates)
	}
	if t.clocks == nil {
		t.rivals = s.rivals(t.column)
	}
	unit, remark, err := chooseUnit(s.columns[t.column], s.sample(t.column), s.options.TimeUnit)
	if err != nil {
		return nil, err
	}
	t.remark = remark
	t.setOrigin(s.sample(t.column), unit)
	return t, nil
}

// setOrigin takes a clock's first stamps. If they are too large for float64 to resolve well, the origin is their whole second.
func (t *timing) setOrigin(sample []float64, unit label.TimeUnit) {
	t.unit, t.start, t.offset = unit, 0, 0
	if len(sample) == 0 {
		return
	}
	large := 1e6 * float64(unit.Ticks) / float64(unit.Seconds)
	first := sample[0]
	if early := median(sample[:min(len(sample), 9)]); !(math.Abs(first-early) < large/10) {
		first = early
	}
	t.start = unit.Of(first)
	if large < math.Abs(first) && math.Abs(first) < 9e18 {
		t.offset = int64(math.Floor(first/float64(unit.Ticks))) * unit.Ticks
	}
}
