package mcap

import (
	"fmt"
	"path"
	"strconv"
	"strings"

	"apefit/ingest/internal/flight"
)

const (
	// MaxDepth is how deep messages may be nested.
	MaxDepth = 64
	// MaxFields is the most fields that the schemas of a log may have together, with each nested message spelt out.
	MaxFields = 1 << 18
	// MaxSchemas is the size in bytes of the schemas of all topics together.
	MaxSchemas = 64 << 20
	// MaxItems is the most columns that one array makes. Beyond it lie images and point clouds.
	MaxItems = 1024
	// MaxName is the length of the longest name of a topic, or path of a field.
	MaxName = 512
)

var kinds = map[string]flight.Kind{
	"string": flight.Text, "bool": flight.Bool, "byte": flight.Uint8, "char": flight.Uint8, "float32": flight.Float32, "float64": flight.Float64,
	"int8": flight.Int8, "int16": flight.Int16, "int32": flight.Int32, "int64": flight.Int64,
	"uint8": flight.Uint8, "uint16": flight.Uint16, "uint32": flight.Uint32, "uint64": flight.Uint64,
}

const headerType, timeType = "std_msgs/Header", "builtin_interfaces/Time"

// field is one field of a topic's messages, or at the root the message itself.
type field struct {
	name     string
	kind     flight.Kind
	nested   bool
	fields   []*field // if nested
	isArray  bool
	count    int  // of a fixed array; 0 for a sequence
	isHeader bool // the root's std_msgs/Header

	longest   int // items in any message
	itemWidth int // columns that one item makes
	width     int // columns that the field makes
	hidden    bool
}

// unreadable says what a topic holds if that cannot be decoded.
type unreadable string

func (u unreadable) Error() string { return string(u) }

// definitions are the sections of a ros2msg schema, by "package/Type".
type definitions struct {
	sections map[string][]string
	budget   *int // fields that the log may still have
}

// parseSchema expands the definition of a message, which is followed by those of the types that it uses.
func parseSchema(name, text string, budget *int) (*field, error) {
	d := definitions{budget: budget, sections: map[string][]string{
		// Some writers leave these out.
		timeType: {"int32 sec", "uint32 nanosec"}, "builtin_interfaces/Duration": {"int32 sec", "uint32 nanosec"},
	}}
	current := shortName(name)
	d.sections[current] = nil
	for line := range strings.Lines(text) {
		line, _, _ = strings.Cut(line, "#")
		line = strings.TrimSpace(line)
		if next, ok := strings.CutPrefix(line, "MSG:"); ok {
			current = shortName(strings.TrimSpace(next))
			d.sections[current] = nil
		} else if strings.Trim(line, "=") != "" && !isConstant(line) {
			d.sections[current] = append(d.sections[current], line)
		}
	}
	root := &field{}
	return root, d.expand(root, shortName(name), 0, 0)
}

func shortName(name string) string { return strings.Replace(name, "/msg/", "/", 1) }

// isConstant recognises "uint8 IDLE = 0", as opposed to a field with a bound or a default: `string<=8 mode "a=b"`.
func isConstant(line string) bool {
	_, rest := cutWord(line)
	name, _, found := strings.Cut(rest, "=")
	return found && !strings.ContainsAny(strings.TrimSpace(name), " \t")
}

func cutWord(line string) (word, rest string) {
	if i := strings.IndexAny(line, " \t"); i >= 0 {
		return line[:i], strings.TrimSpace(line[i:])
	}
	return line, ""
}

// expand gives f the fields of a type. Its path has the given number of names, and of bytes.
func (d *definitions) expand(f *field, typeName string, depth, pathLength int) error {
	lines, defined := d.sections[typeName]
	switch {
	case !defined:
		return unreadable(fmt.Sprintf("messages whose schema lacks %.60s", typeName))
	case depth > MaxDepth:
		return unreadable(fmt.Sprintf("messages nested deeper than the limit of %d levels", MaxDepth))
	}
	f.nested = true
	for _, line := range lines {
		if *d.budget == 0 {
			return fmt.Errorf("the schemas have more fields than the limit of %d; record fewer topics", MaxFields)
		}
		*d.budget--
		member, memberType, err := parseField(line)
		if err != nil {
			return err
		}
		length := pathLength + 1 + len(member.name)
		if length > MaxName {
			return unreadable(fmt.Sprintf("messages with names longer than the limit of %d bytes", MaxName))
		}
		if kind, ok := kinds[memberType]; ok {
			member.kind = kind
		} else if err := d.expand(member, qualify(memberType, typeName), depth+1, length); err != nil {
			return err
		}
		member.isHeader = depth == 0 && member.name == "header" && !member.isArray && startsWithTime(member)
		f.fields = append(f.fields, member)
	}
	return nil
}

func startsWithTime(header *field) bool {
	if len(header.fields) == 0 {
		return false
	}
	stamp := header.fields[0]
	return stamp.name == "stamp" && !stamp.isArray && len(stamp.fields) == 2 && stamp.fields[0].kind.Size() == 4 && stamp.fields[1].kind.Size() == 4
}

// qualify gives a type that is named without its package that of the message that uses it.
func qualify(typeName, user string) string {
	switch {
	case typeName == "Header":
		return headerType
	case typeName == "time":
		return timeType
	case strings.Contains(typeName, "/"):
		return shortName(typeName)
	}
	return path.Dir(user) + "/" + typeName
}

// parseField reads "float64[3] xyz", "Pose[<=4] path" or "string<=8 mode".
func parseField(line string) (f *field, typeName string, err error) {
	typeName, rest := cutWord(line)
	f = new(field)
	f.name, _ = cutWord(rest)
	var length string
	typeName, length, f.isArray = strings.Cut(typeName, "[")
	typeName, _, _ = strings.Cut(typeName, "<=")
	sound := f.name != ""
	length = strings.TrimSuffix(length, "]")
	if length != "" && !strings.HasPrefix(length, "<=") {
		count, err := strconv.ParseUint(length, 10, 31)
		f.count, sound = int(count), sound && err == nil && count > 0
	}
	if typeName == "wstring" {
		return nil, "", unreadable("messages with wide strings, which each middleware stores in its own way")
	}
	if !sound {
		return nil, "", unreadable(fmt.Sprintf("messages whose schema has the line %.60q", line))
	}
	return f, typeName, nil
}

// layOut numbers the columns, once the longest sequences are known.
func (f *field) layOut() {
	f.itemWidth = 1
	if f.nested {
		f.itemWidth = 0
		for _, member := range f.fields {
			member.layOut()
			f.itemWidth += member.width
		}
	}
	f.width = f.itemWidth
	if f.isArray {
		f.hidden = f.longest > MaxItems || f.longest*f.itemWidth > MaxItems
		f.width = f.longest * f.itemWidth
	}
	if f.hidden {
		f.width = 1
	}
}

// flatten appends the field's columns, in the order in which layOut numbers them.
func (f *field) flatten(columns []flight.Field, name string) []flight.Field {
	if f.hidden {
		return append(columns, flight.Field{Name: name, Unreadable: fmt.Sprintf("arrays beyond the limit of %d values", MaxItems)})
	}
	if !f.isArray {
		return f.flattenItem(columns, name)
	}
	for i := 0; i < f.longest && f.itemWidth > 0; i++ {
		columns = f.flattenItem(columns, name+"["+strconv.Itoa(i)+"]")
	}
	return columns
}

func (f *field) flattenItem(columns []flight.Field, name string) []flight.Field {
	if !f.nested {
		return append(columns, flight.Field{Name: name, Kind: f.kind})
	}
	for _, member := range f.fields {
		columns = member.flatten(columns, strings.TrimPrefix(name+"."+member.name, "."))
	}
	return columns
}
