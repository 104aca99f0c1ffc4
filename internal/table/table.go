// Package table streams rows into a Parquet file. The bytes depend on the values alone, not on how they were batched.
package table

import (
	"bufio"
	"fmt"
	"io"
	"strconv"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"
)

const (
	groupBytes = 4 << 20   // what a row group may hold in memory
	pageBytes  = 16 << 10  // the library allocates and clears several buffers of this size for every column chunk
	writeBytes = 256 << 10 // large, aligned writes halve the kernel's work
)

// Pair is one entry of a file's key-value metadata.
type Pair struct{ Key, Value string }

// Provenance is the metadata that every file of apefit carries.
func Provenance(format int, version, spec string) []Pair {
	return []Pair{{"apefit.format", strconv.Itoa(format)}, {"apefit.version", version}, {"apefit.spec", spec}}
}

// Writer writes one file.
type Writer struct {
	sink      *bufio.Writer
	file      *file.Writer
	buffers   []buffer
	rows      int // in the buffers
	groupRows int
}

// NewWriter starts a file with the given columns. It never closes the sink.
func NewWriter(sink io.Writer, columns []Column, pairs []Pair) (*Writer, error) {
	w := &Writer{sink: bufio.NewWriterSize(sink, writeBytes), buffers: make([]buffer, len(columns))}
	fields := make(schema.FieldList, len(columns))
	rowBytes := 0
	for i, column := range columns {
		w.buffers[i].Column = column
		fields[i] = column.node()
		rowBytes += column.bytes()
	}
	w.groupRows = max(groupBytes/rowBytes, 1)
	root, err := schema.NewGroupNode("schema", parquet.Repetitions.Required, fields, -1)
	if err != nil {
		return nil, err
	}
	keyValues := metadata.NewKeyValueMetadata()
	for _, pair := range pairs {
		if err := keyValues.Append(validText(pair.Key), validText(pair.Value)); err != nil {
			return nil, err
		}
	}
	w.file, err = file.NewParquetWriterWithError(w.sink, root,
		file.WithWriterProps(w.properties()), file.WithWriteMetadata(keyValues))
	return w, err
}

// Append copies rows, given as one value a column. A []float64 holds a number for each row. A float64, *float64, int,
// string or bool is repeated in every row, and so is nil, which is null.
func (w *Writer) Append(rows int, values ...any) error {
	if len(values) != len(w.buffers) {
		panic(fmt.Sprintf("table: %d values for %d columns", len(values), len(w.buffers)))
	}
	for from := 0; from < rows; {
		to := min(rows, from+w.groupRows-w.rows)
		for i, value := range values {
			w.buffers[i].append(value, from, to, w.groupRows)
		}
		w.rows += to - from
		from = to
		if w.rows == w.groupRows {
			if err := w.flush(); err != nil {
				return err
			}
		}
	}
	return nil
}

// Close writes the remaining rows and the footer.
func (w *Writer) Close() error {
	if w.rows > 0 {
		if err := w.flush(); err != nil {
			return err
		}
	}
	if err := w.file.Close(); err != nil {
		return err
	}
	return w.sink.Flush()
}

// properties returns the settings for the rows that are buffered.
func (w *Writer) properties() *parquet.WriterProperties {
	options := []parquet.WriterProperty{
		parquet.WithDictionaryDefault(false), parquet.WithStats(false),
		parquet.WithDataPageSize(pageBytes), parquet.WithBatchSize(pageBytes / 8),
	}
	for i := range w.buffers {
		b := &w.buffers[i]
		if b.Statistics {
			options = append(options, parquet.WithStatsFor(b.Name, true))
		}
		if b.compressible() {
			options = append(options, parquet.WithCompressionFor(b.Name, compress.Codecs.Snappy))
		}
	}
	return parquet.NewWriterProperties(options...)
}

func (w *Writer) flush() error {
	w.rows = 0
	*w.file.Properties() = *w.properties() // Parquet lets every column chunk have its own codec
	group, err := w.file.AppendRowGroupChecked()
	if err != nil {
		return err
	}
	for i := range w.buffers {
		chunk, err := group.NextColumn()
		if err != nil {
			return err
		}
		if err := w.buffers[i].drain(chunk); err != nil {
			return err
		}
	}
	return group.Close()
}
