package flight

import (
	"errors"
	"strings"

	"apefit/ingest/internal/clock"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// Catalog is what a first pass over a log finds. Topics are numbered in the order in which they are added.
type Catalog struct {
	source.Notes
	Losses  source.Losses
	Unit    label.TimeUnit // of the stamps
	columns []source.Column
	places  []place // of each column
	topics  int

	early    []float64
	traces   []*Trace
	steps    int
	restarts []*step
}

// earlyStamps is how many of the first stamps show when the log starts, even if a few are wild.
const earlyStamps = 9

// place says which field of which topic a column is.
type place struct {
	Field
	topic, index int
}

// NoteStamp takes the stamps of the log's records in the file's order, each with the trace of its topic.
func (c *Catalog) NoteStamp(t *Trace, position, stamp int64) {
	if t.steady && stamp >= t.recent[0] {
		t.advance(position, stamp)
	} else if stamp != NoStamp {
		c.noteUnusual(t, position, stamp)
	}
}

// noteUnusual takes a stamp near the start of its topic, or at or after a step back.
func (c *Catalog) noteUnusual(t *Trace, position, stamp int64) {
	if len(c.early) < earlyStamps {
		c.early = append(c.early, float64(stamp))
	}
	if t.records == 0 {
		c.traces = append(c.traces, t)
	}
	if t.add(position, stamp, c.steps < maxSteps) {
		c.steps++
	}
}

// ForgetStamps precedes a second first pass.
func (c *Catalog) ForgetStamps() {
	for _, t := range c.traces {
		*t = Trace{}
	}
	c.early, c.traces, c.steps = nil, nil, 0
}

// Align returns the first stamps in the log, and their unit. All topics count from one moment.
func (c *Catalog) Align([]int) (sample []float64, unit label.TimeUnit) { return c.early, c.Unit }

// Topic describes a topic to AddTopic.
type Topic struct {
	Name, Alias string
	Fields      []Field
	Stamped     bool // without stamps, its fields cannot be read
}

// AddTopic makes a column of each field, and returns the topic's number.
func (c *Catalog) AddTopic(t Topic) (int, error) {
	if len(c.columns)+len(t.Fields) > source.MaxColumns {
		return 0, source.ErrTooManyColumns
	}
	for i, f := range t.Fields {
		column := source.Column{Name: join(t.Name, f.Name), Type: f.Kind.String(), Unit: f.Unit, Topic: t.Name}
		if t.Alias != "" {
			column.Alias = join(t.Alias, f.Name)
		}
		switch {
		case f.Unreadable != "":
			column.Type = f.Unreadable
		case !t.Stamped:
			column.Type += " with no time stamp"
		default:
			column.Numeric, column.Text = f.Kind != Text, f.Kind == Text
		}
		c.columns, c.places = append(c.columns, column), append(c.places, place{f, c.topics, i})
	}
	c.topics++
	return c.topics - 1, nil
}

func join(topic, field string) string {
	if field == "" || strings.HasPrefix(field, "[") {
		return topic + field
	}
	return topic + "." + field
}

// TopicOf returns the number of a column's topic.
func (c *Catalog) TopicOf(column int) int { return c.places[column].topic }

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
	c.restarts = findRestarts(c.traces)
	if len(c.restarts) > 0 {
		first, ticks := c.restarts[0], float64(c.Unit.Ticks)
		c.Losses.Warnings = append(c.Losses.Warnings, clock.RestartWarning("the log's clock", len(c.restarts), float64(first.from)/ticks, float64(first.to)/ticks))
	}
	return nil
}

// Columns describes the columns.
func (c *Catalog) Columns() []source.Column { return c.columns }
