package dataflash

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"apefit/ingest/internal/flight"
)

// character is what a letter of a format stands for.
type character struct {
	kind    flight.Kind
	count   int
	divisor float64
}

var characters = map[byte]character{
	'b': {flight.Int8, 1, 0}, 'B': {flight.Uint8, 1, 0}, 'M': {flight.Int8, 1, 0},
	'h': {flight.Int16, 1, 0}, 'H': {flight.Uint16, 1, 0}, 'a': {flight.Int16, 32, 0},
	'i': {flight.Int32, 1, 0}, 'I': {flight.Uint32, 1, 0}, 'q': {flight.Int64, 1, 0}, 'Q': {flight.Uint64, 1, 0},
	'g': {flight.Float16, 1, 0}, 'f': {flight.Float32, 1, 0}, 'd': {flight.Float64, 1, 0},
	'n': {flight.Text, 4, 0}, 'N': {flight.Text, 16, 0}, 'Z': {flight.Text, 64, 0},
	'c': {flight.Int16, 1, 100}, 'C': {flight.Uint16, 1, 100}, 'e': {flight.Int32, 1, 100}, 'E': {flight.Uint32, 1, 100},
	'L': {flight.Int32, 1, 1e7},
}

// member is a field, or an array of them.
type member struct {
	flight.Field
	count int
}

func (m *member) bytes(body []byte) []byte { return body[m.Offset : m.Offset+m.count*m.Kind.Size()] }

// message is one layout of record.
type message struct {
	name    string
	length  int      // with the header
	members []member // nil if the format cannot be understood

	clock          *member // nil if it has none
	microsPerTick  int64
	units, scales  string  // a letter for each member, from FMTU
	instance       *member // nil if it has none
	topics         map[string]*topic
	instanceIsLate bool // records were counted before the instance field was known
	requested      bool // by the Read under way
}

// topic is the records of one instance of a message.
type topic struct {
	number int
	trace  flight.Trace
}

// text returns a field up to its first NUL.
func text(field []byte) []byte {
	text, _, _ := bytes.Cut(field, []byte{0})
	return text
}

// parseFormat reads the body of an FMT record, after the type that it describes. It returns nil if that makes no sense.
func parseFormat(body []byte) *message {
	name, letters, labels := text(body[1:5]), text(body[5:21]), text(body[21:85])
	if int(body[0]) < headerSize || len(name) == 0 || !flight.Printable(name) || !flight.Printable(letters) || !flight.Printable(labels) {
		return nil
	}
	m := &message{name: string(name), length: int(body[0]), topics: map[string]*topic{}}
	names, offset := strings.Split(string(labels), ","), 0
	for i, letter := range letters {
		c, known := characters[letter]
		if !known { // a newer firmware's: the length still lets its records be skipped
			m.members = nil
			return m
		}
		name := "field" + strconv.Itoa(i+1)
		if i < len(names) && strings.TrimSpace(names[i]) != "" {
			name = strings.TrimSpace(names[i])
		}
		m.members = append(m.members, member{flight.Field{Name: name, Kind: c.kind, Offset: offset, Divisor: c.divisor, Length: c.count}, c.count})
		offset += c.count * c.kind.Size()
	}
	if headerSize+offset != m.length {
		return nil
	}
	m.chooseClock()
	// Without FMTU, the usual names still show an instance. Mixing two sensors would be worse than a wrong guess.
	for _, name := range []string{"I", "Instance"} {
		if found := m.member(name); found != nil && found.Kind == flight.Uint8 {
			m.instance = found
		}
	}
	return m
}

func (m *message) member(name string) *member {
	if i := slices.IndexFunc(m.members, func(f member) bool { return f.Name == name }); i >= 0 {
		return &m.members[i]
	}
	return nil
}

func (m *message) chooseClock() {
	millis := "TimeMS"
	if m.member("Week") != nil { // in old GPS messages, TimeMS is the time of the GPS week
		millis = "T"
	}
	if f := m.member("TimeUS"); f != nil && f.CanStamp() {
		m.clock, m.microsPerTick = f, 1
	} else if f := m.member(millis); f != nil && f.CanStamp() {
		m.clock, m.microsPerTick = f, 1000
	}
}

func (m *message) stamp(body []byte) int64 {
	return flight.Published(m.microsPerTick * m.clock.Stamp(body))
}

// instanceKey returns the bytes that tell a record's instance.
func (m *message) instanceKey(body []byte) []byte {
	if m.instance == nil {
		return nil
	}
	if m.instance.Kind == flight.Text {
		return text(m.instance.bytes(body))
	}
	return m.instance.bytes(body)
}

// instanceNumber returns 0 where there are no instances, or they are named by text.
func (m *message) instanceNumber(key string) float64 {
	if m.instance == nil || m.instance.Kind == flight.Text {
		return 0
	}
	field := flight.Field{Kind: m.instance.Kind}
	return field.Value([]byte(key))
}

func (m *message) topicName(key string) string {
	if m.instance != nil && m.instance.Kind == flight.Text {
		return m.name + "[" + strings.ToValidUTF8(key, "?") + "]"
	}
	if number := m.instanceNumber(key); number != 0 {
		return m.name + "[" + strconv.FormatFloat(number, 'f', -1, 64) + "]"
	}
	return m.name
}

// fields spells out the arrays.
func (m *message) fields(u *units) (fields []flight.Field) {
	for i, member := range m.members {
		f := member.Field
		if i < len(m.units) && i < len(m.scales) {
			f.Unit = u.describe(m.units[i], m.scales[i], f.Divisor)
		}
		if m.name == "ISBD" && member.count > 1 {
			f.Unit = "counts" // FMTU says m/s/s, but ISBH has the scale and says whether they are of a gyro
		}
		if member.count == 1 || f.Kind == flight.Text {
			fields = append(fields, f)
			continue
		}
		for j := range member.count {
			f.Name, f.Offset = member.Name+"["+strconv.Itoa(j)+"]", member.Offset+j*f.Kind.Size()
			fields = append(fields, f)
		}
	}
	return fields
}
