package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/andybalholm/brotli"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"
)

var errPageSize = errors.New("a page does not inflate to the size that its header gives")

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderConcurrency(0))
})

// inflate fills page exactly, and allocates nothing by what the compressed data claims.
func inflate(codec compress.Compression, page, data []byte) error {
	var n int
	var err error
	switch codec {
	case compress.Codecs.Snappy:
		if n, err = snappy.DecodedLen(data); err == nil && n == len(page) {
			_, err = snappy.Decode(page, data)
		}
	case compress.Codecs.Zstd:
		n, err = inflateZstd(page, data)
	case compress.Codecs.Lz4Raw:
		n, err = lz4.UncompressBlock(data, page)
	case compress.Codecs.Lz4:
		n, err = inflateOldLZ4(page, data)
	case compress.Codecs.Brotli:
		n, err = readAll(page, brotli.NewReader(bytes.NewReader(data)))
	case compress.Codecs.Gzip:
		var r *gzip.Reader
		if r, err = gzip.NewReader(bytes.NewReader(data)); err == nil {
			n, err = readAll(page, r)
		}
	default:
		return unreadable{fmt.Errorf("it is compressed with %v, which apefit does not read; write the file with Snappy or Zstandard", codec)}
	}
	if err == nil && n != len(page) {
		return errPageSize
	}
	return err
}

func inflateZstd(page, data []byte) (int, error) {
	decoder, err := zstdDecoder()
	if err != nil {
		return 0, err
	}
	inflated, err := decoder.DecodeAll(data, page[:0])
	if len(inflated) > 0 && &inflated[0] != &page[0] {
		copy(page, inflated)
	}
	return len(inflated), err
}

// readAll reads on to the end of a stream, where its checksum is.
func readAll(page []byte, r io.Reader) (int, error) {
	n, err := io.ReadFull(r, page)
	if err != nil {
		return n, err
	}
	extra, err := io.Copy(io.Discard, io.LimitReader(r, 1))
	return n + int(extra), err
}

// inflateOldLZ4 reads the deprecated codec LZ4. Hadoop puts two big-endian sizes before each block; other writers store a bare one.
func inflateOldLZ4(page, data []byte) (int, error) {
	filled, rest := 0, data
	for len(rest) >= 8 {
		size, stored := int64(binary.BigEndian.Uint32(rest)), int64(binary.BigEndian.Uint32(rest[4:]))
		if size > int64(len(page)-filled) || stored > int64(len(rest)-8) {
			break
		}
		if n, err := lz4.UncompressBlock(rest[8:8+stored], page[filled:filled+int(size)]); err != nil || n != int(size) {
			break
		}
		filled, rest = filled+int(size), rest[8+stored:]
	}
	if len(rest) == 0 && filled == len(page) {
		return filled, nil
	}
	return lz4.UncompressBlock(data, page)
}
