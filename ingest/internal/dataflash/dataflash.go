// Package dataflash reads ArduPilot's binary DataFlash logs.
//
// Open walks the whole log, since formats and instances may first appear anywhere in it. Each Read walks it again.
package dataflash

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// Matches reports whether head is the start of a DataFlash log, perhaps after some junk.
func Matches(head []byte) bool {
	return bytes.HasPrefix(head, []byte(magic)) || bytes.Contains(head, []byte(magic+"\x80\x80\x59FMT"))
}

// Log is an open DataFlash log.
type Log struct {
	flight.Catalog
	stream   source.Stream
	messages map[string]*message // by their FMT record, without the type
	defined  []*message          // the same, in the file's order
	units    units
	topics   int
}

// Open finds the messages that have data, and their instances.
func Open(stream source.Stream) (*Log, error) {
	l := &Log{stream: stream, messages: map[string]*message{}}
	l.Unit = label.Microsecond
	var err error
	if l.Losses.Warnings, err = l.walk(l.survey); err != nil {
		return nil, err
	}
	if slices.ContainsFunc(l.defined, func(m *message) bool { return m.instanceIsLate }) {
		l.ForgetStamps()
		l.Notes = source.Notes{}
		if _, err := l.walk(l.survey); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(l.defined, func(a, b *message) int { return cmp.Compare(a.name, b.name) })
	for _, m := range l.defined {
		if len(m.topics) == 0 {
			continue
		}
		if err := l.list(m); err != nil {
			return nil, err
		}
	}
	return l, l.Finish()
}

func (l *Log) survey(w *walker, m *message, body []byte) error {
	l.units.note(m, body, &w.types)
	key := m.instanceKey(body)
	t := m.topics[string(key)]
	if t == nil {
		if l.topics == source.MaxColumns {
			return source.ErrTooManyColumns
		}
		t = new(topic)
		m.topics[string(key)] = t
		l.topics++
	}
	if m.clock != nil {
		l.NoteStamp(&t.trace, w.window.Offset(), m.stamp(body))
	}
	l.note(m, body)
	return nil
}

func (l *Log) list(m *message) (err error) {
	fields := m.fields(&l.units)
	if m.members == nil && m.length > headerSize {
		fields = []flight.Field{{Name: "unknown_format", Unreadable: "fields of an unknown type"}}
	}
	inOrder := func(a, b string) int {
		return cmp.Or(cmp.Compare(m.instanceNumber(a), m.instanceNumber(b)), cmp.Compare(a, b))
	}
	for _, key := range slices.SortedFunc(maps.Keys(m.topics), inOrder) {
		listed := flight.Topic{Name: m.topicName(key), Fields: fields, Stamped: m.clock != nil}
		if listed.Name == m.name {
			listed.Alias = m.name + "[0]"
		}
		if m.topics[key].number, err = l.AddTopic(listed); err != nil {
			return err
		}
	}
	return nil
}

// Read streams the requested columns.
func (l *Log) Read(request source.Request, each func(*source.Rows) error) (source.Losses, error) {
	gatherers := l.Gather(request, each)
	for _, m := range l.defined {
		m.requested = false
		for _, t := range m.topics {
			m.requested = m.requested || gatherers[t.number] != nil
		}
	}
	_, err := l.walk(func(w *walker, m *message, body []byte) error {
		if !m.requested {
			return nil
		}
		if t := m.topics[string(m.instanceKey(body))]; t != nil && gatherers[t.number] != nil {
			return gatherers[t.number].Add(w.window.Offset(), m.stamp(body), body)
		}
		return nil
	})
	if err != nil {
		return source.Losses{}, err
	}
	return l.Losses, gatherers.Flush()
}
