package mat

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/source"
)

// vector is a signal in an array: a column of it, or a row.
type vector struct {
	*array
	length       int64
	item, stride int64 // value i is number item + i·stride of the array
	isRow        bool
}

// vectors returns nil for an array that cannot be read. Time runs along a matrix's longer side, unless only the shorter
// has the length of a clock.
func (a *array) vectors(clockLengths []int64) (vectors []vector) {
	switch {
	case a.content == nil:
		return nil
	case len(a.dimensions) == 1:
		return []vector{{array: a, length: a.dimensions[0], stride: 1}}
	}
	height, width := a.dimensions[0], a.dimensions[1]
	byRows := width > height
	if tall, wide := slices.Contains(clockLengths, height), slices.Contains(clockLengths, width); tall != wide {
		byRows = wide
	}
	if byRows && height > MaxItems || !byRows && width > MaxItems {
		a.class = fmt.Sprintf("a matrix of more signals than the limit of %d", MaxItems)
		return nil
	}
	for i := int64(0); byRows && i < height; i++ {
		vectors = append(vectors, vector{a, width, i, height, true})
	}
	for j := int64(0); !byRows && j < width; j++ {
		vectors = append(vectors, vector{a, height, j * height, 1, false})
	}
	return vectors
}

// fetcher reads stretches of vectors. The rows of a matrix are interleaved, and so share what was read last.
type fetcher struct {
	order binary.ByteOrder
	data  []byte
	array *array
	from  int64
}

// fetch fills out with a vector's values from the given one on, less offset.
func (f *fetcher) fetch(out []float64, v *vector, from, offset int64) error {
	size := int64(v.kind.Size())
	first, skip := v.item+from, int64(0)
	if v.isRow {
		first, skip = from*v.stride, v.item
	}
	if length := int(int64(len(out)) * v.stride * size); f.array != v.array || f.from != first || len(f.data) != length {
		f.array, f.from, f.data = v.array, first, slices.Grow(f.data[:0], length)[:length]
		if n, err := v.content.ReadAt(f.data, v.start+first*size); n < length {
			f.array = nil
			return fmt.Errorf("cannot read %.60q: %w", v.name, err)
		}
	}
	for i := range out {
		stored := f.data[(skip+int64(i)*v.stride)*size:]
		out[i] = v.kind.Decode(stored, f.order == binary.BigEndian)
		if offset != 0 && (v.kind == flight.Int64 || v.kind == flight.Uint64) && 0 < out[i] && out[i] < 1<<62 {
			out[i] = float64(int64(f.order.Uint64(stored)) - offset) // Unix time in ns has more digits than a float64
		} else {
			out[i] -= float64(offset)
		}
	}
	return nil
}

// Sample returns the first values of a column.
func (t *Table) Sample(column int) ([]float64, error) {
	v, f := &t.vectors[column], fetcher{order: t.order}
	sample := make([]float64, min(v.length, 200))
	err := f.fetch(sample, v, 0, 0)
	return slices.DeleteFunc(sample, math.IsNaN), err
}

// batchCells bounds the values that are read at a time.
const batchCells = 1 << 17

// Read streams the requested columns.
func (t *Table) Read(request source.Request, each func(*source.Rows) error) (source.Losses, error) {
	width := int64(len(request.Columns))
	for _, column := range request.Columns {
		width = max(width, t.vectors[column].stride)
	}
	if request.Clock != source.NoClock {
		width = max(width, t.vectors[request.Clock].stride)
	}
	length, f := t.vectors[request.Columns[0]].length, fetcher{order: t.order}
	rows := source.Rows{Columns: source.Positions(len(request.Columns)), Values: make([][]float64, len(request.Columns))}
	for from := int64(0); from < length; from += int64(rows.Len) {
		rows.Len = int(min(length-from, max(batchCells/width, 32), 1<<14))
		for i, column := range request.Columns {
			rows.Values[i] = slices.Grow(rows.Values[i][:0], rows.Len)[:rows.Len]
			if err := f.fetch(rows.Values[i], &t.vectors[column], from, 0); err != nil {
				return source.Losses{}, err
			}
		}
		if request.Clock != source.NoClock {
			rows.Stamps = slices.Grow(rows.Stamps[:0], rows.Len)[:rows.Len]
			if err := f.fetch(rows.Stamps, &t.vectors[request.Clock], from, request.Offset); err != nil {
				return source.Losses{}, err
			}
		}
		if err := each(&rows); err != nil {
			return source.Losses{}, err
		}
	}
	return source.Losses{Warnings: t.warnings}, nil
}
