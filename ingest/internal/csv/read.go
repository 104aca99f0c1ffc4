package csv

import (
	"bytes"
	"errors"
	"io"
	"math"
	"slices"
	"sync"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/source"
)

const (
	blockSize = 256 << 10
	// maxWorkers bounds the blocks in memory. More would wait for the one goroutine that cuts them.
	maxWorkers = 12
)

// block is some whole records, and what was parsed from them.
type block struct {
	text         []byte
	parsed       chan struct{}
	values       [][]float64 // by slot
	fields       [][]byte
	rows         int
	capacity     int
	lines        int
	shortestLast int // the length of the shortest last cell
	faults       faults
}

// blocks outlive a Read, so that an archive of small logs allocates few.
var blocks = sync.Pool{New: func() any { return &block{parsed: make(chan struct{}, 1)} }}

// reserve makes room for the given number of rows, keeping those already parsed.
func (b *block) reserve(slots, rows int) {
	b.values = slices.Grow(b.values[:0], slots)[:slots]
	for i, column := range b.values {
		b.values[i] = slices.Grow(column[:b.rows], rows-b.rows)[:rows]
	}
	b.capacity = rows
}

// cutter cuts a stream into blocks. Where it cuts depends on the text alone.
type cutter struct {
	r         io.Reader
	separator byte
	size      int
	rest      []byte // after the last block
	end       error  // what stopped the stream
}

var errLongRecord = errors.New("a record is too long")

// next returns nil when no whole record is left.
func (c *cutter) next() *block {
	b := blocks.Get().(*block)
	b.text = append(b.text[:0], c.rest...)
	for whole := 0; c.end == nil; {
		have := len(b.text)
		want := min(max(c.size, 2*have), MaxLine+1)
		b.text = slices.Grow(b.text, want-have)[:want]
		var n int
		n, c.end = source.Fill(c.r, b.text[have:])
		b.text = b.text[:have+n]
		whole = afterLastRecord(b.text, c.separator)
		if whole > 0 {
			b.text, c.rest = b.text[:whole], append(c.rest[:0], b.text[whole:]...)
			return b
		}
		c.rest = append(c.rest[:0], b.text...)
		if len(b.text) > MaxLine {
			c.end = errLongRecord
		}
	}
	blocks.Put(b)
	return nil
}

// reading is the state of one Read.
type reading struct {
	*plan
	each         func(*source.Rows) error
	out          source.Rows
	line         int // on which the next block starts
	rows         int
	shortestLast int
	faults       faults
}

// Read streams the requested columns.
func (t *Table) Read(request source.Request, each func(*source.Rows) error) (source.Losses, error) {
	body, err := t.body()
	if err != nil {
		return source.Losses{}, err
	}
	n := len(request.Columns)
	r := &reading{plan: t.newPlan(request), each: each, line: t.bodyLine, shortestLast: math.MaxInt}
	r.out = source.Rows{Columns: source.Positions(n), Values: make([][]float64, n)}
	c := &cutter{r: body, separator: t.separator, size: blockSize}
	if t.ragged { // a short row takes far more room as numbers than as text
		c.size = max(1024, blockSize/(1+n/16))
	}
	if err := r.readBlocks(c, min(request.Workers, maxWorkers)); err != nil {
		return source.Losses{}, err
	}
	if c.end == errLongRecord {
		return source.Losses{}, longLine(r.line)
	} else if !source.Ended(c.end) {
		return source.Losses{}, c.end
	}
	cut, err := r.readRest(c.rest, c.end == source.ErrCutShort)
	if err != nil {
		return source.Losses{}, err
	}
	warnings, err := r.faults.report(t, r.rows)
	return source.Losses{Warnings: append(warnings, cut...)}, err
}

func (r *reading) readBlocks(c *cutter, workers int) error {
	b := c.next()
	for ; b != nil && (workers <= 1 || c.end != nil); b = c.next() {
		r.parse(b)
		if err := r.deliver(b); err != nil {
			return err
		}
	}
	if b == nil {
		return nil
	}
	unparsed, inOrder, stop := make(chan *block, workers), make(chan *block, workers+2), make(chan struct{})
	var running sync.WaitGroup
	defer running.Wait()
	defer close(stop)
	running.Go(func() {
		defer close(unparsed)
		defer close(inOrder)
		for next := b; next != nil; next = c.next() {
			select {
			case inOrder <- next:
				unparsed <- next
			case <-stop:
				return
			}
		}
	})
	for range workers {
		running.Go(func() {
			for b := range unparsed {
				r.parse(b)
				b.parsed <- struct{}{}
			}
		})
	}
	for b := range inOrder {
		<-b.parsed
		if err := r.deliver(b); err != nil {
			return err
		}
	}
	return nil
}

// deliver hands a parsed block on and recycles it.
func (r *reading) deliver(b *block) error {
	defer blocks.Put(b)
	r.faults.add(&b.faults, r.line)
	r.line, r.rows, r.shortestLast = r.line+b.lines, r.rows+b.rows, min(r.shortestLast, b.shortestLast)
	if b.rows == 0 {
		return nil
	}
	r.out.Len = b.rows
	for i := range r.out.Values {
		r.out.Values[i] = b.values[i][:b.rows]
	}
	if r.clock.slot >= 0 {
		r.out.Stamps = b.values[r.clock.slot][:b.rows]
	}
	return r.each(&r.out)
}

// readRest takes what follows the last block: a line with no line end, or lines after a quote that never closed.
func (r *reading) readRest(rest []byte, cutShort bool) ([]source.Warning, error) {
	last := 0
	for i := 0; i < len(rest); i++ {
		_, i = split(nil, rest, i, r.separator)
		if i < len(rest) {
			last = i + 1
		}
	}
	if err := r.readLines(rest[:last]); err != nil {
		return nil, err
	}
	line := bytes.TrimRight(rest[last:], "\x00\x1a")
	switch {
	case cutShort:
		return []source.Warning{source.Warningf(source.Truncated, "the compressed data stops early, on line %d; the lines before it were read", r.line)}, nil
	case len(cell.Trim(line)) == 0:
		return nil, nil
	case r.isCut(line, r.rows, r.shortestLast):
		return []source.Warning{source.Warningf(source.Truncated, "line %d, the last, is unfinished and was dropped (%s)", r.line, source.Count(len(line), "byte"))}, nil
	}
	return nil, r.readLines(append(line, r.newline))
}

func (r *reading) readLines(text []byte) error {
	if len(text) == 0 {
		return nil
	}
	b := blocks.Get().(*block)
	b.text = append(b.text[:0], text...)
	r.parse(b)
	return r.deliver(b)
}
