package ulog

import (
	"bytes"
	"encoding/binary"

	"apefit/ingest/internal/flight"
)

// A record has no checksum. Bytes lost inside one show only in that no sound record follows it, so a record is trusted
// once the next has been seen.

const (
	recordHeader = 3
	syncMagic    = "\x2f\x73\x13\x20\x25\x0c\xbb\x12"
	// maxUnknown is the largest record of an unknown type that is skipped rather than taken for damage.
	maxUnknown = 10000
)

type verdict int

const (
	junk       verdict = iota
	unfinished         // it may be a record, but the data ends inside it
	possible           // it is framed as a record, but its type or its content is not one that we know
	certain
)

// examine judges the record at the start of data by its own bytes, and returns its length.
func (w *walker) examine(data []byte) (verdict, int) {
	if len(data) < recordHeader {
		return unfinished, 0
	}
	size, kind := int(binary.LittleEndian.Uint16(data)), data[2]
	length := recordHeader + size
	if kind == 'D' && len(data) >= length && w.subscriber(data[recordHeader:length]) != nil {
		return certain, length
	}
	known := bytes.IndexByte([]byte("ABCDFILMOPQRS"), kind) >= 0
	switch {
	case !known && (kind <= ' ' || kind > '~' || size > maxUnknown):
		return junk, 0
	case len(data) < length && known && (kind != 'D' || len(data) < recordHeader+2 || w.fits(data[recordHeader:], size) != nil):
		return unfinished, 0
	case len(data) < length:
		return junk, 0
	case wellFormed(kind, data[recordHeader:length]):
		return certain, length
	}
	return possible, length
}

// subscriber returns the topic of a data record, or nil if it has none or the wrong size.
func (w *walker) subscriber(payload []byte) *topic {
	if len(payload) < 2 {
		return nil
	}
	return w.fits(payload, len(payload))
}

func (w *walker) fits(payload []byte, size int) *topic {
	if id := int(binary.LittleEndian.Uint16(payload)); id < len(w.subscribed) {
		if t := w.subscribed[id]; t != nil && t.format.unpaddedSize <= size-2 && size-2 <= t.format.size {
			return t
		}
	}
	return nil
}

// wellFormed recognises the records other than data. It looks at no more than a few hundred bytes.
func wellFormed(kind byte, payload []byte) bool {
	switch kind {
	case 'A':
		return len(payload) > 3 && len(payload) < 256 && flight.Printable(payload[3:])
	case 'F':
		start := payload[:min(len(payload), 256)]
		return bytes.IndexByte(start, ':') > 0 && flight.Printable(start)
	case 'I', 'P':
		return hasKey(payload)
	case 'M', 'Q':
		return len(payload) > 0 && hasKey(payload[1:])
	case 'L':
		return len(payload) >= 9 && payload[0]-'0' < 8
	case 'C':
		return len(payload) >= 11 && payload[0]-'0' < 8
	case 'S':
		return string(payload) == syncMagic
	case 'O', 'R':
		return len(payload) == 2
	}
	return false
}

// hasKey recognises a length and a key such as "char[5] ver_hw".
func hasKey(payload []byte) bool {
	if len(payload) == 0 || int(payload[0]) >= len(payload) {
		return false
	}
	key := payload[1 : 1+int(payload[0])]
	return flight.Printable(key) && bytes.IndexByte(key, ' ') > 0
}

// leadsOn reports whether data starts with a record, or is the end of the log.
func (w *walker) leadsOn(data []byte) bool {
	for range 4 {
		switch v, length := w.examine(data); v {
		case junk:
			return false
		case certain, unfinished:
			return true
		default:
			data = data[length:]
		}
	}
	return true
}

// resume returns the distance to the next two certain records in a row, a sync record or the log's last.
// It returns no more than limit.
func (w *walker) resume(data []byte, limit int) int {
	for i := 1; i < limit; i++ {
		if v, length := w.examine(data[i:]); v == certain {
			if next, _ := w.examine(data[i+length:]); next == certain || data[i+2] == 'S' || i+length == len(data) {
				return i
			}
		}
	}
	return limit
}
