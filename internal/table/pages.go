package table

import (
	"bytes"
	"slices"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"

	"apefit/internal/kernel"
)

const pageBytes = 512 << 10

// pageWriter writes column chunks.
type pageWriter struct{ compressed bytes.Buffer }

func (w *pageWriter) write(out *sink, chunk *metadata.ColumnChunkMetaDataBuilder, p *parquet.WriterProperties, b *buffer) error {
	pages, err := file.NewPageWriter(out, p.CompressionFor(b.Name), compress.DefaultCompressionLevel, chunk, 0, 0, p.Allocator(), false, nil, nil)
	if err != nil {
		return err
	}
	switch {
	case b.Nullable || b.Kind != Float && b.Kind != Int32:
		return encode(file.NewColumnChunkWriter(chunk, pages, p), b)
	case b.Kind == Int32:
		if b.Statistics {
			setRange(chunk, slices.Min(b.int32s), slices.Max(b.int32s))
		}
		return w.writePlain(pages, arrow.GetBytes(b.int32s), arrow.Int32SizeBytes)
	}
	if b.Statistics {
		if low, high, finite := kernel.Extremes(b.floats); finite {
			setRange(chunk, low, high)
		}
	}
	return w.writePlain(pages, arrow.GetBytes(b.floats), arrow.Float64SizeBytes)
}

func setRange[T int32 | float64](chunk *metadata.ColumnChunkMetaDataBuilder, low, high T) {
	// The format asks for −0 as a least value and +0 as a greatest.
	chunk.SetStats(metadata.EncodedStatistics{
		HasMin: true, Min: arrow.GetBytes([]T{-(0 - low)}), HasMax: true, Max: arrow.GetBytes([]T{high + 0}), HasNullCount: true, Signed: true,
	})
}

// writePlain takes numbers that are never null. On a little-endian machine, their bytes in memory are the plain encoding.
func (w *pageWriter) writePlain(pages file.PageWriter, values []byte, size int) error {
	for plain := range slices.Chunk(values, pageBytes) {
		data := plain
		if pages.HasCompressor() {
			w.compressed.Reset()
			data = pages.Compress(&w.compressed, plain)
		}
		page := file.NewDataPageV1(memory.NewBufferBytes(data), int32(len(plain)/size), parquet.Encodings.Plain, parquet.Encodings.RLE, parquet.Encodings.RLE, int32(len(plain)))
		if _, err := pages.WriteDataPage(page); err != nil {
			return err
		}
	}
	return pages.Close(false, false)
}

func encode(chunk file.ColumnChunkWriter, b *buffer) (err error) {
	switch chunk := chunk.(type) {
	case *file.Float64ColumnChunkWriter:
		_, err = chunk.WriteBatch(b.floats, b.levels, nil)
	case *file.Int32ColumnChunkWriter:
		_, err = chunk.WriteBatch(b.int32s, b.levels, nil)
	case *file.Int64ColumnChunkWriter:
		_, err = chunk.WriteBatch(b.int64s, b.levels, nil)
	case *file.ByteArrayColumnChunkWriter:
		_, err = chunk.WriteBatch(b.texts, b.levels, nil)
	case *file.BooleanColumnChunkWriter:
		_, err = chunk.WriteBatch(b.bools, b.levels, nil)
	}
	if err != nil {
		return err
	}
	return chunk.Close()
}
