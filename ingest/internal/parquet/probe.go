package parquet

import (
	"bytes"
	"fmt"

	pq "github.com/apache/arrow-go/v18/parquet"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/source"
)

const (
	// MaxItems is the most columns that one list makes.
	MaxItems = 4096
	// probeEntries is how many entries of a list are read to learn its length, which the schema does not give.
	probeEntries = 1 << 18
)

// probe learns from a leaf's first values what the schema leaves open.
// It ignores damage, which matters only if the column is read, and is reported then.
func (t *Table) probe(l *leaf) {
	switch {
	case l.Numeric && len(l.lengths) > 0:
		_ = guarded(func() error { return t.measureLists(l) })
		if l.items() > MaxItems {
			l.Column = source.Column{Type: fmt.Sprintf("lists longer than the limit of %d items", MaxItems)}
		}
	case l.Type == "text" && len(l.lengths) == 0:
		l.Text = true
		_ = guarded(func() error { return t.recogniseTimes(l) })
	}
}

func (t *Table) measureLists(l *leaf) error {
	c := t.newCursor(l, "", 0)
	defer c.close()
	position := make([]int, len(l.lengths))
	for seen := 0; seen < probeEntries; seen += len(c.repetitions) {
		if more, err := c.refill(); !more {
			return err
		}
		for _, repetition := range c.repetitions {
			advance(position, repetition)
			for level, i := range position {
				l.lengths[level] = max(l.lengths[level], i+1)
			}
		}
	}
	return nil
}

func (t *Table) recogniseTimes(l *leaf) error {
	const wanted, batch = 64, 256
	c := t.newCursor(l, "", 0)
	defer c.close()
	var cells [][]byte
	c.decode = eachValue(func(v pq.ByteArray) (float64, error) {
		if text := bytes.TrimSpace(v); len(text) > 0 && len(cells) < wanted {
			cells = append(cells, bytes.Clone(text[:min(len(text), 128)]))
		}
		return 0, nil
	})
	var err error
	out := make([]float64, batch)
	for seen, n := 0, 1; n > 0 && len(cells) < wanted && seen < probeEntries; seen += n {
		n, err = c.next(out, nil)
	}
	if times, count := cell.InferTimes(cells, t.order); 2*count > len(cells) {
		l.times = &times
		times.Describe(&l.Column)
	}
	return err
}
