package flight

import (
	"errors"
	"math"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// Catalog is what a first pass over a log finds. Topics are numbered in the order in which they are added.
type Catalog struct {
	Losses  source.Losses
	columns []source.Column
	fields  []Field
	topicOf []int // for each column
	topics  int
	early   []float64
}

// NoteStamp takes the stamps of the log's records in the file's order.
func (c *Catalog) NoteStamp(micros int64) {
	if len(c.early) < 9 && micros > 0 {
		c.early = append(c.early, float64(micros))
	}
}

// Sample returns the first stamps in the log.
func (c *Catalog) Sample() []float64 { return c.early }

// AddTopic makes a column of each field, and returns the topic's number. Without a clock, they cannot be read.
func (c *Catalog) AddTopic(name string, fields []Field, hasClock bool) (int, error) {
	if len(c.columns)+len(fields) > source.MaxColumns {
		return 0, source.ErrTooManyColumns
	}
	for _, f := range fields {
		column := source.Column{Name: name + "." + f.Name, Type: f.Kind.String(), Unit: f.Unit, Topic: name, Numeric: f.Kind != Text && hasClock}
		if f.Kind != Text && !hasClock {
			column.Type += " with no time stamp"
		}
		c.columns, c.fields, c.topicOf = append(c.columns, column), append(c.fields, f), append(c.topicOf, c.topics)
	}
	c.topics++
	return c.topics - 1, nil
}

// Finish follows the last AddTopic.
func (c *Catalog) Finish() error {
	if len(c.columns) == 0 {
		return errors.New("the log holds no data records: it was cut off or damaged before the first, or logging never started")
	}
	names := make([]string, len(c.columns))
	for i, column := range c.columns {
		names[i] = column.Name
	}
	for i, name := range label.Unique(names) {
		c.columns[i].Name = name
	}
	return nil
}

// Columns describes the columns.
func (c *Catalog) Columns() []source.Column { return c.columns }

// Gatherer collects the requested fields of one topic's records into columns.
type Gatherer struct {
	fields []Field
	rows   source.Rows
	offset int64
	each   func(*source.Rows) error
}

// Gatherers has one for each topic, which is nil unless the topic was requested.
type Gatherers []*Gatherer

// Gather prepares for a request.
func (c *Catalog) Gather(request source.Request, each func(*source.Rows) error) Gatherers {
	all := make(Gatherers, c.topics)
	for position, column := range request.Columns {
		g := all[c.topicOf[column]]
		if g == nil {
			g = &Gatherer{offset: request.Offset, each: each}
			all[c.topicOf[column]] = g
		}
		g.fields, g.rows.Columns, g.rows.Values = append(g.fields, c.fields[column]), append(g.rows.Columns, position), append(g.rows.Values, nil)
	}
	return all
}

// Add takes a record. A stamp of zero, which a topic has until it is first published, counts as none.
func (g *Gatherer) Add(micros int64, record []byte) error {
	stamp := math.NaN()
	if micros > 0 {
		stamp = float64(micros - g.offset)
	}
	g.rows.Stamps = append(g.rows.Stamps, stamp)
	for i := range g.fields {
		g.rows.Values[i] = append(g.rows.Values[i], g.fields[i].Value(record))
	}
	// A wide request, such as that of an inspection, takes fewer rows at a time.
	if n := len(g.rows.Stamps); n < 4096 && (n < 64 || n*len(g.fields) < 16384) {
		return nil
	}
	return g.flush()
}

func (g *Gatherer) flush() error {
	if g.rows.Len = len(g.rows.Stamps); g.rows.Len == 0 {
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
