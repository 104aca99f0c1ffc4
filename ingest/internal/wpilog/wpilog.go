// Package wpilog reads WPILib's data logs, which FRC robots write, and the packed structs in them.
//
// Open walks the whole log, since an entry or a struct's schema may start anywhere in it. Each Read walks it again.
package wpilog

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

const (
	// MaxItems is the most columns that one entry makes.
	MaxItems = 4096
	// MaxName is the length in bytes of the longest name of an entry, or path of a field.
	MaxName = 1024
	// maxNumbers lets every entry be started anew many times.
	maxNumbers = 1 << 20
)

// Matches reports whether head is the start of a WPILOG, rather than of text that begins with that word.
func Matches(head []byte) bool {
	return bytes.HasPrefix(head, []byte(magic)) && (len(head) < 8 || head[7] < '\t')
}

// Log is an open WPILOG.
type Log struct {
	flight.Catalog
	stream  source.Stream
	entries map[entryKey]*entry
	structs structs
	first   int64 // the first stamp
	boot    int64 // Unix time in µs; 0 if unknown
}

type entryKey struct{ name, typeName string }

// entry is the records of one name and type.
type entry struct {
	entryKey
	itemType string // the type without "[]"
	isArray  bool
	kind     flight.Kind // Text for any but a number
	itemSize int         // 0 if any size will do

	number           int // in the catalog; -1 if it is not there
	records, early   int // the latter came before its start, and are not read
	longest, divisor int // of the payloads' sizes, the largest and the greatest common divisor
	trace            flight.Trace
}

var entryKinds = map[string]flight.Kind{"boolean": flight.Bool, "int64": flight.Int64, "int": flight.Int64, "float": flight.Float32, "double": flight.Float64}

func newEntry(key entryKey) *entry {
	e := &entry{entryKey: key, number: -1}
	e.itemType, e.isArray = strings.CutSuffix(key.typeName, "[]")
	if kind, ok := entryKinds[e.itemType]; ok {
		e.kind, e.itemSize = kind, kind.Size()
	}
	return e
}

// admits reports whether a payload of that size can be of the entry's type.
func (e *entry) admits(size int) bool {
	return e.itemSize == 0 || size == e.itemSize || e.isArray && size%e.itemSize == 0
}

// Open finds the entries that have records.
func Open(stream source.Stream) (*Log, error) {
	l := &Log{stream: stream, entries: map[entryKey]*entry{}, structs: structs{schemas: map[string]string{}, resolved: map[string]*layout{}}}
	l.Unit = label.Microsecond
	var err error
	if l.Losses.Warnings, err = l.walk(l.survey); err != nil {
		return nil, err
	}
	byName := func(a, b *entry) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.typeName, b.typeName)) }
	for _, e := range slices.SortedFunc(maps.Values(l.entries), byName) {
		if e.records == 0 {
			continue
		}
		if e.number, err = l.AddTopic(flight.Topic{Name: e.name, Fields: l.fields(e), Stamped: true}); err != nil {
			return nil, err
		}
	}
	if l.boot != 0 {
		l.SetStarted(l.boot + l.first)
	}
	return l, l.Finish()
}

func (l *Log) survey(e *entry, position int64, r *record) error {
	if _, name, isSchema := strings.Cut(e.name, ".schema/struct:"); isSchema {
		return l.structs.define(name, string(r.payload))
	}
	if l.first == 0 {
		l.first = r.stamp
	}
	// The last one counts, since a robot learns the date only when the driver station connects.
	if e.name == "systemTime" && e.typeName == "int64" {
		l.boot = int64(unsigned(r.payload)) - r.stamp
	}
	e.records++
	e.longest = max(e.longest, r.size)
	for size := r.size; size != 0; {
		e.divisor, size = size, e.divisor%size
	}
	l.NoteStamp(&e.trace, position, r.stamp)
	return nil
}

// fields returns an entry's columns, or one that says why it has none.
func (l *Log) fields(e *entry) []flight.Field {
	unreadable := func(format string, args ...any) []flight.Field {
		return []flight.Field{{Unreadable: fmt.Sprintf(format, args...)}}
	}
	item := &layout{size: e.itemSize, fields: []flight.Field{{Kind: e.kind}}}
	name, isStruct := strings.CutPrefix(e.itemType, "struct:")
	switch {
	case e.typeName == "string" || e.typeName == "json":
		return item.fields
	case isStruct:
		var err error
		if item, err = l.structs.resolve(name, 0); err != nil {
			return unreadable("structs %v", err)
		}
		if item.size == 0 || e.divisor%item.size != 0 || !e.isArray && e.longest > item.size {
			return unreadable("structs that do not fit the schema of %.60s", name)
		}
	case e.itemSize == 0:
		return unreadable("data of the type %.60q", e.typeName)
	}
	if !e.isArray {
		return item.fields
	}
	count := e.longest / item.size
	if count > MaxItems || count*len(item.fields) > MaxItems || e.longest > maxShown {
		return unreadable("arrays beyond the limit of %d values", MaxItems)
	}
	var fields []flight.Field
	for i := range count {
		fields = item.appendTo(fields, "["+strconv.Itoa(i)+"]", i*item.size)
	}
	return fields
}

// Read streams the requested columns.
func (l *Log) Read(request source.Request, each func(*source.Rows) error) (source.Losses, error) {
	gatherers := l.Gather(request, each)
	previous := make([]record, len(gatherers))
	losses := source.Losses{Warnings: slices.Clone(l.Losses.Warnings)}
	_, err := l.walk(func(e *entry, position int64, r *record) error {
		if e.number < 0 || gatherers[e.number] == nil {
			return nil
		}
		p := &previous[e.number]
		if p.header == 0 && e.early > 0 {
			losses.Warnings = append(losses.Warnings, source.Warningf(source.DroppedRows, "dropped %s of %s from before the log names it", source.Count(e.early, "record"), e.name))
		}
		// NetworkTables may log each update twice. Nothing is lost with the second.
		if p.header > 0 && p.stamp == r.stamp && bytes.Equal(p.payload, r.payload) {
			return nil
		}
		p.header, p.stamp, p.payload = r.header, r.stamp, append(p.payload[:0], r.payload...)
		return gatherers[e.number].Add(position, r.stamp, r.payload)
	})
	if err != nil {
		return source.Losses{}, err
	}
	return losses, gatherers.Flush()
}
