package wpilog

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/source"
)

const (
	magic      = "WPILOG"
	fileHeader = 12 // the magic, a version, and the length of a text that follows
	// maxShown is how much of a record's payload is looked at. Only raw data and long texts have more.
	maxShown = flight.MaxPeek / 3
	// A control record has the entry 0, and begins with its kind.
	controlStart, controlFinish, controlMetadata = 0, 1, 2
)

// record is an entry's number, a time and a payload.
type record struct {
	id           uint32
	stamp        int64 // µs
	header, size int   // in bytes
	payload      []byte
}

// parseRecord reads the record with which data starts. A first byte gives the lengths of the three numbers in its header.
func parseRecord(data []byte) (r record, ok bool) {
	if len(data) == 0 {
		return r, false
	}
	idEnd := 2 + int(data[0]&3)
	sizeEnd := idEnd + 1 + int(data[0]>>2&3)
	r.header = sizeEnd + 1 + int(data[0]>>4&7)
	if len(data) < r.header {
		return r, false
	}
	r.id, r.size, r.stamp = uint32(unsigned(data[1:idEnd])), int(min(unsigned(data[idEnd:sizeEnd]), 1<<30)), int64(unsigned(data[sizeEnd:r.header]))
	r.payload = data[r.header:min(len(data), r.header+min(r.size, maxShown))]
	return r, true
}

func unsigned(data []byte) uint64 {
	var word [8]byte
	copy(word[:], data)
	return binary.LittleEndian.Uint64(word[:])
}

// walker is one pass over the records. Every pass makes the same decisions.
type walker struct {
	*Log
	window  *flight.Window
	started map[uint32]*entry
	early   map[uint32]int // records of each number that came before its start
	each    func(e *entry, position int64, r *record) error
	last    int64 // the latest record's stamp
}

// walk calls each for every data record, and returns warnings about the bytes that it skipped.
func (l *Log) walk(each func(e *entry, position int64, r *record) error) ([]source.Warning, error) {
	window, err := flight.NewWindow(l.stream)
	if err != nil {
		return nil, err
	}
	w := &walker{Log: l, window: window, started: map[uint32]*entry{}, early: map[uint32]int{}, each: each}
	if err = w.readHeader(); err == nil {
		err = w.readRecords()
	}
	return window.Warnings(), cmp.Or(window.Close(), err)
}

func (w *walker) readHeader() error {
	data := w.window.Ahead()
	if len(data) >= fileHeader && data[7] != 1 {
		return fmt.Errorf("the log is in version %d.%d of WPILOG, and apefit reads version 1; export it as CSV with WPILib's DataLogTool", data[7], data[6])
	}
	if len(data) < fileHeader || w.window.Skip(fileHeader+int64(binary.LittleEndian.Uint32(data[8:]))) > 0 {
		return errors.New("the log is cut off inside its header; copy it again")
	}
	return nil
}

func (w *walker) readRecords() error {
	var r record
	for data := w.window.Ahead(); len(data) > 0; data = w.window.Ahead() {
		var framed bool
		r, framed = parseRecord(data)
		length := r.header + r.size
		switch {
		case !framed || length > len(data) && len(data) < flight.MaxPeek && w.isSound(data[0], &r) && w.resume(data) == len(data):
			w.window.SkipUnfinished(len(data))
		// There is no checksum. Bytes lost inside a record show only in that no sound one follows it.
		case w.isSound(data[0], &r) && (length <= len(data) || len(data) >= flight.MaxPeek) && (r.id == 0 || w.leadsOn(data, length)):
			if err := w.take(&r); err != nil {
				return err
			}
			if lacking := w.window.Skip(int64(length)); lacking > 0 {
				w.window.NoteUnfinished(int64(length) - lacking)
			}
		default:
			w.window.SkipDamage(w.resume(data))
		}
	}
	return nil
}

// isSound judges a record by its first byte, its entry and its size.
func (w *walker) isSound(first byte, r *record) bool {
	switch {
	case first >= 0x80:
		return false
	case w.started[r.id] != nil:
		return w.started[r.id].admits(r.size)
	case r.id != 0:
		// A log that begins while the robot runs has some records ahead of their entries' start.
		return w.last == 0 && r.id < source.MaxColumns && r.size <= maxShown && r.stamp > 0
	case len(r.payload) < min(r.size, maxShown): // it is cut off
		return true
	}
	_, _, _, isStart := parseStart(r.payload)
	return isStart || r.size == 5 && r.payload[0] == controlFinish || r.size >= 9 && r.payload[0] == controlMetadata && int(unsigned(r.payload[5:9])) == r.size-9
}

// leadsOn reports whether a sound record follows the first, as far as can be seen.
func (w *walker) leadsOn(data []byte, length int) bool {
	if length > maxShown {
		return true
	}
	next, framed := parseRecord(data[length:])
	return !framed || w.isSound(data[length], &next)
}

// resume returns the distance to the next few sound records in a row whose stamps are near the last.
// Headers are so short that fewer would turn up by chance.
func (w *walker) resume(data []byte) int {
	const chain, near = 4, 600e6 // µs
	limit := len(data)
	if limit >= flight.MaxPeek {
		limit = maxShown
	}
	for start := 1; start < limit; start++ {
		at, count := start, 0
		for ; count < chain && at < len(data); count++ {
			r, framed := parseRecord(data[at:])
			if !framed || r.id != 0 && w.started[r.id] == nil || !w.isSound(data[at], &r) || w.last > 0 && (r.stamp < w.last-near || r.stamp > w.last+near) {
				break
			}
			at += r.header + r.size
		}
		if count == chain && at <= len(data) || count > 1 && at == len(data) {
			return start
		}
	}
	return limit
}

// parseStart reads the payload that gives an entry its number, name and type.
func parseStart(payload []byte) (id uint32, name, typeName []byte, ok bool) {
	if len(payload) < 17 || payload[0] != controlStart {
		return 0, nil, nil, false
	}
	rest := payload[5:]
	var texts [2][]byte
	for i := range texts {
		length := unsigned(rest[:4])
		if length+8 > uint64(len(rest)) {
			return 0, nil, nil, false
		}
		texts[i], rest = rest[4:4+length], rest[4+length:]
	}
	return uint32(unsigned(payload[1:5])), texts[0], texts[1], flight.Printable(texts[1])
}

// take acts on a sound record. An entry outlives its finish, since threads may still write to it, until its number is reused.
func (w *walker) take(r *record) error {
	if e := w.started[r.id]; e != nil {
		w.last = r.stamp
		return w.each(e, w.window.Offset(), r)
	}
	if r.id != 0 {
		w.early[r.id]++
		return nil
	}
	id, name, typeName, isStart := parseStart(r.payload)
	if !isStart || id == 0 {
		return nil
	}
	key := entryKey{string(name), string(typeName)}
	if w.entries[key] == nil {
		if len(w.entries) == source.MaxColumns {
			return source.ErrTooManyColumns
		}
		if len(name) > MaxName || len(typeName) > MaxName {
			return fmt.Errorf("the name or type of the entry %.60q… is longer than the limit of %d bytes; shorten it", name, MaxName)
		}
		w.entries[key] = newEntry(key)
	}
	if len(w.started) == maxNumbers {
		return fmt.Errorf("the log gives its entries more numbers than the limit of %d; split it", maxNumbers)
	}
	w.started[id] = w.entries[key]
	w.started[id].early = max(w.started[id].early, w.early[id])
	return nil
}
