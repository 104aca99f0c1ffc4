// Package mcap reads ROS 2 messages from MCAP files (https://mcap.dev/spec), by the schemas that the files hold.
//
// Open walks the whole log, to learn its topics, the lengths of their sequences and their clocks. Each Read walks it again.
package mcap

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// Matches reports whether head is the start of an MCAP file.
func Matches(head []byte) bool { return bytes.HasPrefix(head, []byte(magic)) }

// File is one of the files of a log. Its name is empty if it is the only one.
type File struct {
	Name   string
	Stream source.Stream
}

// Log is an open MCAP file, or the files of a bag in their order.
type Log struct {
	flight.Catalog
	files       []File
	schemas     map[schema]*schema
	schemaBytes int
	budget      int // fields that schemas may still have
	topics      map[topicKey]*topic
	listed      []*topic // by number
	first       int64    // the first log time

	// From Align.
	carrier *headerClock // to which log times are carried over; nil if they stay
	doubts  []source.Warning
}

type schema struct{ name, encoding, text string }

type topicKey struct {
	name, encoding string
	schema         *schema // nil if it has none
}

// topic is the messages of all channels that have one name and one schema.
type topic struct {
	topicKey
	root              *field
	unreadable        unreadable // if it is, what it holds
	number            int        // in the catalog; negative if it is not there
	messages, misfits int        // the latter do not fit the schema
	trace             flight.Trace
	header            headerClock
	byHeader          bool
}

// Open finds the topics that have messages.
func Open(files []File) (*Log, error) {
	l := &Log{files: files, schemas: map[schema]*schema{}, topics: map[topicKey]*topic{}, budget: MaxFields}
	l.Unit = label.Nanosecond
	var err error
	if l.Losses.Warnings, err = l.pass(func(*topic) bool { return true }, l.survey); err != nil {
		return nil, err
	}
	byName := func(a, b *topic) int {
		return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(b.messages, a.messages), cmp.Compare(a.number, b.number))
	}
	for _, t := range slices.SortedFunc(maps.Values(l.topics), byName) {
		if err := l.list(t); err != nil {
			return nil, err
		}
	}
	if err := l.Finish(); err != nil {
		if len(l.Losses.Warnings) == 0 {
			err = errors.New("the log holds no messages; check that the recorder found its topics")
		}
		return nil, err
	}
	if !slices.ContainsFunc(l.listed, func(t *topic) bool { return t.unreadable == "" }) {
		return nil, fmt.Errorf("no topic can be read: %.60s holds %s; apefit reads ROS 2 messages in CDR with ros2msg schemas, so export the topics as CSV or Parquet",
			l.listed[0].name, l.listed[0].unreadable)
	}
	l.SetStarted(l.first / 1000)
	return l, nil
}

func (l *Log) survey(t *topic, position, logged int64, message []byte) error {
	if position == 0 {
		l.first = logged
	}
	t.messages++
	if t.unreadable != "" {
		return nil
	}
	var d decoder
	if !d.decode(t.root, message) {
		t.misfits++
		return nil
	}
	if d.grew { // only now, so that a damaged length makes no columns
		d.measure = true
		d.decode(t.root, message)
	}
	l.NoteStamp(&t.trace, position, logged)
	t.header.add(knot{logged, d.stamp})
	return nil
}

func (l *Log) list(t *topic) (err error) {
	if t.messages == 0 {
		return nil
	}
	if t.misfits == t.messages {
		t.unreadable = "messages that do not fit their schema"
	}
	fields := []flight.Field{{Unreadable: string(t.unreadable)}}
	if t.unreadable == "" {
		t.header.finish()
		t.root.layOut()
		if len(l.Columns())+t.root.width > source.MaxColumns {
			return source.ErrTooManyColumns
		}
		fields = t.root.flatten(nil, "")
	}
	t.number, err = l.AddTopic(flight.Topic{Name: t.name, Fields: fields, Stamped: true})
	l.listed = append(l.listed, t)
	return err
}

// Read streams the requested columns.
func (l *Log) Read(request source.Request, each func(*source.Rows) error) (source.Losses, error) {
	gatherers := l.Gather(request, each)
	losses := source.Losses{Warnings: slices.Concat(l.Losses.Warnings, l.doubts)}
	decoders := make([]decoder, len(gatherers))
	for number, g := range gatherers {
		if g == nil {
			continue
		}
		t, d := l.listed[number], &decoders[number]
		d.slots, d.wanted, d.row = slices.Repeat([]int{-1}, t.root.width), g.Wanted, make([]float64, len(g.Wanted))
		for slot, w := range g.Wanted {
			d.slots[w.Index] = slot
		}
		if t.misfits > 0 {
			losses.Warnings = append(losses.Warnings, source.Warningf(source.DroppedRows, "dropped %d of the %d messages of %s, which do not fit its schema", t.misfits, t.messages, t.name))
		}
	}
	isWanted := func(t *topic) bool { return t.number >= 0 && gatherers[t.number] != nil }
	_, err := l.pass(isWanted, func(t *topic, position, logged int64, message []byte) error {
		d := &decoders[t.number]
		if !d.decode(t.root, message) {
			return nil
		}
		return gatherers[t.number].AddRow(position, l.stamp(t, knot{logged, d.stamp}), d.row)
	})
	if err != nil {
		return source.Losses{}, err
	}
	return losses, gatherers.Flush()
}
