package stored

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"

	"apefit/ingest/internal/source"
)

// maxWindow is the largest history that a Zstandard stream may ask for. It is what `zstd --long` and `--ultra` use.
const maxWindow = 128 << 20

// inflater reads one of the two compressed formats, and puts their errors in a user's terms.
type inflater struct {
	gzip *gzip.Reader
	zstd *zstd.Decoder
}

// newInflater returns nil if head is not the start of a compressed stream.
func newInflater(head []byte) *inflater {
	skippableFrame := len(head) >= 4 && head[0]&0xf0 == 0x50 && string(head[1:4]) == "\x2a\x4d\x18"
	switch {
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return &inflater{gzip: new(gzip.Reader)}
	case bytes.HasPrefix(head, []byte("\x28\xb5\x2f\xfd")) || skippableFrame:
		// NewReader fails only on options, and these are fixed.
		decoder, _ := zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(maxWindow), zstd.WithDecoderMaxMemory(maxWindow))
		return &inflater{zstd: decoder}
	}
	return nil
}

func (z *inflater) reset(raw io.Reader) error {
	if z.gzip != nil {
		return explain(z.gzip.Reset(raw))
	}
	return explain(z.zstd.Reset(raw))
}

func (z *inflater) Read(p []byte) (n int, err error) {
	if z.gzip != nil {
		n, err = z.gzip.Read(p)
	} else {
		n, err = z.zstd.Read(p)
	}
	return n, explain(err)
}

func (z *inflater) close() {
	if z.zstd != nil {
		z.zstd.Close()
	}
}

func explain(err error) error {
	switch {
	case err == nil || err == io.EOF:
		return err
	case errors.Is(err, io.ErrUnexpectedEOF):
		return source.ErrCutShort
	case errors.Is(err, zstd.ErrWindowSizeExceeded) || errors.Is(err, zstd.ErrDecoderSizeExceeded):
		return fmt.Errorf("the compression window is larger than the limit of %d MiB; decompress the file first", maxWindow>>20)
	}
	return fmt.Errorf("the compressed data is damaged (%w); copy the file again", err)
}
