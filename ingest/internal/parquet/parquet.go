// Package parquet reads the numeric columns of a Parquet file, a page of each at a time.
package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// MaxPage is the size in bytes of the largest page, compressed or not.
const MaxPage = 256 << 20

// Matches reports whether head is the start of a Parquet file, rather than of text whose first name begins with PAR1.
func Matches(head []byte) bool {
	return (bytes.HasPrefix(head, []byte("PAR1")) || bytes.HasPrefix(head, []byte("PARE"))) &&
		(len(head) == 4 || slices.ContainsFunc(head[:min(len(head), 64)], func(c byte) bool { return c < '\t' || c == 0x15 }))
}

// Table is an open Parquet file.
type Table struct {
	content   *io.SectionReader
	allocator *allocator
	file      *file.Reader // for the metadata
	index     *rangeIndex  // the last column, if there is one; it has no origin
	order     cell.DateOrder
	columns   []source.Column
	origins   []origin // of each column
}

// origin is where a column's values are stored.
type origin struct {
	leaf *leaf
	item int // its place in the leaf's lists, flattened
}

// Open reads the file's schema, and enough of its lists and strings to know which columns they make.
// The order is that of dates in strings; it may be empty.
func Open(content *io.SectionReader, order cell.DateOrder) (t *Table, err error) {
	if err := checkFooter(content); err != nil {
		return nil, err
	}
	t = &Table{content: content, allocator: new(allocator), order: order}
	if err := guarded(func() error { return t.open() }); err != nil {
		if errors.Is(err, source.ErrTooManyColumns) {
			return nil, err
		}
		return nil, fmt.Errorf("the Parquet metadata is damaged or of an unknown kind (%w); write the file again", err)
	}
	if t.file.NumRows() == 0 {
		return nil, errNoRows
	}
	return t, nil
}

var errNoRows = errors.New("the table has no rows; check that the logger wrote any")

func (t *Table) open() (err error) {
	if t.file, err = file.NewParquetReader(t.content, file.WithReadProps(pq.NewReaderProperties(t.allocator))); err != nil {
		return err
	}
	var rows int64
	for _, group := range t.file.MetaData().RowGroups {
		rows += group.NumRows
		if group.NumRows < 0 || rows < 0 {
			return errors.New("a row group has a negative number of rows")
		}
	}
	if rows != t.file.NumRows() {
		return fmt.Errorf("it counts %d rows, but its row groups hold %d", t.file.NumRows(), rows)
	}
	schema := t.file.MetaData().Schema
	if schema.NumColumns() > source.MaxColumns {
		return source.ErrTooManyColumns
	}
	durations := durationUnits(t.file.MetaData().KeyValueMetadata().FindValue("ARROW:schema"), schema.NumColumns())
	var names []string
	for i := range schema.NumColumns() {
		l := newLeaf(i, schema.Column(i), durations[i])
		t.probe(l)
		for item := range l.items() {
			names, t.origins = append(names, l.name(item)), append(t.origins, origin{l, item})
		}
		if len(names) > source.MaxColumns {
			return source.ErrTooManyColumns
		}
	}
	t.index = findRangeIndex(t.file.MetaData().KeyValueMetadata().FindValue("pandas"), rows)
	if t.index != nil && len(names) > 0 && !slices.Contains(names, t.index.Name) {
		names = append(names, t.index.Name)
	}
	for i, name := range label.Unique(names) {
		c := source.Column{Type: "int64", Numeric: true}
		if i < len(t.origins) {
			c = t.origins[i].leaf.Column
		}
		c.Name = name
		if c.Unit == "" {
			_, c.Unit = label.Split(name)
		}
		t.columns = append(t.columns, c)
	}
	return nil
}

// Columns describes the columns.
func (t *Table) Columns() []source.Column { return t.columns }

// Sample returns the first values of a column.
func (t *Table) Sample(column int) ([]float64, error) {
	const wanted, patience = 200, 1 << 16
	batch := make([]float64, wanted)
	c := t.newFeed(column, 0, 0)
	defer c.close()
	var sample []float64
	for left := min(t.file.NumRows(), patience); left > 0 && len(sample) < wanted; left -= wanted {
		batch = batch[:min(left, wanted)]
		if err := c.read([][]float64{batch}, len(batch)); err != nil {
			return nil, err
		}
		sample = slices.DeleteFunc(append(sample, batch...), math.IsNaN)
	}
	return sample, nil
}

// guarded turns a panic into an error. The library trusts the sizes and indices in a file in many places.
func guarded(f func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%v", cause)
		}
	}()
	return f()
}
