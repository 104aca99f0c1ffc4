package estimate

import (
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/kernel"
	"apefit/internal/pagecache"
	"apefit/internal/span"
	"apefit/internal/spool"
	"apefit/model"
)

const maxCachedBatches = 1 << 16

// rowCache keeps the batches of one pass that touch the active spans. A pass over narrower spans reads them instead of
// the logs, so the number of whole passes does not grow with a log's length.
type rowCache struct {
	*problem
	equations []model.Equation
	active    []span.Set // nil while nothing is cached
	smoothing float64
	tally     dataset.Tally

	store   *spool.Spool
	values  *spool.Series
	batches []cachedBatch
	buffer  dataset.Batch // has the batches' shape
}

type cachedBatch struct {
	log   *dataset.Log
	shift float64
	even  bool
	rows  int
}

// source returns a pass that may leave out batches beyond the active spans. A nil set stands for all time.
func (c *rowCache) source(setting dataset.Setting, active []span.Set) Source {
	for i, e := range c.equations {
		if len(e.Terms) > 0 && active[i] == nil {
			return c.pass(setting)
		}
	}
	if c.active != nil && c.smoothing == setting.Smoothing && c.covers(active) {
		return c.read
	}
	return func(each func(dataset.Batch) error) (dataset.Tally, error) { return c.fill(setting, active, each) }
}

func (c *rowCache) fill(setting dataset.Setting, active []span.Set, each func(dataset.Batch) error) (_ dataset.Tally, err error) {
	c.drop()
	c.active, c.smoothing, c.store = active, setting.Smoothing, spool.New(pagecache.ReadBack)
	c.values = c.store.NewSeries()
	touched := false
	c.tally, err = c.pass(setting)(func(b dataset.Batch) error {
		before := touched // the first batch beyond a span is kept too, since it ends the segment
		touched = c.touches(active, b)
		if (touched || before) && c.active != nil && !c.add(b) {
			c.drop() // it only saves time
		}
		return each(b)
	})
	return c.tally, err
}

func (c *rowCache) drop() {
	if c.active != nil {
		c.store.Close()
		c.active, c.batches = nil, nil
	}
}

func (c *rowCache) touches(active []span.Set, b dataset.Batch) bool {
	for i, e := range c.equations {
		if active[i].Touches(b.Centre(e.Order, 0), b.Centre(e.Order, len(b.Time)-1)) {
			return true
		}
	}
	return false
}

func (c *rowCache) covers(active []span.Set) bool {
	for i, spans := range active {
		if slices.ContainsFunc(spans, func(s span.Span) bool { return !c.active[i].Covers(s.From, s.To) }) {
			return false
		}
	}
	return true
}

// add reports whether there was room.
func (c *rowCache) add(b dataset.Batch) bool {
	if c.batches == nil {
		b.CopyTo(&c.buffer)
	}
	c.batches = append(c.batches, cachedBatch{b.Log, b.Shift, b.Even, len(b.Time)})
	for _, column := range b.Columns() {
		if c.values.Append(*column) != nil {
			return false
		}
	}
	return len(c.batches) <= maxCachedBatches
}

func (c *rowCache) read(each func(dataset.Batch) error) (dataset.Tally, error) {
	b, from := c.buffer, 0
	for _, cached := range c.batches {
		b.Log, b.Shift, b.Even = cached.log, cached.shift, cached.even
		for _, column := range b.Columns() {
			*column = kernel.Resize(*column, cached.rows)
			if err := c.values.Read(*column, from); err != nil {
				return nil, err
			}
			from += cached.rows
		}
		if err := each(b); err != nil {
			return nil, err
		}
	}
	return c.tally, nil
}
