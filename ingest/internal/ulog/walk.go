package ulog

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/source"
)

const fileHeader = 16

// walker is one pass over the records. Every pass makes the same decisions.
type walker struct {
	*Log
	window     *flight.Window
	formats    formats
	subscribed []*topic // by message id
	appended   []int64  // offsets at which the log starts afresh
	visit      visitor
}

// visitor takes the records of a pass. Only data is required.
type visitor struct {
	data    func(t *topic, position int64, record []byte) error
	dropout func(millis int64)
	note    func(kind byte, payload []byte)
}

// walk returns warnings about the bytes that it skipped.
func (l *Log) walk(visit visitor) ([]source.Warning, error) {
	window, err := flight.NewWindow(l.stream)
	if err != nil {
		return nil, err
	}
	w := &walker{Log: l, window: window, visit: visit}
	w.formats = formats{definitions: map[string]string{}, resolved: map[string]*format{}}
	if err = w.readHeader(); err == nil {
		err = w.readRecords()
	}
	return window.Warnings(), cmp.Or(window.Close(), err)
}

// readHeader also takes the flag record, which comes first unless the log is too old to have one.
func (w *walker) readHeader() error {
	data := w.window.Ahead()
	if len(data) < fileHeader {
		return errors.New("the log is cut off inside its header; copy it again")
	}
	w.about.start = int64(binary.LittleEndian.Uint64(data[8:]))
	w.window.Advance(fileHeader)
	const flagsSize, appendedFlag = 40, 1
	data = data[fileHeader:]
	if len(data) < recordHeader+flagsSize || data[2] != 'B' || binary.LittleEndian.Uint16(data) < flagsSize {
		return nil
	}
	flags := data[recordHeader:]
	incompatible := binary.LittleEndian.Uint64(flags[8:])
	if incompatible&^appendedFlag != 0 {
		return fmt.Errorf("the log sets incompatible flags (%#x) that this version does not know; use a newer apefit, or convert the log with ulog2csv", incompatible)
	}
	for at := 16; at < flagsSize && incompatible != 0; at += 8 {
		if offset := int64(binary.LittleEndian.Uint64(flags[at:])); offset > 0 {
			w.appended = append(w.appended, offset)
		}
	}
	slices.Sort(w.appended)
	return nil
}

// ahead returns the bytes up to the next appended part, and whether they reach it.
func (w *walker) ahead() (data []byte, beforeAppended bool) {
	data = w.window.Ahead()
	for len(w.appended) > 0 && w.appended[0] <= w.window.Offset() {
		w.appended = w.appended[1:]
	}
	if len(w.appended) > 0 && w.appended[0]-w.window.Offset() <= int64(len(data)) {
		return data[:w.appended[0]-w.window.Offset()], true
	}
	return data, false
}

func (w *walker) readRecords() error {
	for {
		data, beforeAppended := w.ahead()
		if len(data) == 0 {
			return nil
		}
		v, length := w.examine(data)
		// Definitions check themselves, being text, and losing one would lose a whole topic.
		if v >= possible && (v == certain && (data[2] == 'A' || data[2] == 'F') || w.leadsOn(data[length:])) {
			if err := w.take(data[2], data[recordHeader:length], v); err != nil {
				return err
			}
			continue
		}
		limit := len(data)
		if limit >= flight.MaxPeek {
			limit = flight.MaxPeek / 4 // what lies further on cannot be judged yet
		}
		switch skip := w.resume(data, limit); {
		case v != unfinished || skip < len(data):
			w.window.SkipDamage(skip)
		case beforeAppended:
			w.window.Advance(skip)
		default:
			w.window.SkipUnfinished(skip)
		}
	}
}

// take acts on a record and moves over it.
func (w *walker) take(kind byte, payload []byte, v verdict) (err error) {
	switch {
	case v != certain && kind == 'D':
		w.window.SkipDamage(recordHeader + len(payload))
		return nil
	case v != certain:
	case kind == 'D':
		err = w.visit.data(w.subscriber(payload), w.window.Offset(), payload[2:])
	case kind == 'F':
		err = w.formats.define(payload)
	case kind == 'A':
		err = w.subscribe(int(binary.LittleEndian.Uint16(payload[1:])), topicKey{string(payload[3:]), payload[0]})
	case kind == 'O' && w.visit.dropout != nil:
		w.visit.dropout(int64(binary.LittleEndian.Uint16(payload)))
	case (kind == 'I' || kind == 'P') && w.visit.note != nil:
		w.visit.note(kind, payload)
	}
	w.window.Advance(recordHeader + len(payload))
	return err
}

func (w *walker) subscribe(id int, key topicKey) error {
	for len(w.subscribed) <= id {
		w.subscribed = append(w.subscribed, nil)
	}
	w.subscribed[id] = nil
	f, err := w.formats.resolve(key.name, 0)
	if err == errUndefined {
		return nil
	} else if err != nil {
		return err
	}
	if w.topics[key] == nil {
		if len(w.topics) == source.MaxColumns {
			return source.ErrTooManyColumns
		}
		w.topics[key] = &topic{topicKey: key, format: f, published: f.clock("timestamp"), sampled: f.clock("timestamp_sample"), utc: f.clock("time_utc_usec"), number: -1}
	}
	w.subscribed[id] = w.topics[key]
	return nil
}
