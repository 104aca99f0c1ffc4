package wpilog

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"apefit/ingest/internal/flight"
)

const (
	// MaxDepth is how deep structs may be nested.
	MaxDepth = 64
	// MaxSchemas is the size in bytes of all schemas together.
	MaxSchemas = 4 << 20
	// maxResolved is the most fields that the structs in use may have together.
	maxResolved = 1 << 18
)

var memberKinds = map[string]flight.Kind{
	"bool": flight.Bool, "char": flight.Text, "float": flight.Float32, "float32": flight.Float32, "double": flight.Float64, "float64": flight.Float64,
	"int8": flight.Int8, "int16": flight.Int16, "int32": flight.Int32, "int64": flight.Int64,
	"uint8": flight.Uint8, "uint16": flight.Uint16, "uint32": flight.Uint32, "uint64": flight.Uint64,
}

// layout is a struct with its arrays and nested structs spelt out. Members follow each other without padding.
type layout struct {
	fields []flight.Field
	size   int
	err    error

	// The integer at the end, while bit-fields may still join it.
	unitSize, unitUsed int // in bytes, and in bits
}

// appendTo adds the fields under a name and at an offset.
func (s *layout) appendTo(fields []flight.Field, name string, offset int) []flight.Field {
	for _, f := range s.fields {
		f.Name, f.Offset = strings.TrimSuffix(name+"."+f.Name, "."), offset+f.Offset
		fields = append(fields, f)
	}
	return fields
}

// structs resolves schemas when they are first used, since one may refer to a later one.
type structs struct {
	schemas       map[string]string
	resolved      map[string]*layout
	bytes, fields int
}

func (all *structs) define(name, schema string) error {
	if _, known := all.schemas[name]; known {
		return nil
	}
	all.bytes += len(schema)
	if all.bytes > MaxSchemas {
		return fmt.Errorf("the schemas of the structs take more than the limit of %d bytes; log fewer types", MaxSchemas)
	}
	all.schemas[name] = schema
	return nil
}

// declaration matches "double x", "Pose2d path[4]", "uint8 mode:3" and "enum {a=1, b=2} int8 state".
var declaration = regexp.MustCompile(`^(?:(?:enum)?\s*\{[^}]*\}\s*)?([^\s\[\]:]+)\s+([^\s\[\]:]+)\s*(?:\[\s*(\d{1,9})\s*\]|:\s*(\d{1,2}))?$`)

// resolve returns errors that go on from the word "structs".
func (all *structs) resolve(name string, depth int) (*layout, error) {
	if s, seen := all.resolved[name]; seen {
		return s, s.err
	}
	schema, defined := all.schemas[name]
	switch {
	case !defined:
		return nil, fmt.Errorf("of which the log lacks the schema %.60s", name)
	case depth > MaxDepth:
		return nil, fmt.Errorf("nested deeper than the limit of %d levels", MaxDepth)
	}
	s := &layout{err: fmt.Errorf("in which %.60s contains itself", name)} // until it is resolved
	all.resolved[name] = s
	for text := range strings.SplitSeq(schema, ";") {
		if err := all.addMember(s, strings.TrimSpace(text), depth); err != nil {
			s.fields, s.err = nil, err
			return nil, err
		}
	}
	s.err = nil
	return s, nil
}

func (all *structs) addMember(s *layout, text string, depth int) (err error) {
	if text == "" {
		return nil
	}
	malformed := func() error { return fmt.Errorf("whose schema has the member %.60q", text) }
	parts := declaration.FindStringSubmatch(text)
	if parts == nil {
		return malformed()
	}
	name, isArray := parts[2], parts[3] != ""
	count, _ := strconv.Atoi(parts[3])
	bits, _ := strconv.Atoi(parts[4])
	kind, isBasic := memberKinds[parts[1]]
	item := &layout{size: kind.Size(), fields: []flight.Field{{Kind: kind}}}
	switch {
	case parts[4] != "":
		if !s.addBits(name, kind, bits) {
			return malformed()
		}
		return all.check(s, 1)
	case !isBasic:
		if item, err = all.resolve(parts[1], depth+1); err != nil {
			return err
		}
	case kind == flight.Text:
		item.size, item.fields[0].Length, isArray = max(count, 1), max(count, 1), false
	}
	s.unitSize = 0
	if !isArray {
		s.fields, s.size = item.appendTo(s.fields, name, s.size), s.size+item.size
		return all.check(s, len(item.fields))
	}
	for i := 0; i < count && item.size > 0 && err == nil; i++ {
		s.fields, s.size = item.appendTo(s.fields, name+"["+strconv.Itoa(i)+"]", s.size), s.size+item.size
		err = all.check(s, len(item.fields))
	}
	return err
}

// check follows the adding of so many fields.
func (all *structs) check(s *layout, added int) error {
	all.fields += added
	if len(s.fields) > MaxItems || s.size > maxShown || all.fields > maxResolved {
		return fmt.Errorf("beyond the limit of %d values", MaxItems)
	}
	for _, f := range s.fields[len(s.fields)-added:] {
		if len(f.Name) > MaxName {
			return fmt.Errorf("with names longer than the limit of %d bytes", MaxName)
		}
	}
	return nil
}

// addBits adds a bit-field, and reports whether it is a valid one. It shares the integer of the one before if that has
// the same size and room left; a bool shares an integer of any size.
func (s *layout) addBits(name string, kind flight.Kind, bits int) bool {
	size := kind.Size()
	if kind < flight.Bool || kind > flight.Uint64 || bits < 1 || bits > 8*size || kind == flight.Bool && bits > 1 {
		return false
	}
	if kind == flight.Bool && s.unitUsed < 8*s.unitSize {
		size = s.unitSize
	}
	if size != s.unitSize || s.unitUsed+bits > 8*size {
		s.size, s.unitSize, s.unitUsed = s.size+size, size, 0
	}
	f := flight.Field{Name: name, Kind: kind, Offset: s.size - size, Shift: s.unitUsed, Bits: bits}
	if kind == flight.Bool {
		f.Offset, f.Shift = f.Offset+f.Shift/8, f.Shift%8
	}
	s.fields, s.unitUsed = append(s.fields, f), s.unitUsed+bits
	return true
}
