// Package table streams rows into a Parquet file. The bytes depend on the values alone, not on how they were batched.
package table

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
	"strconv"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/metadata"
	"github.com/apache/arrow-go/v18/parquet/schema"
)

const (
	groupBytes = 4 << 20 // what a row group may hold in memory
	magic      = "PAR1"
)

// Pair is one entry of a file's key-value metadata.
type Pair struct{ Key, Value string }

// Provenance is the metadata that every file of apefit carries.
func Provenance(format int, version, spec string) []Pair {
	return []Pair{{"apefit.format", strconv.Itoa(format)}, {"apefit.version", version}, {"apefit.spec", spec}}
}

// Writer writes one file. It joins the library's pages and footer itself, since the library's own writer copies every
// number four times.
type Writer struct {
	sink       *sink
	properties *parquet.WriterProperties // of the row group in hand; the footer reads them too
	footer     *metadata.FileMetaDataBuilder
	buffers    []buffer
	rows       int // in the buffers
	groupRows  int
	groups     int
	pages      pageWriter
}

// sink counts the bytes.
type sink struct {
	*bufio.Writer
	written int64
}

func (s *sink) Write(data []byte) (int, error) {
	s.written += int64(len(data))
	return s.Writer.Write(data)
}

func (s *sink) Tell() int64 { return s.written }

// NewWriter starts a file with the given columns. It never closes out.
func NewWriter(out io.Writer, columns []Column, pairs []Pair) (*Writer, error) {
	w := &Writer{sink: &sink{Writer: bufio.NewWriterSize(out, 16<<10)}, properties: parquet.NewWriterProperties(), buffers: make([]buffer, len(columns))}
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
	w.footer = metadata.NewFileMetadataBuilder(schema.NewSchema(root), w.properties, keyValues)
	_, err = w.sink.Write([]byte(magic))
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
	footer, err := w.footer.Finish()
	if err != nil {
		return err
	}
	length, err := footer.WriteTo(w.sink, nil)
	if err != nil {
		return err
	}
	if _, err := w.sink.Write(append(binary.LittleEndian.AppendUint32(nil, uint32(length)), magic...)); err != nil {
		return err
	}
	return w.sink.Flush()
}

func (w *Writer) flush() error {
	options := []parquet.WriterProperty{parquet.WithDictionaryDefault(false), parquet.WithStats(false), parquet.WithDataPageSize(pageBytes)}
	for i := range w.buffers {
		if b := &w.buffers[i]; b.compressible() { // Parquet lets every column chunk have its own codec
			options = append(options, parquet.WithCompressionFor(b.Name, compress.Codecs.Snappy))
		}
	}
	*w.properties = *parquet.NewWriterProperties(options...)
	group := w.footer.AppendRowGroup()
	for i := range w.buffers {
		if err := w.pages.write(w.sink, group.NextColumnChunk(), w.properties, &w.buffers[i]); err != nil {
			return err
		}
		w.buffers[i].empty()
	}
	group.SetNumRows(w.rows)
	w.rows, w.groups = 0, w.groups+1
	return group.Finish(0, int16(w.groups-1))
}
