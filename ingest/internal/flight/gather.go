package flight

import (
	"math"

	"apefit/ingest/internal/source"
)

// NoStamp is the stamp of a record that has none.
const NoStamp = math.MinInt64

// Published turns a stamp of zero, which an autopilot's topic has until it is first published, into NoStamp.
func Published(stamp int64) int64 {
	if stamp <= 0 {
		return NoStamp
	}
	return stamp
}

// Wanted is a requested field.
type Wanted struct {
	Field
	Index   int             // among the topic's fields
	Lexicon *source.Lexicon // for text
	end     int             // the least length of a record that has it
}

// Gatherer collects the requested fields of one topic's records into columns.
type Gatherer struct {
	Wanted   []Wanted
	rows     source.Rows
	offset   int64
	restarts []*step // those still ahead
	each     func(*source.Rows) error
}

// Gatherers has one for each topic, which is nil unless the topic was requested.
type Gatherers []*Gatherer

// Gather prepares for a request.
func (c *Catalog) Gather(request source.Request, each func(*source.Rows) error) Gatherers {
	all := make(Gatherers, c.topics)
	for position, column := range request.Columns {
		p := c.places[column]
		if all[p.topic] == nil {
			all[p.topic] = &Gatherer{offset: request.Offset, restarts: c.restarts, each: each}
		}
		g := all[p.topic]
		w := Wanted{Field: p.Field, Index: p.index, Lexicon: request.Lexicon(position), end: p.Offset}
		if p.Kind != Text { // which may be empty
			w.end += p.Kind.Size()
		}
		g.Wanted = append(g.Wanted, w)
		g.rows.Columns, g.rows.Values = append(g.rows.Columns, position), append(g.rows.Values, nil)
	}
	return all
}

// Add takes a packed record, at the position that NoteStamp got for it. A field beyond its end is empty.
func (g *Gatherer) Add(position, stamp int64, record []byte) error {
	if len(g.restarts) > 0 {
		if err := g.passRestarts(position); err != nil {
			return err
		}
	}
	for i := range g.Wanted {
		v := math.NaN()
		switch w := &g.Wanted[i]; {
		case w.end > len(record):
		case w.Lexicon != nil:
			v = w.Lexicon.Code(w.Text(record))
		case w.Bits == 0 && w.Divisor == 0: // most are, and this saves a call
			v = w.Kind.Decode(record[w.Offset:], false)
		default:
			v = w.Value(record)
		}
		g.rows.Values[i] = append(g.rows.Values[i], v)
	}
	return g.endRow(stamp)
}

// AddRow is Add for a record that is already decoded into a value for each of Wanted.
func (g *Gatherer) AddRow(position, stamp int64, row []float64) error {
	if err := g.passRestarts(position); err != nil {
		return err
	}
	for i, v := range row {
		g.rows.Values[i] = append(g.rows.Values[i], v)
	}
	return g.endRow(stamp)
}

// passRestarts begins a run for each restart up to a position.
func (g *Gatherer) passRestarts(position int64) error {
	for len(g.restarts) > 0 && g.restarts[0].at <= position {
		if err := g.flush(); err != nil {
			return err
		}
		g.restarts = g.restarts[1:]
		g.rows.Run++
	}
	return nil
}

func (g *Gatherer) endRow(stamp int64) error {
	time := math.NaN()
	if stamp != NoStamp {
		time = float64(stamp - g.offset)
	}
	g.rows.Stamps = append(g.rows.Stamps, time)
	// A wide request, such as that of an inspection, takes fewer rows at a time.
	if n := len(g.rows.Stamps); n < 4096 && (n < 64 || n*len(g.Wanted) < 16384) {
		return nil
	}
	return g.flush()
}

func (g *Gatherer) flush() error {
	g.rows.Len = len(g.rows.Stamps)
	if g.rows.Len == 0 {
		return nil
	}
	err := g.each(&g.rows)
	g.rows.Stamps = g.rows.Stamps[:0]
	for i, column := range g.rows.Values {
		g.rows.Values[i] = column[:0]
	}
	return err
}

// Flush hands on the rows that are still held.
func (all Gatherers) Flush() error {
	for _, g := range all {
		if g == nil {
			continue
		}
		if err := g.flush(); err != nil {
			return err
		}
	}
	return nil
}
