package parquet

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/apache/arrow-go/v18/parquet/file"

	"apefit/ingest/internal/source"
)

// cursor walks one leaf through the row groups, and checks that each holds the rows that it should.
type cursor struct {
	*leaf
	name    string
	table   *Table
	decode  decoder
	targets []int // for each item, the output that it goes to, or -1

	group       int // the next to open
	reader      file.ColumnChunkReader
	rowsLeft    int64 // in the open group
	entriesLeft int64
	definitions []int16

	// Entries of a list that are decoded but not yet placed. A null or an empty list is one entry.
	entries     []float64
	repetitions []int16
	placed      int
	position    []int
}

func (t *Table) newCursor(l *leaf, name string, offset int64) *cursor {
	return &cursor{leaf: l, name: name, table: t, decode: l.newDecoder(offset), targets: slices.Repeat([]int{-1}, l.items()), position: make([]int, len(l.lengths))}
}

func (c *cursor) close() {
	if c.reader != nil {
		_ = guarded(c.reader.Close) // nothing was written, so nothing can be lost
		c.reader = nil
	}
}

// read fills the first rows of the outputs that the targets name. That many rows must be left in the file.
func (c *cursor) read(outputs [][]float64, rows int) error {
	err := guarded(func() error {
		if len(c.lengths) > 0 {
			return c.readLists(outputs, rows)
		}
		for out := outputs[c.targets[0]][:rows]; len(out) > 0; {
			n, err := c.next(out, nil)
			if n == 0 {
				return cmp.Or(err, errEndsEarly)
			}
			out = out[n:]
		}
		return nil
	})
	if err == nil {
		return nil
	}
	if _, sound := errors.AsType[unreadable](err); !sound {
		cure := "the file is damaged or uses a feature that apefit lacks; write it again"
		if strings.Contains(err.Error(), strconv.Itoa(MaxPage)) {
			cure = "write the file with smaller pages"
		}
		err = fmt.Errorf("in row group %d: %w; %s", c.group, err, cure)
	}
	return &source.ColumnError{Name: c.name, Cause: err}
}

var errEndsEarly = errors.New("the values end early")

// next decodes up to len(out) entries, with NaN for those that are null. It returns 0 at the end of the file or on an error.
func (c *cursor) next(out []float64, repetitions []int16) (int, error) {
	for c.entriesLeft == 0 {
		if c.group == c.table.file.NumRowGroups() {
			return 0, nil
		}
		if err := c.openGroup(); err != nil {
			return 0, err
		}
	}
	out = out[:min(int64(len(out)), c.entriesLeft)]
	c.definitions = slices.Grow(c.definitions[:0], len(out))[:len(out)]
	// An empty page is legal, and makes the library report no next value once.
	for range 16 {
		if c.reader.HasNext() || c.reader.Err() != nil {
			break
		}
	}
	if err := c.reader.Err(); err != nil {
		return 0, err
	}
	entries, values, err := c.decode(c.reader, out, c.definitions, repetitions)
	if err != nil {
		return 0, err
	}
	if entries == 0 {
		return 0, fmt.Errorf("%s missing", source.Count(c.entriesLeft, "value"))
	}
	if values < entries && !spread(out[:entries], values, c.definitions, c.descriptor.MaxDefinitionLevel()) {
		return 0, errors.New("a page holds fewer values than it says")
	}
	c.entriesLeft, c.rowsLeft = c.entriesLeft-int64(entries), c.rowsLeft-int64(entries)
	for i := 0; repetitions != nil && i < entries; i++ {
		if repetitions[i] > 0 {
			c.rowsLeft++
		}
	}
	if c.rowsLeft < 0 || c.entriesLeft == 0 && c.rowsLeft > 0 {
		return 0, errors.New("the column has another number of rows than its row group")
	}
	return entries, nil
}

func (c *cursor) openGroup() error {
	c.close()
	c.group++
	group := c.table.file.MetaData().RowGroup(c.group - 1)
	chunk, err := group.ColumnChunk(c.index)
	if err != nil {
		return err
	}
	c.rowsLeft, c.entriesLeft = group.NumRows(), chunk.NumValues()
	if c.entriesLeft < c.rowsLeft || len(c.lengths) == 0 && c.entriesLeft != c.rowsLeft {
		return fmt.Errorf("%d values for %d rows", c.entriesLeft, c.rowsLeft)
	}
	if c.entriesLeft > 0 {
		c.reader, err = c.table.openColumn(chunk, c.leaf)
	}
	return err
}

// spread moves the first values of out to the entries that are defined, and reports whether their numbers agree.
func spread(out []float64, values int, definitions []int16, defined int16) bool {
	for i := len(out) - 1; i >= 0; i-- {
		if definitions[i] != defined {
			out[i] = math.NaN()
			continue
		}
		values--
		if values >= 0 {
			out[i] = out[values]
		}
	}
	return values == 0
}

// refill decodes the next entries of a list, and reports whether there were any.
func (c *cursor) refill() (bool, error) {
	const size = 2048
	c.entries, c.repetitions = slices.Grow(c.entries[:0], size)[:size], slices.Grow(c.repetitions[:0], size)[:size]
	n, err := c.next(c.entries, c.repetitions)
	c.entries, c.repetitions, c.placed = c.entries[:n], c.repetitions[:n], 0
	return n > 0, err
}

func (c *cursor) readLists(outputs [][]float64, rows int) error {
	for _, target := range c.targets {
		for i := 0; target >= 0 && i < rows; i++ {
			outputs[target][i] = math.NaN()
		}
	}
	for row := -1; ; c.placed++ {
		if c.placed == len(c.entries) {
			if more, err := c.refill(); err == nil && !more && row == rows-1 {
				return nil
			} else if !more {
				return cmp.Or(err, errEndsEarly)
			}
		}
		repetition := c.repetitions[c.placed]
		if repetition == 0 {
			row++
			if row == rows {
				return nil
			}
		}
		advance(c.position, repetition)
		if item := c.item(c.position); item >= 0 && c.targets[item] >= 0 {
			outputs[c.targets[item]][row] = c.entries[c.placed]
		}
	}
}
