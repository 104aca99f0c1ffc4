package parquet

import (
	"errors"
	"sync"

	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/klauspost/compress/snappy"
	"github.com/klauspost/compress/zstd"
)

// The library's Snappy and Zstandard codecs allocate whatever size the compressed data claims, which after damage may be
// gigabytes. These take their place, and keep to the page's size, which has been checked. Sound pages decode as before.
func init() {
	bound(compress.Codecs.Snappy, decodeSnappy)
	bound(compress.Codecs.Zstd, decodeZstd)
}

type fullCodec interface {
	compress.Codec
	compress.StreamingCodec
}

type boundedCodec struct {
	fullCodec
	decode func(page, data []byte) ([]byte, error)
}

func bound(kind compress.Compression, decode func(page, data []byte) ([]byte, error)) {
	codec, _ := compress.GetCodec(kind)
	compress.RegisterCodec(kind, boundedCodec{codec.(fullCodec), decode})
}

// DecodeWithError leaves a caller that gives no page to the library's codec.
func (c boundedCodec) DecodeWithError(page, data []byte) ([]byte, error) {
	if page == nil {
		return compress.Decode(c.fullCodec, nil, data)
	}
	return c.decode(page, data)
}

func decodeSnappy(page, data []byte) ([]byte, error) {
	if n, err := snappy.DecodedLen(data); err == nil && n > cap(page) {
		return nil, errors.New("it is larger than its header says")
	}
	return snappy.Decode(page, data)
}

var zstdDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderConcurrency(0))
})

func decodeZstd(page, data []byte) ([]byte, error) {
	decoder, err := zstdDecoder()
	if err != nil {
		return nil, err
	}
	return decoder.DecodeAll(data, page[:0])
}
