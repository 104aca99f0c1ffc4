package table

import (
	"fmt"
	"strings"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"apefit/internal/kernel"
	"apefit/internal/numeric"
)

// Kind is the type of a column.
type Kind int

// The kinds of column.
const (
	Float Kind = iota
	Int32
	Int64
	Text
	Bool
)

// Column describes one column.
type Column struct {
	Name     string
	Kind     Kind
	Nullable bool
	// Statistics records minima and maxima, by which readers skip row groups. It is for a Float or an Int32 that is never null.
	Statistics bool
}

func (c Column) node() schema.Node {
	repetition := parquet.Repetitions.Required
	if c.Nullable {
		repetition = parquet.Repetitions.Optional
	}
	switch c.Kind {
	case Int32:
		return schema.NewInt32Node(c.Name, repetition, -1)
	case Int64:
		return schema.NewInt64Node(c.Name, repetition, -1)
	case Bool:
		return schema.NewBooleanNode(c.Name, repetition, -1)
	case Text:
		return schema.MustPrimitive(schema.NewPrimitiveNodeLogical(
			c.Name, repetition, schema.StringLogicalType{}, parquet.Types.ByteArray, -1, -1))
	}
	return schema.NewFloat64Node(c.Name, repetition, -1)
}

// bytes is roughly what one buffered value takes.
func (c Column) bytes() int {
	if c.Kind == Text {
		return 48
	}
	return 8
}

// buffer holds a column's part of one row group, in the slice of its kind.
type buffer struct {
	Column
	levels []int16 // 1 for a value and 0 for a null, if the column is nullable
	floats []float64
	int32s []int32
	int64s []int64
	texts  []parquet.ByteArray
	bools  []bool
}

func (b *buffer) append(value any, from, to, limit int) {
	n := to - from
	if number, ok := value.(*float64); ok {
		value = nil
		if number != nil && numeric.Finite(*number) {
			value = *number
		}
	}
	switch value := value.(type) {
	case nil:
		if !b.Nullable {
			panic("table: a null in the required column " + b.Name)
		}
		b.levels = repeat(b.levels, 0, n, limit)
		return
	case []float64:
		b.floats = append(reserve(b.floats, n, limit), value[from:to]...)
	case float64:
		b.floats = repeat(b.floats, value, n, limit)
	case int:
		if b.Kind == Int32 {
			b.int32s = repeat(b.int32s, int32(value), n, limit)
		} else {
			b.int64s = repeat(b.int64s, int64(value), n, limit)
		}
	case string:
		b.texts = repeat(b.texts, parquet.ByteArray(validText(value)), n, limit)
	case bool:
		b.bools = repeat(b.bools, value, n, limit)
	default:
		panic(fmt.Sprintf("table: a %T in the column %s", value, b.Name))
	}
	if b.Nullable {
		b.levels = repeat(b.levels, 1, n, limit)
	}
}

// compressible reports whether the values are worth compressing. Floats are only where they stand still: on changing
// ones Snappy takes most of the time of writing, and saves little.
func (b *buffer) compressible() bool {
	const stride = 61
	repeats := 0
	for i := 1; i < len(b.floats); i += stride {
		if b.floats[i] == b.floats[i-1] {
			repeats++
		}
	}
	return b.Kind != Float || 3*repeats*stride > len(b.floats)
}

func (b *buffer) empty() {
	b.levels, b.floats, b.texts, b.bools = b.levels[:0], b.floats[:0], b.texts[:0], b.bools[:0]
	b.int32s, b.int64s = b.int32s[:0], b.int64s[:0]
}

// reserve makes room for n more values. Growing on demand keeps small files cheap, and the limit bounds large ones.
func reserve[T any](values []T, n, limit int) []T {
	if len(values)+n <= cap(values) {
		return values
	}
	const shortFile = 8192 // values, beyond which more steps would only leave garbage
	room := max(2*cap(values), len(values)+n)
	if room > shortFile {
		room *= 8
	}
	return append(make([]T, 0, min(room, limit)), values...)
}

func repeat[T any](values []T, value T, n, limit int) []T {
	values = reserve(values, n, limit)[:len(values)+n]
	kernel.Fill(values[len(values)-n:], value)
	return values
}

// validText repairs text, such as a file's name, that is not UTF-8: readers refuse the whole file otherwise.
func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }

// OrNull gives Append a null in place of empty text.
func OrNull(text string) any {
	if text == "" {
		return nil
	}
	return text
}
