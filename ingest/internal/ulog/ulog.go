// Package ulog reads PX4's ULog format.
//
// Open walks the whole log, since a topic may be added anywhere in it. Each Read walks it again.
package ulog

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"slices"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// Matches reports whether head is the start of a ULog of any version.
func Matches(head []byte) bool { return bytes.HasPrefix(head, []byte("ULog\x01\x12\x35")) }

// Log is an open ULog.
type Log struct {
	flight.Catalog
	stream source.Stream
	topics map[topicKey]*topic
	about  about
}

type topicKey struct {
	name     string
	instance byte
}

type topic struct {
	topicKey
	format             *format
	published, sampled *flight.Field // timestamp and timestamp_sample; nil if absent or of no use
	utc                *flight.Field // a GPS's time_utc_usec
	trace              flight.Trace
	number             int // in the catalog; -1 if it has no records

	records, doubtful          int // the latter have a time of measurement that is implausible or stale
	lastPublished, lastSampled int64
}

// plausible reports whether a record may have been measured at one time and published at another, both in µs.
func plausible(sampled, published int64) bool {
	return sampled > 0 && -10_000 < published-sampled && published-sampled < 1_000_000
}

// stamp returns a record's time in µs.
func (t *topic) stamp(record []byte) int64 {
	published := t.published.Stamp(record)
	if t.sampled != nil {
		if sampled := t.sampled.Stamp(record); plausible(sampled, published) {
			return sampled
		}
	}
	return flight.Published(published)
}

// survey counts a record, and returns the time at which it was published, or 0.
func (t *topic) survey(record []byte) int64 {
	t.records++
	if t.published == nil {
		return 0
	}
	published := t.published.Stamp(record)
	if t.sampled != nil && published != t.lastPublished && published != 0 {
		sampled := t.sampled.Stamp(record)
		if !plausible(sampled, published) || sampled <= t.lastSampled && published > t.lastPublished {
			t.doubtful++
		}
		t.lastPublished, t.lastSampled = published, sampled
	}
	return published
}

// Open finds the topics that have data.
func Open(stream source.Stream) (*Log, error) {
	l := &Log{stream: stream, topics: map[topicKey]*topic{}, about: about{texts: map[string]string{}}}
	l.Unit = label.Microsecond
	var recent recentStamps
	var err error
	l.Losses.Warnings, err = l.walk(visitor{note: l.note, data: func(t *topic, position int64, record []byte) error {
		if stamp := t.survey(record); stamp > 0 {
			l.NoteStamp(&t.trace, position, stamp)
			l.noteFix(t, record, stamp)
			recent.add(stamp)
		}
		return nil
	}, dropout: func(millis int64) {
		if recent.count == 0 {
			return
		}
		now, spans := recent.now(), l.Losses.Dropouts
		if n := len(spans); n > 0 && spans[n-1][0] == now {
			spans[n-1][1] += 1000 * millis
		} else {
			l.Losses.Dropouts = append(spans, [2]int64{now, now + 1000*millis})
		}
	}})
	if err != nil {
		return nil, err
	}
	l.describe()
	byName := func(a, b *topic) int { return cmp.Or(cmp.Compare(a.name, b.name), cmp.Compare(a.instance, b.instance)) }
	for _, t := range slices.SortedFunc(maps.Values(l.topics), byName) {
		if t.records == 0 {
			continue
		}
		if err := l.list(t); err != nil {
			return nil, err
		}
	}
	return l, l.Finish()
}

func (l *Log) list(t *topic) error {
	if 100*t.doubtful > t.records {
		t.sampled = nil
	}
	fields, err := t.format.flatten(nil, "", 0)
	if err != nil {
		return err
	}
	for i, f := range fields {
		if f.Name == "timestamp" || f.Name == "timestamp_sample" {
			fields[i].Unit = "us"
		}
	}
	listed := flight.Topic{Name: fmt.Sprintf("%s[%d]", t.name, t.instance), Fields: fields, Stamped: t.published != nil}
	if t.instance == 0 {
		listed.Name, listed.Alias = t.name, listed.Name
	}
	t.number, err = l.AddTopic(listed)
	return err
}

// Read streams the requested columns.
func (l *Log) Read(request source.Request, each func(*source.Rows) error) (source.Losses, error) {
	gatherers := l.Gather(request, each)
	_, err := l.walk(visitor{data: func(t *topic, position int64, record []byte) error {
		if t.number < 0 || gatherers[t.number] == nil {
			return nil
		}
		return gatherers[t.number].Add(position, t.stamp(record), record)
	}})
	if err != nil {
		return source.Losses{}, err
	}
	return l.Losses, gatherers.Flush()
}

// recentStamps dates a dropout, which has no stamp of its own.
type recentStamps struct {
	ring  [16]int64
	count int
}

func (r *recentStamps) add(stamp int64) {
	r.ring[r.count%len(r.ring)] = stamp
	r.count++
}

// now returns the latest of the recent stamps, leaving out any that is far ahead of the rest.
func (r *recentStamps) now() int64 {
	sorted := slices.Sorted(slices.Values(r.ring[:min(r.count, len(r.ring))]))
	i := len(sorted) / 2
	for i+1 < len(sorted) && sorted[i+1]-sorted[i] < 10_000_000 {
		i++
	}
	return sorted[i]
}
