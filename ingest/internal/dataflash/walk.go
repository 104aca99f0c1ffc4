package dataflash

import (
	"bytes"
	"cmp"
	"fmt"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/source"
)

const (
	magic        = "\xa3\x95"
	headerSize   = 3
	formatType   = 128
	formatLength = 89
	// MaxFormats is the most different FMT records that a log may hold.
	MaxFormats = 4096
)

// walker is one pass over the records. Every pass makes the same decisions.
type walker struct {
	*Log
	window *flight.Window
	types  [256]*message
}

// walk calls each for every record other than FMT, and returns warnings about the bytes that it skipped.
func (l *Log) walk(each func(w *walker, m *message, body []byte) error) ([]source.Warning, error) {
	window, err := flight.NewWindow(l.stream)
	if err != nil {
		return nil, err
	}
	w := &walker{Log: l, window: window}
	for data := window.Ahead(); len(data) > 0 && err == nil; data = window.Ahead() {
		switch length := w.length(data); {
		case length > len(data):
			window.SkipUnfinished(len(data))
		case length > 0 && data[2] == formatType:
			err = w.define(data[headerSize:length])
		// There is no checksum. Bytes lost inside a record show only in that no header follows it.
		case length > 0 && startsRecord(data[length:]):
			err = each(w, w.types[data[2]], data[headerSize:length])
			window.Advance(length)
		default:
			w.skipToHeader(data)
		}
	}
	return window.Warnings(), cmp.Or(window.Close(), err)
}

// startsRecord reports whether data, as far as it goes, is a record's header.
func startsRecord(data []byte) bool {
	return (len(data) < 1 || data[0] == magic[0]) && (len(data) < 2 || data[1] == magic[1])
}

// length returns that of the record with which data starts, or 0 if there is none of a known type.
func (w *walker) length(data []byte) int {
	switch {
	case !startsRecord(data):
		return 0
	case len(data) < headerSize:
		return headerSize
	case data[2] == formatType:
		return formatLength
	case w.types[data[2]] == nil:
		return 0
	}
	return w.types[data[2]].length
}

func (w *walker) skipToHeader(data []byte) {
	next := bytes.IndexByte(data[1:], magic[0])
	if next < 0 {
		next = len(data) - 1
	}
	w.window.SkipDamage(1 + next)
}

// define takes an FMT record and moves over it.
func (w *walker) define(body []byte) error {
	m := w.messages[string(body[1:])]
	if m == nil {
		m = parseFormat(body[1:])
		if m == nil {
			w.window.SkipDamage(headerSize)
			return nil
		}
		if len(w.messages) == MaxFormats {
			return fmt.Errorf("the log defines more formats than the limit of %d; it is damaged", MaxFormats)
		}
		w.messages[string(body[1:])], w.defined = m, append(w.defined, m)
	}
	w.types[body[0]] = m
	w.window.Advance(formatLength)
	return nil
}
