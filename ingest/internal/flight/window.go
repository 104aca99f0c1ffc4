// Package flight holds what the readers of binary flight and robot logs share: a view of the stream, fields of packed records,
// and the gathering of records into columns.
package flight

import (
	"io"
	"sync"

	"apefit/ingest/internal/source"
)

// MaxPeek is how far a Window can look ahead.
const MaxPeek = 192 << 10

type buffer [2 * MaxPeek]byte

var buffers = sync.Pool{New: func() any { return new(buffer) }}

// Window moves through a stream, and keeps account of the bytes that could not be used.
type Window struct {
	r      io.Reader
	buffer *buffer
	ahead  []byte
	offset int64
	end    error

	damaged, firstDamage, lastDamage int64 // bytes, and where the first begins and the last ends
	places                           int
	unfinished                       int64
}

// NewWindow starts at the beginning of the stream. The window must be closed.
func NewWindow(stream source.Stream) (*Window, error) {
	r, err := stream()
	if err != nil {
		return nil, err
	}
	return &Window{r: r, buffer: buffers.Get().(*buffer)}, nil
}

// Close returns the error that stopped the stream, unless that was its end.
func (w *Window) Close() error {
	buffers.Put(w.buffer)
	w.buffer, w.ahead = nil, nil
	if source.Ended(w.end) {
		return nil
	}
	return w.end
}

// Ahead returns the next bytes: at least MaxPeek, unless the stream ends first. They are valid until the next call.
func (w *Window) Ahead() []byte {
	if len(w.ahead) < MaxPeek && w.end == nil {
		w.refill()
	}
	return w.ahead
}

func (w *Window) refill() {
	kept := copy(w.buffer[:], w.ahead)
	var n int
	n, w.end = source.Fill(w.r, w.buffer[kept:])
	w.ahead = w.buffer[:kept+n]
}

// Offset is the position in the stream.
func (w *Window) Offset() int64 { return w.offset }

// Advance moves over n of the bytes ahead.
func (w *Window) Advance(n int) { w.ahead, w.offset = w.ahead[n:], w.offset+int64(n) }

// Skip moves over n bytes, however many are ahead, and returns how many of them the stream lacked.
func (w *Window) Skip(n int64) int64 {
	for n > 0 && len(w.Ahead()) > 0 {
		step := min(n, int64(len(w.ahead)))
		w.Advance(int(step))
		n -= step
	}
	return n
}

// SkipDamage is Advance for bytes that make no record.
func (w *Window) SkipDamage(n int) {
	if w.places == 0 {
		w.firstDamage = w.offset
	}
	if w.places == 0 || w.lastDamage != w.offset {
		w.places++
	}
	w.Advance(n)
	w.damaged, w.lastDamage = w.damaged+int64(n), w.offset
}

// NoteUnfinished counts bytes that were skipped as part of a last record that is cut off.
func (w *Window) NoteUnfinished(n int64) { w.unfinished += n }

// SkipUnfinished is Advance for a last record that is cut off.
func (w *Window) SkipUnfinished(n int) {
	w.Advance(n)
	w.unfinished += int64(n)
}

// Warnings says how much was lost.
func (w *Window) Warnings() (warnings []source.Warning) {
	if w.damaged > 0 {
		warnings = append(warnings, source.Warningf(source.Truncated, "skipped %s of damage or junk in %s, first at byte %d (%.2g%% of the log)",
			source.Count(w.damaged, "byte"), source.Count(w.places, "place"), w.firstDamage, 100*float64(w.damaged)/float64(w.offset)))
	}
	if w.end == source.ErrCutShort {
		warnings = append(warnings, source.Warningf(source.Truncated, "the compressed data stops early; the first %d bytes of the log were read", w.offset))
	} else if w.unfinished > 0 {
		warnings = append(warnings, source.Warningf(source.Truncated, "the log is cut off inside its last record; dropped %s", source.Count(w.unfinished, "byte")))
	}
	return warnings
}

// Printable reports whether text is printable ASCII.
func Printable(text []byte) bool {
	for _, c := range text {
		if c < ' ' || c > '~' {
			return false
		}
	}
	return true
}
