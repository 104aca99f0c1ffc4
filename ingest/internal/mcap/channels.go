package mcap

import (
	"bytes"
	"errors"
	"fmt"
	"io"

	"apefit/ingest/internal/source"
)

// filePass is the state of one pass over one file, in which schemas and channels have their numbers.
type filePass struct {
	*Log
	schemasByID map[uint16]*schema
	channels    map[uint16]*topic
	strays      int // records that are malformed, or of a channel that is not defined
}

// pass calls each for every message of the wanted topics, with its position among all messages and its log time.
func (l *Log) pass(isWanted func(*topic) bool, each func(t *topic, position, logged int64, message []byte) error) (all []source.Warning, err error) {
	var chunks, messages inflater
	defer chunks.close()
	defer messages.close()
	var position int64
	for _, file := range l.files {
		p := &filePass{Log: l, schemasByID: map[uint16]*schema{}, channels: map[uint16]*topic{}}
		var warnings []source.Warning
		r, err := file.Stream()
		if err == nil {
			warnings, err = walk(r, &chunks, func(op byte, content []byte) error {
				t, logged, message, err := p.take(op, content)
				if t == nil {
					return err
				}
				position++
				if !isWanted(t) {
					return nil
				}
				if message, err = messages.unwrap(message); err != nil {
					return fmt.Errorf("%.60s: %w", t.name, err)
				}
				return each(t, position-1, logged, message)
			})
		}
		if p.strays > 0 {
			warnings = append(warnings, source.Warningf(source.Truncated, "skipped %s that cannot be made out, or whose channel is lost", source.Count(p.strays, "record")))
		}
		if err != nil {
			return nil, source.InPart(file.Name, err)
		}
		for _, w := range warnings {
			if file.Name != "" {
				w.Message = file.Name + ": " + w.Message
			}
			all = append(all, w)
		}
	}
	return all, nil
}

// unwrap inflates a message that rosbag2 has compressed by itself. One that does not inflate is left empty.
func (z *inflater) unwrap(message []byte) ([]byte, error) {
	if !bytes.HasPrefix(message, []byte("\x28\xb5\x2f\xfd")) {
		return message, nil
	}
	z.inflated.Reset()
	r, err := z.unzstd(message)
	if err == nil {
		_, err = z.inflated.ReadFrom(io.LimitReader(r, MaxRecord+1))
	}
	switch {
	case z.inflated.Len() > MaxRecord:
		return nil, fmt.Errorf("a message inflates to more than the limit of %d bytes; leave the topic out with `ros2 bag convert`", MaxRecord)
	case err != nil:
		return nil, nil
	}
	return z.inflated.Bytes(), nil
}

// take acts on a record, and returns its topic if it is a message.
func (p *filePass) take(op byte, content []byte) (t *topic, logged int64, message []byte, err error) {
	f := fields{data: content}
	switch id := f.uint16(); op {
	case opMessage:
		f.uint32() // a sequence number
		logged = int64(f.uint64())
		f.uint64() // the time of publishing, which recorders mostly set to the log time
		t = p.channels[id]
		if t != nil && !f.failed && logged >= 0 {
			return t, logged, f.data, nil
		}
	case opSchema:
		s := schema{string(f.text()), string(f.text()), string(f.text())}
		if !f.failed {
			return nil, 0, nil, p.defineSchema(id, s)
		}
	case opChannel:
		key := topicKey{schema: p.schemasByID[f.uint16()], name: string(f.text()), encoding: string(f.text())}
		if !f.failed {
			return nil, 0, nil, p.defineChannel(id, key)
		}
	default:
		return nil, 0, nil, nil
	}
	p.strays++
	return nil, 0, nil, nil
}

func (p *filePass) defineSchema(id uint16, s schema) error {
	if p.schemas[s] == nil {
		if err := p.countSchema(&s); err != nil {
			return err
		}
		p.schemas[s] = &s
	}
	p.schemasByID[id] = p.schemas[s]
	return nil
}

func (p *filePass) defineChannel(id uint16, key topicKey) error {
	if t := p.topics[key]; t != nil {
		p.channels[id] = t
		return nil
	}
	if len(key.name) > MaxName {
		return fmt.Errorf("the name of the topic %.60q… is longer than the limit of %d bytes; leave it out with `ros2 bag convert`", key.name, MaxName)
	}
	if len(p.topics) == source.MaxColumns {
		return source.ErrTooManyColumns
	}
	t := &topic{topicKey: key, number: -1 - len(p.topics)} // until it is listed, this orders namesakes
	p.topics[key], p.channels[id] = t, t
	switch {
	case key.encoding != "cdr":
		t.unreadable = unreadable(fmt.Sprintf("messages in the encoding %.30q", key.encoding))
	case key.schema == nil || key.schema.encoding == "":
		t.unreadable = "messages with no schema"
	case key.schema.encoding != "ros2msg":
		t.unreadable = unreadable(fmt.Sprintf("messages with a schema in %.30q", key.schema.encoding))
	default:
		if err := p.countSchema(key.schema); err != nil {
			return err
		}
		var err error
		if t.root, err = parseSchema(key.schema.name, key.schema.text, &p.budget); !errors.As(err, &t.unreadable) {
			return err
		}
	}
	return nil
}

// countSchema is called when a schema is stored, and again for each topic that parses it.
func (l *Log) countSchema(s *schema) error {
	const overhead = 128
	l.schemaBytes += overhead + len(s.name) + len(s.encoding) + len(s.text)
	if l.schemaBytes > MaxSchemas {
		return fmt.Errorf("the topics' schemas take more than the limit of %d bytes; record fewer topics", MaxSchemas)
	}
	return nil
}
