package ulog

import (
	"encoding/binary"
	"fmt"
	"strings"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/source"
)

// about is what a log's info records and its GPS say of the flight.
type about struct {
	texts   map[string]string
	release uint32
	start   int64 // when logging began, in µs since boot
	boot    int64 // Unix time in µs; 0 if unknown
}

// note takes an info ('I') or a parameter ('P') record: a length, a key such as "float MPC_THR_HOVER", and a value.
func (l *Log) note(kind byte, payload []byte) {
	key, value := string(payload[1:1+int(payload[0])]), payload[1+int(payload[0]):]
	typeName, name, _ := strings.Cut(key, " ")
	field := flight.Field{Kind: kinds[typeName]}
	isNumber := field.Kind != flight.Text && len(value) >= field.Kind.Size()
	switch {
	case kind == 'P' && isNumber:
		l.Store(name, field.Value(value))
	case name == "ver_sw_release" && typeName == "uint32_t" && isNumber:
		l.about.release = binary.LittleEndian.Uint32(value)
	case name == "boot_time_utc_us" && isNumber && field.CanStamp():
		l.about.boot = field.Stamp(value)
	case name == "sys_name" || name == "sys_uuid" || name == "ver_hw" || name == "ver_sw":
		l.about.texts[name] = strings.ToValidUTF8(string(field.Text(value)), "?")
	}
}

// noteFix dates the boot by the first GPS record that knows the time.
func (l *Log) noteFix(t *topic, record []byte, published int64) {
	if l.about.boot != 0 || t.utc == nil {
		return
	}
	if utc := t.utc.Stamp(record); source.IsDate(float64(utc) / 1e6) {
		l.about.boot = utc - published
	}
}

func (l *Log) describe() {
	a := &l.about
	if a.boot != 0 {
		l.SetStarted(a.boot + a.start)
	}
	version, commit := "", a.texts["ver_sw"]
	if a.release != 0 {
		version = fmt.Sprintf("v%d.%d.%d", a.release>>24, a.release>>16&255, a.release>>8&255)
	}
	if commit != "" {
		commit = fmt.Sprintf("(%.8s)", commit)
	}
	words := func(parts ...string) string { return strings.Join(strings.Fields(strings.Join(parts, " ")), " ") }
	l.Vehicle, l.Firmware = words(a.texts["ver_hw"], a.texts["sys_uuid"]), words(a.texts["sys_name"], version, commit)
}
