package parquet

import (
	"cmp"
	"sync"
	"sync/atomic"

	pq "github.com/apache/arrow-go/v18/parquet"

	"apefit/ingest/internal/source"
)

// batchCells bounds the values that are decoded at a time, so that a batch stays in the cache.
const batchCells = 1 << 17

// batch is some rows of every output: the requested columns, and then the stamps.
type batch struct {
	outputs [][]float64
	rows    int
	err     error
}

// Read streams the requested columns. With several workers, it decodes one batch while each takes the one before.
func (t *Table) Read(request source.Request, each func(*source.Rows) error) (source.Losses, error) {
	feeds, outputs := t.feeds(request)
	var decoding sync.WaitGroup
	defer func() {
		decoding.Wait()
		for _, c := range feeds {
			c.close()
		}
	}()
	left := t.file.NumRows()
	size := int(min(left, int64(max(batchCells/outputs, 64)), 1<<15))
	fill := func(b *batch) {
		b.rows = int(min(left, int64(size)))
		left -= int64(b.rows)
		for len(b.outputs) < outputs {
			b.outputs = append(b.outputs, make([]float64, size))
		}
		b.decode(feeds, request.Workers)
	}
	n := len(request.Columns)
	rows := source.Rows{Columns: source.Positions(n), Values: make([][]float64, n)}
	current, next := new(batch), new(batch)
	for fill(current); current.err == nil; current, next = next, current {
		last := left == 0
		if !last && request.Workers > 1 {
			decoding.Go(func() { fill(next) })
		}
		rows.Len = current.rows
		for i := range rows.Values {
			rows.Values[i] = current.outputs[i][:rows.Len]
		}
		if outputs > n {
			rows.Stamps = current.outputs[n][:rows.Len]
		}
		if err := each(&rows); err != nil || last {
			return source.Losses{}, err
		}
		decoding.Wait()
		if request.Workers <= 1 {
			fill(next)
		}
	}
	return source.Losses{}, current.err
}

// feed fills some of a batch's outputs, with the next rows each time.
type feed interface {
	read(outputs [][]float64, rows int) error
	close()
}

// newFeed returns one that fills an output with a column, less offset.
func (t *Table) newFeed(column, output int, offset int64) feed {
	if column == len(t.origins) {
		return t.index.newCounter(output, offset)
	}
	o := t.origins[column]
	c := t.newCursor(o.leaf, t.columns[column].Name, offset)
	c.targets[o.item] = output
	return c
}

// feeds returns one for each leaf that the request touches, and one more for the clock, which has its own offset.
func (t *Table) feeds(request source.Request) (feeds []feed, outputs int) {
	cursors := map[*leaf]*cursor{}
	for output, column := range request.Columns {
		if column < len(t.origins) && cursors[t.origins[column].leaf] != nil {
			cursors[t.origins[column].leaf].targets[t.origins[column].item] = output
			continue
		}
		f := t.newFeed(column, output, 0)
		if c, ok := f.(*cursor); ok {
			cursors[c.leaf] = c
			if lexicon := request.Lexicon(output); lexicon != nil {
				c.decode = eachValue(func(text pq.ByteArray) (float64, error) { return lexicon.Cell(text), nil })
			}
		}
		feeds = append(feeds, f)
	}
	outputs = len(request.Columns)
	if request.Clock == source.NoClock {
		return feeds, outputs
	}
	return append(feeds, t.newFeed(request.Clock, outputs, request.Offset)), outputs + 1
}

func (b *batch) decode(feeds []feed, workers int) {
	errs := make([]error, len(feeds))
	var taken atomic.Int64
	work := func() {
		for i := taken.Add(1) - 1; i < int64(len(feeds)); i = taken.Add(1) - 1 {
			errs[i] = feeds[i].read(b.outputs, b.rows)
		}
	}
	var others sync.WaitGroup
	for range min(workers, len(feeds)) - 1 {
		others.Go(work)
	}
	work()
	others.Wait()
	b.err = cmp.Or(errs...)
}
