package parquet

import (
	"cmp"
	"slices"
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
	cursors, outputs := t.cursors(request)
	var decoding sync.WaitGroup
	defer func() {
		decoding.Wait()
		for _, c := range cursors {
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
		b.decode(cursors, request.Workers)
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
		if decoding.Wait(); request.Workers <= 1 {
			fill(next)
		}
	}
	return source.Losses{}, current.err
}

// cursors returns one for each leaf that the request touches, and one more for the clock, which has its own offset.
func (t *Table) cursors(request source.Request) (cursors []*cursor, outputs int) {
	for output, column := range request.Columns {
		o := t.origins[column]
		i := slices.IndexFunc(cursors, func(c *cursor) bool { return c.leaf == o.leaf })
		if i < 0 {
			i, cursors = len(cursors), append(cursors, t.newCursor(o.leaf, t.columns[column].Name, 0))
			if lexicon := request.Lexicon(output); lexicon != nil {
				cursors[i].decode = eachValue(func(text pq.ByteArray) (float64, error) { return lexicon.Cell(text), nil })
			}
		}
		cursors[i].targets[o.item] = output
	}
	if outputs = len(request.Columns); request.Clock == source.NoClock {
		return cursors, outputs
	}
	o := t.origins[request.Clock]
	clock := t.newCursor(o.leaf, t.columns[request.Clock].Name, request.Offset)
	clock.targets[o.item] = outputs
	return append(cursors, clock), outputs + 1
}

func (b *batch) decode(cursors []*cursor, workers int) {
	errs := make([]error, len(cursors))
	var taken atomic.Int64
	work := func() {
		for i := taken.Add(1) - 1; i < int64(len(cursors)); i = taken.Add(1) - 1 {
			errs[i] = cursors[i].read(b.outputs, b.rows)
		}
	}
	var others sync.WaitGroup
	for range min(workers, len(cursors)) - 1 {
		others.Go(work)
	}
	work()
	others.Wait()
	b.err = cmp.Or(errs...)
}
