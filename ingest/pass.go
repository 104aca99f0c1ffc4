package ingest

import (
	"cmp"
	"fmt"
	"slices"

	"apefit/ingest/internal/clock"
	"apefit/ingest/internal/source"
)

// pass is one reading of some columns. It gives the reader's rows their times and puts them in order.
type pass struct {
	*Log
	columns  []int
	each     func(*Chunk) error
	summary  *Summary
	disorder []error // one for each clock that is mostly out of order
}

func (l *Log) newPass(columns []int, each func(*Chunk) error) *pass {
	return &pass{Log: l, columns: columns, each: each, summary: &Summary{Origin: l.timing.origin()}}
}

// sweep is one request to the reader: all of a pass for a flight log, and the columns of one clock for a table.
type sweep struct {
	*pass
	request   source.Request
	positions []int           // of the request's columns in the pass
	sorters   []*clock.Sorter // at the position in the request of each topic's first column
	unwrap    clock.Unwrapper
	counted   []float64 // stamps made from the rate
	rows      int
}

func (p *pass) run() (*Summary, error) {
	sweeps, err := p.plan()
	if err != nil {
		return nil, err
	}
	for _, s := range sweeps {
		if err := s.run(); err != nil {
			return nil, err
		}
		p.compare(sweeps[0], s)
	}
	if p.timing.remark != "" && sweeps != nil {
		p.summary.warn(source.Warning{Code: source.Clock, Message: p.timing.remark})
	}
	slices.SortFunc(p.summary.Dropouts, func(a, b [2]float64) int { return slices.Compare(a[:], b[:]) })
	return p.summary, nil
}

func (p *pass) plan() (sweeps []*sweep, err error) {
	for position, column := range p.columns {
		if p.timing.clockOf(p.view.stored(column)) == unassigned {
			return nil, source.Unsettledf("column %q has no clock: it differs in length from %q, or several would fit; %s",
				p.view.columns[column].Name, p.view.columns[p.timing.column].Name, clockCure)
		}
		i := slices.IndexFunc(sweeps, func(s *sweep) bool { return p.isFlightLog() || p.shareClock(s.request.Columns[0], column) })
		if i < 0 {
			i, sweeps = len(sweeps), append(sweeps, &sweep{pass: p, request: p.timing.request(p.view.stored(column))})
		}
		s := sweeps[i]
		s.request.Columns, s.positions = append(s.request.Columns, column), append(s.positions, position)
	}
	return sweeps, nil
}

func (l *Log) isFlightLog() bool {
	_, ok := l.view.reader.(source.FlightLog)
	return ok
}

// compare warns if the rows of two sweeps of a table may not belong together.
func (p *pass) compare(a, b *sweep) {
	name := func(s *sweep) string { return p.view.columns[s.request.Columns[0]].Name }
	switch {
	case p.timing.rate > 0 && a.rows != b.rows:
		p.summary.warn(source.Warningf(source.Clock, "%q has %s and %q has %d; they were taken to start together, at the same rate", name(a), source.Count(a.rows, "row"), name(b), b.rows))
	case a.sorters[0] != nil && b.sorters[0] != nil && a.sorters[0].Restarts() != b.sorters[0].Restarts():
		p.summary.warn(source.Warningf(source.Clock, "the clocks of %q and %q do not restart equally often; their segments were paired in order, and those left over are not used", name(a), name(b)))
	}
}

func (s *sweep) run() error {
	s.request.Workers, s.sorters = s.workers, make([]*clock.Sorter, len(s.positions))
	if s.request.Clock != source.NoClock {
		s.unwrap.Period = s.view.columns[s.request.Clock].Period
	}
	losses, err := s.view.read(s.request, s.selections(s.request.Columns), s.take)
	if err != nil {
		return err
	}
	s.summary.warn(losses.Warnings...)
	for i, sorter := range s.sorters {
		if sorter == nil {
			continue
		}
		if err := sorter.Flush(); err != nil {
			return err
		}
		s.summary.warn(s.review(&sorter.Tally, s.request.Columns[i])...)
	}
	for _, span := range losses.Dropouts {
		seconds := func(stamp int64) float64 { return s.timing.unit.Of(float64(stamp - s.timing.offset)) }
		s.summary.Dropouts = append(s.summary.Dropouts, [2]float64{seconds(span[0]), seconds(span[1])})
	}
	return nil
}

func (s *sweep) take(rows *source.Rows) error {
	if !s.timing.isStamped() {
		s.counted = slices.Grow(s.counted[:0], rows.Len)[:rows.Len]
		for i := range s.counted {
			s.counted[i] = s.timing.start + float64(s.rows+i)/cmp.Or(s.timing.rate, 1)
		}
		s.rows += rows.Len
		return s.each(&Chunk{Columns: s.positions, Time: s.counted, Values: rows.Values})
	}
	sorter := s.sorters[rows.Columns[0]]
	if sorter == nil {
		chunk := new(Chunk)
		for _, i := range rows.Columns {
			chunk.Columns = append(chunk.Columns, s.positions[i])
		}
		sorter = clock.NewSorter(len(rows.Columns), slices.Index(s.request.Columns, s.request.Clock), func(run int, time []float64, values [][]float64) error {
			chunk.Run, chunk.Time, chunk.Values = run, time, values
			return s.each(chunk)
		})
		s.sorters[rows.Columns[0]] = sorter
	}
	if s.isFlightLog() {
		if err := sorter.Follow(rows.Run); err != nil {
			return err
		}
	}
	s.timing.toSeconds(rows.Stamps)
	s.unwrap.Unwrap(rows.Stamps)
	return sorter.Add(rows.Stamps, rows.Values)
}

// review returns the warnings about the clock of the given column, and notes if it is in disorder.
func (s *sweep) review(tally *clock.Tally, column int) []source.Warning {
	if s.request.Clock == source.NoClock {
		subject := "the clock of " + s.view.columns[column].Topic
		if err := tally.Disorder(subject); err != nil {
			s.disorder = append(s.disorder, fmt.Errorf("%w; use another topic", err))
		}
		return tally.Warnings(subject, s.timing.origin())
	}
	c := s.view.columns[s.request.Clock]
	subject := fmt.Sprintf("the clock %q", c.Name)
	if err := tally.Disorder(subject); err != nil {
		s.disorder = append(s.disorder, fmt.Errorf("%w; sort the rows by time, oldest first, or name another clock with `time: NAME`", err))
	}
	warnings := tally.Warnings(subject, s.timing.origin())
	if tally.MostlyRepeats() {
		warnings[0].Message += "; if the rows are of several sensors, keep one with `where: COLUMN == VALUE`; " +
			"if they are of one, evenly spaced, and the stamps too coarse, give their rate with `time: {rate: …}`"
	}
	if c.Guess != "" {
		warnings = append(warnings, source.Warning{Code: source.Clock, Message: c.Guess})
	}
	return warnings
}
