package mcap

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/zstd"
	"github.com/pierrec/lz4/v4"

	"apefit/ingest/internal/source"
)

const magic = "\x89MCAP0\r\n"

// The opcodes of the records that matter here. Indexes, attachments and metadata are skipped.
const (
	opFooter  = 0x02
	opSchema  = 0x03
	opChannel = 0x04
	opMessage = 0x05
	opChunk   = 0x06
	opDataEnd = 0x0f
)

const (
	// MaxRecord is the size in bytes of the largest record or chunk, compressed or not.
	MaxRecord = 256 << 20
	// recordHeader is an opcode and a length.
	recordHeader = 9
)

// walker is one pass over the records of one file, front to back, so that a file with no index reads like any other.
// Every pass makes the same decisions.
type walker struct {
	r      *bufio.Reader
	offset int64
	take   func(op byte, content []byte) error
	*inflater
	warnings []source.Warning

	damagedChunks int
	firstDamage   int64
	wasted        int // bytes in them
}

// inflater holds the buffers and decoders that outlive a chunk.
type inflater struct {
	stored, inflated bytes.Buffer
	zstd             *zstd.Decoder
	lz4              *lz4.Reader
}

func (z *inflater) close() {
	if z.zstd != nil {
		z.zstd.Close()
	}
}

// unzstd starts a Zstandard decoder on data.
func (z *inflater) unzstd(data []byte) (io.Reader, error) {
	if z.zstd == nil {
		var err error
		if z.zstd, err = zstd.NewReader(nil, zstd.WithDecoderConcurrency(1), zstd.WithDecoderMaxWindow(MaxRecord)); err != nil {
			return nil, err
		}
	}
	return z.zstd, z.zstd.Reset(bytes.NewReader(data))
}

// walk passes each schema, channel and message to take, and returns warnings about what it could not read.
func walk(r io.Reader, z *inflater, take func(op byte, content []byte) error) ([]source.Warning, error) {
	w := &walker{r: bufio.NewReaderSize(r, 64<<10), take: take, inflater: z, offset: int64(len(magic))}
	if start, err := w.r.Peek(len(magic)); string(start) != magic {
		if err != nil && !source.Ended(err) {
			return nil, err
		}
		w.warn("the file is cut off before its first record, or is no MCAP file")
		return w.warnings, nil
	}
	if _, err := w.r.Discard(len(magic)); err != nil {
		return nil, err
	}
	err := w.readRecords()
	if w.damagedChunks > 0 {
		w.warn("skipped %s, first at byte %d", source.Count(w.damagedChunks, "damaged chunk"), w.firstDamage)
	}
	return w.warnings, err
}

func (w *walker) warn(format string, args ...any) {
	w.warnings = append(w.warnings, source.Warningf(source.Truncated, format, args...))
}

func (w *walker) readRecords() error {
	for {
		var header [recordHeader]byte
		if n, err := source.Fill(w.r, header[:]); n < recordHeader {
			return w.cutOff(err)
		}
		op, length := header[0], binary.LittleEndian.Uint64(header[1:])
		if op == opDataEnd && length == 4 || op == opFooter && length == 20 {
			return nil
		}
		if op == 0 || length > 1<<48 {
			rest, err := io.Copy(io.Discard, w.r)
			w.warn("the file is damaged or unfinished from byte %d on; its last %s could not be read", w.offset, source.Count(recordHeader+rest, "byte"))
			return ignoreEnd(err)
		}
		if whole, err := w.readRecord(op, int64(length)); !whole || err != nil {
			return err
		}
		w.offset += recordHeader + int64(length)
	}
}

// cutOff takes the error that stopped the stream early.
func (w *walker) cutOff(err error) error {
	w.warn("the file is cut off at the record that begins at byte %d, as when a recorder is killed; what came before was read", w.offset)
	return ignoreEnd(err)
}

func ignoreEnd(err error) error {
	if source.Ended(err) {
		return nil
	}
	return err
}

// readRecord reports whether the file held all of the record.
func (w *walker) readRecord(op byte, length int64) (whole bool, err error) {
	matters := op == opSchema || op == opChannel || op == opMessage || op == opChunk
	if !matters || length > MaxRecord {
		// Only a length that the file bears out is beyond the limit. Any other is damage.
		if _, err := io.CopyN(io.Discard, w.r, length); err != nil {
			return false, w.cutOff(err)
		}
		if matters {
			return false, tooLarge(w.offset, uint64(length))
		}
		return true, nil
	}
	w.stored.Reset()
	_, ended := io.CopyN(&w.stored, w.r, length)
	switch {
	case op == opChunk:
		err = w.readChunk(w.stored.Bytes(), ended == nil)
	case ended == nil:
		err = w.take(op, w.stored.Bytes())
	}
	if err == nil && ended != nil {
		return false, w.cutOff(ended)
	}
	return true, err
}

func tooLarge(offset int64, size uint64) error {
	return fmt.Errorf("the record at byte %d holds %d bytes, above the limit of %d; write the file with smaller chunks, as `mcap compress --chunk-size 4194304` does", offset, size, MaxRecord)
}

// readChunk takes the records of a chunk if it is sound, or as many as can be inflated if the file ends inside it.
func (w *walker) readChunk(content []byte, whole bool) error {
	f := fields{data: content}
	f.bytes(16) // the times of its first and last message
	size, checksum, compression := f.uint64(), f.uint32(), f.text()
	length := f.uint64()
	if whole {
		f.data = f.bytes(length)
	}
	if f.failed {
		size = 0
	}
	if size > MaxRecord {
		return tooLarge(w.offset, size)
	}
	records, err := w.inflate(f.data, string(compression), int64(size))
	if errors.Is(err, errCompression) && !f.failed && isWord(compression) {
		return fmt.Errorf("the chunk at byte %d is compressed with %q, which apefit cannot read; write the file with lz4 or zstd", w.offset, compression)
	}
	sound := !f.failed && err == nil && uint64(len(records)) == size && (checksum == 0 || checksum == crc32.ChecksumIEEE(records))
	for inner := (fields{data: records}); len(inner.data) > 0 && (sound || !whole); {
		op, record := inner.uint8(), inner.bytes(inner.uint64())
		if inner.failed || op == 0 {
			sound = false
			break
		}
		if err := w.take(op, record); err != nil {
			return err
		}
	}
	if sound || !whole {
		return nil
	}
	if w.damagedChunks == 0 {
		w.firstDamage = w.offset
	}
	w.damagedChunks++
	w.wasted += len(records)
	if w.wasted > MaxRecord {
		return fmt.Errorf("the damaged chunks, first at byte %d, inflate to more than the limit of %d bytes; copy the file again, or try `mcap recover`", w.firstDamage, MaxRecord)
	}
	return nil
}

func isWord(text []byte) bool {
	return len(text) <= 16 && !bytes.ContainsFunc(text, func(r rune) bool { return r < '0' || r > 'z' })
}

var errCompression = errors.New("unknown compression")

// inflate stops one byte beyond the size that the chunk claims. With an error, it returns what came before.
func (w *walker) inflate(data []byte, compression string, size int64) (_ []byte, err error) {
	var r io.Reader
	switch compression {
	case "":
		return data, nil
	case "lz4":
		if w.lz4 == nil {
			w.lz4 = lz4.NewReader(nil)
		}
		w.lz4.Reset(bytes.NewReader(data))
		r = w.lz4
	case "zstd":
		if r, err = w.unzstd(data); err != nil {
			return nil, err
		}
	default:
		return nil, errCompression
	}
	w.inflated.Reset()
	// Growing by steps would take four times the room. A damaged size is not trusted beyond what any real data inflates to.
	w.inflated.Grow(int(min(size, 1000*int64(len(data)))) + bytes.MinRead + 1)
	_, err = w.inflated.ReadFrom(io.LimitReader(r, size+1))
	return w.inflated.Bytes(), err
}

// fields reads the little-endian fields of a record. Beyond its end it gives zeros, and notes that.
type fields struct {
	data   []byte
	failed bool
}

func (f *fields) bytes(n uint64) []byte {
	if n > uint64(len(f.data)) {
		f.data, f.failed = nil, true
		return nil
	}
	taken := f.data[:n]
	f.data = f.data[n:]
	return taken
}

func (f *fields) unsigned(size uint64) uint64 {
	var word [8]byte
	copy(word[:], f.bytes(size))
	return binary.LittleEndian.Uint64(word[:])
}

func (f *fields) uint8() uint8   { return uint8(f.unsigned(1)) }
func (f *fields) uint16() uint16 { return uint16(f.unsigned(2)) }
func (f *fields) uint32() uint32 { return uint32(f.unsigned(4)) }
func (f *fields) uint64() uint64 { return f.unsigned(8) }
func (f *fields) text() []byte   { return f.bytes(uint64(f.uint32())) }
