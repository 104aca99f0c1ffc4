package ulog

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"apefit/ingest/internal/flight"
)

const (
	// MaxDepth is how deep formats may be nested.
	MaxDepth = 64
	// MaxSize is what a format may expand to, in bytes. No record holds more.
	MaxSize = 65533
	// MaxName is the length of the longest path of a field.
	MaxName = 1024
	// MaxDefinitions is the size in bytes of all format records together.
	MaxDefinitions = 4 << 20
)

var kinds = map[string]flight.Kind{
	"char": flight.Text, "bool": flight.Bool, "float": flight.Float32, "double": flight.Float64,
	"int8_t": flight.Int8, "int16_t": flight.Int16, "int32_t": flight.Int32, "int64_t": flight.Int64,
	"uint8_t": flight.Uint8, "uint16_t": flight.Uint16, "uint32_t": flight.Uint32, "uint64_t": flight.Uint64,
}

// errUndefined marks a format that is missing or malformed. Its records count as damage; the others can still be read.
var errUndefined = errors.New("undefined format")

// member is one entry of a format: a basic type or another format, or an array of either.
type member struct {
	name    string
	kind    flight.Kind
	nested  *format
	count   int
	isArray bool
	offset  int
}

func (m *member) isPadding() bool { return strings.HasPrefix(m.name, "_padding") }

func (m *member) itemSize() int {
	if m.nested != nil {
		return m.nested.size
	}
	return m.kind.Size()
}

type format struct {
	members      []member // those that hold something
	size         int
	unpaddedSize int // without the trailing padding, which a top-level record may leave out
	depth        int
	resolving    bool
}

// formats resolves definitions when they are first used, since one may refer to a later one.
type formats struct {
	definitions map[string]string
	resolved    map[string]*format // nil for one that is undefined
	bytes       int
}

func (fs *formats) define(record []byte) error {
	name, definition, _ := strings.Cut(string(record), ":")
	if _, known := fs.definitions[name]; known {
		return nil
	}
	fs.bytes += len(record)
	if fs.bytes > MaxDefinitions {
		return fmt.Errorf("the formats take more than the limit of %d bytes; the log is damaged", MaxDefinitions)
	}
	fs.definitions[name] = definition
	return nil
}

func (fs *formats) resolve(name string, depth int) (*format, error) {
	f, seen := fs.resolved[name]
	definition, defined := fs.definitions[name]
	switch {
	case !defined || seen && f == nil:
		return nil, errUndefined
	case seen && f.resolving:
		return nil, fmt.Errorf("the format %.60q contains itself; the log is damaged", name)
	case depth > MaxDepth || seen && depth+f.depth > MaxDepth:
		return nil, fmt.Errorf("the format %.60q is nested deeper than the limit of %d levels; flatten it", name, MaxDepth)
	case seen:
		return f, nil
	}
	f = &format{resolving: true}
	fs.resolved[name] = f
	for entry := range strings.SplitSeq(definition, ";") {
		entry = strings.TrimSpace(entry)
		if entry == "" {
			continue
		}
		m, err := fs.parseMember(entry, depth)
		if err != nil {
			fs.resolved[name] = nil
			return nil, err
		}
		size := int64(m.count) * int64(m.itemSize())
		if int64(f.size)+size > MaxSize {
			return nil, fmt.Errorf("the format %.60q expands to more than the limit of %d bytes; the log is damaged", name, MaxSize)
		}
		m.offset, f.size = f.size, f.size+int(size)
		if m.nested != nil {
			f.depth = max(f.depth, m.nested.depth+1)
		}
		if m.isPadding() {
			continue
		}
		f.unpaddedSize = f.size
		if size > 0 && (m.nested == nil || len(m.nested.members) > 0) {
			f.members = append(f.members, m)
		}
	}
	f.resolving = false
	return f, nil
}

// parseMember reads "float[3] xyz".
func (fs *formats) parseMember(entry string, depth int) (m member, err error) {
	typeName, name, ok := strings.Cut(entry, " ")
	if !ok {
		return m, errUndefined
	}
	m = member{name: strings.TrimSpace(name), count: 1}
	typeName, length, isArray := strings.Cut(typeName, "[")
	m.isArray = isArray
	if isArray {
		count, err := strconv.ParseUint(strings.TrimSuffix(length, "]"), 10, 31)
		if err != nil && !errors.Is(err, strconv.ErrRange) {
			return m, errUndefined
		}
		m.count = int(count)
	}
	if m.kind, ok = kinds[typeName]; !ok {
		m.nested, err = fs.resolve(typeName, depth+1)
	}
	return m, err
}

// flatten appends the format's values as fields.
func (f *format) flatten(fields []flight.Field, prefix string, offset int) (_ []flight.Field, err error) {
	for _, m := range f.members {
		length := 0
		if m.nested == nil && m.kind == flight.Text {
			length, m.count, m.isArray = m.count, 1, false
		}
		for i := range m.count {
			name, at := prefix+m.name, offset+m.offset+i*m.itemSize()
			if m.isArray {
				name += "[" + strconv.Itoa(i) + "]"
			}
			if len(name) > MaxName {
				return nil, fmt.Errorf("the name of the field %.60q… is longer than the limit of %d bytes; shorten it", name, MaxName)
			}
			if m.nested == nil {
				fields = append(fields, flight.Field{Name: name, Kind: m.kind, Offset: at, Length: length})
			} else if fields, err = m.nested.flatten(fields, name+".", at); err != nil {
				return nil, err
			}
		}
	}
	return fields, nil
}

// clock returns the top-level field of that name if it can be a stamp, or nil.
func (f *format) clock(name string) *flight.Field {
	for _, m := range f.members {
		if field := (flight.Field{Kind: m.kind, Offset: m.offset}); m.name == name && !m.isArray && m.nested == nil && field.CanStamp() {
			return &field
		}
	}
	return nil
}
