// Package spool keeps decoded columns for repeated reading: in memory up to a budget, and beyond it in one temporary file.
// A log is thus parsed once, however many passes the method takes, and standard input can be replayed.
package spool

import (
	"fmt"
	"os"
	"unsafe"

	"apefit/internal/pagecache"
)

const (
	blockValues = 8192
	maxMemory   = 48 << 20
	// Beyond this, what is read only a few times goes to the file if there can be one: fresh memory costs more than the
	// system's cache, and the collector lets as much again pile up in garbage.
	cheapMemory = 4 << 20
	oftenMemory = 32 << 20 // likewise for what is read often
)

// Spool owns the storage of its series. Appending is for one goroutine; reading afterwards is for any number.
type Spool struct {
	held int // bytes of full blocks in memory
	use  pagecache.Use
	file *pagecache.File
}

// New returns an empty spool, whose series will be read as given.
func New(use pagecache.Use) *Spool { return &Spool{use: use} }

// InMemory returns an empty spool for a few megabytes, which needs no Close.
func InMemory() *Spool { return New(pagecache.ReadOften) }

// Close removes the temporary file, if there is one.
func (s *Spool) Close() {
	if s.file != nil {
		// The content is scratch, and on Unix the name is already gone.
		_ = s.file.Close()
		_ = os.Remove(s.file.Name())
	}
}

func (s *Spool) spill(values []float64) (offset int64, err error) {
	if s.file == nil {
		file, err := os.CreateTemp("", "apefit-spool-")
		if err != nil {
			return 0, scratchError(err)
		}
		_ = os.Remove(file.Name()) // leaves nothing behind after a kill; Windows refuses, and Close removes it
		s.file = pagecache.New(file, s.use)
	}
	offset = s.file.Size()
	_, err = s.file.Write(bytesOf(values))
	return offset, scratchError(err)
}

func scratchError(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("a log this long needs scratch space, 8 bytes a value in use: %w; set TMPDIR to a folder with room", err)
}

func bytesOf(values []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), 8*len(values))
}

// Series is an append-only sequence of numbers.
type Series struct {
	spool  *Spool
	blocks []block
	tail   []float64
}

// block is in memory, or at offset in the file if values is nil.
type block struct {
	values []float64
	offset int64
}

// NewSeries returns an empty series.
func (s *Spool) NewSeries() *Series { return &Series{spool: s} }

// Len returns the number of values.
func (s *Series) Len() int { return len(s.blocks)*blockValues + len(s.tail) }

// Append copies values to the end.
func (s *Series) Append(values []float64) error {
	for len(values) > 0 {
		n := min(len(values), blockValues-len(s.tail))
		s.tail, values = append(s.tail, values[:n]...), values[n:]
		if len(s.tail) == blockValues {
			if err := s.seal(); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Series) seal() error {
	held := s.spool.held + 8*cap(s.tail)
	if held > oftenMemory || held > cheapMemory && s.spool.use != pagecache.ReadOften {
		if offset, err := s.spool.spill(s.tail); err == nil || held > maxMemory {
			s.blocks, s.tail = append(s.blocks, block{offset: offset}), s.tail[:0]
			return err
		}
	}
	s.spool.held = held
	s.blocks, s.tail = append(s.blocks, block{values: s.tail}), make([]float64, 0, blockValues)
	return nil
}

// Read fills dst with the values from index from on.
func (s *Series) Read(dst []float64, from int) error {
	for len(dst) > 0 {
		i, within := from/blockValues, from%blockValues
		n := min(len(dst), blockValues-within)
		switch {
		case i == len(s.blocks):
			copy(dst, s.tail[within:within+n])
		case s.blocks[i].values != nil:
			copy(dst[:n], s.blocks[i].values[within:])
		default:
			if _, err := s.spool.file.ReadAt(bytesOf(dst[:n]), s.blocks[i].offset+8*int64(within)); err != nil {
				return scratchError(err)
			}
		}
		dst, from = dst[n:], from+n
	}
	return nil
}
