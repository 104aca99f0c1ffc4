package ingest_test

import (
	"encoding/binary"
	"slices"
	"testing"

	"apefit/ingest"
)

// pack writes strings as they are and numbers little-endian.
func pack(values ...any) (data []byte) {
	for _, v := range values {
		if text, ok := v.(string); ok {
			v = []byte(text)
		}
		var err error
		if data, err = binary.Append(data, binary.LittleEndian, v); err != nil {
			panic(err)
		}
	}
	return data
}

const ulogHeader = "ULog\x01\x12\x35\x01\x00\x00\x00\x00\x00\x00\x00\x00"

func record(kind byte, values ...any) []byte {
	payload := pack(values...)
	return pack(uint16(len(payload)), kind, payload)
}

func ulog(records ...[]byte) []byte { return append([]byte(ulogHeader), slices.Concat(records...)...) }

func subscribe(id uint16, name string) []byte { return record('A', uint8(0), id, name) }

func flags(incompatible, appendedAt uint64) []byte {
	return record('B', uint64(0), incompatible, appendedAt, uint64(0), uint64(0))
}

var gyroDefinition = slices.Concat(record('F', "gyro:uint64_t timestamp;float x;"), subscribe(0, "gyro"))

const gyroLength = 17

// gyro returns records from..to-1 at 250 Hz, starting at 1 s, whose x is their number.
func gyro(from, to int) (data []byte) {
	for i := from; i < to; i++ {
		data = append(data, record('D', uint16(0), uint64(1e6+4000*i), float32(i))...)
	}
	return data
}

var nestedULog = ulog(flags(0, 0),
	record('F', "esc:int16_t[2] raw;report[2] motor;char[4] label;uint64_t timestamp;bool on;uint8_t[3] _padding0;"),
	record('F', "report:uint64_t timestamp;double rpm;uint8_t[2] _padding0;"),
	record('I', uint8(14), "char[3] ver_hw", "sim"),
	subscribe(4, "esc"), record('A', uint8(1), uint16(5), "esc"),
	record('D', uint16(4), int16(-1), int16(2), uint64(7), 10.5, "..", uint64(8), 20.5, "..", "left", uint64(2e6), true),
	record('P', uint8(9), "float MPC", float32(1)),
	record('D', uint16(5), int16(-3), int16(4), uint64(7), 30.5, "..", uint64(8), 40.5, "..", "rear", uint64(3e6), false, "..."),
)

func TestULogNestingArraysPaddingAndInstances(t *testing.T) {
	r := read(t, nestedULog, ingest.Options{TimeColumn: "ignored"})
	var names []string
	for _, topic := range []string{"esc.", "esc[1]."} {
		for _, field := range []string{"raw[0]", "raw[1]", "motor[0].timestamp", "motor[0].rpm", "motor[1].timestamp", "motor[1].rpm", "label", "timestamp", "on"} {
			names = append(names, topic+field)
		}
	}
	r.wantNames(t, names...)
	r.wantValues(t, "esc.raw[0]", -1)
	r.wantValues(t, "esc.motor[1].rpm", 20.5)
	r.wantValues(t, "esc.on", 1)
	r.wantTimes(t, "esc.on", 2)
	r.wantValues(t, "esc[1].motor[0].rpm", 30.5)
	r.wantTimes(t, "esc[1].on", 3)
	r.wantWarnings(t)
}

func TestULogHarmlessRecords(t *testing.T) {
	whole := ulog(gyroDefinition, gyro(0, 20))
	futureVersion := slices.Clone(whole)
	futureVersion[7] = 9
	cutPart := slices.Concat(gyroDefinition, gyro(0, 11)[:10*gyroLength+9])
	for name, content := range map[string][]byte{
		"no flag record":       whole,
		"unknown version":      futureVersion,
		"unknown type":         ulog(gyroDefinition, gyro(0, 10), record('X', "anything"), gyro(10, 20)),
		"malformed multi-info": ulog(record('M', uint8(0), uint8(200), "short"), gyroDefinition, gyro(0, 10), record('M', uint8(1)), gyro(10, 20)),
		"messages and sync":    ulog(gyroDefinition, gyro(0, 10), record('L', "6", uint64(5), "armed"), record('S', "\x2f\x73\x13\x20\x25\x0c\xbb\x12"), gyro(10, 20)),
		"appended":             ulog(flags(1, uint64(len(ulog(flags(0, 0), cutPart)))), cutPart, gyro(10, 20)),
		"gzip":                 []byte(gzipped(string(whole))),
		"Zstandard":            []byte(zstandard(string(whole))),
	} {
		t.Run(name, func(t *testing.T) {
			r := read(t, content, ingest.Options{})
			r.wantValues(t, "gyro.x", ramp(20, identity)...)
			r.wantTimes(t, "gyro.x", ramp(20, func(i float64) float64 { return (1e6 + 4000*i) / 1e6 })...)
			r.wantWarnings(t)
		})
	}
}

// wantOnlyTrueRows checks that damage cost few rows and altered none, in a column whose value is its row's number at 250 Hz.
func (r *result) wantOnlyTrueRows(t *testing.T, name string, atLeast int) {
	t.Helper()
	s := r.column(t, name)
	for i, v := range s.values {
		if s.time[i] != (1e6+4000*v)/1e6 {
			t.Fatalf("%s is %g at %g s", name, v, s.time[i])
		}
	}
	if len(s.values) < atLeast {
		t.Errorf("%s has %d rows, want at least %d", name, len(s.values), atLeast)
	}
}

func TestULogBytesMissingMidFile(t *testing.T) {
	data := gyro(0, 40)
	for from := 20 * gyroLength; from < 21*gyroLength; from++ {
		for _, missing := range []int{1, 5, 30} {
			r := read(t, ulog(gyroDefinition, data[:from], data[from+missing:]), ingest.Options{})
			r.wantOnlyTrueRows(t, "gyro.x", 35)
			r.wantWarnings(t, "truncated damage")
		}
	}
}

func TestULogResumesAfterLongDamage(t *testing.T) {
	r := read(t, ulog(gyroDefinition, gyro(0, 10), make([]byte, 1<<20), gyro(10, 20)), ingest.Options{})
	r.wantOnlyTrueRows(t, "gyro.x", 19)
	r.wantWarnings(t, "truncated 1048593 bytes of damage or junk in 1 place")
}

func TestULogCutAnywhere(t *testing.T) {
	whole := ulog(gyroDefinition, gyro(0, 5))
	for cut := 1; cut < gyroLength; cut++ {
		r := read(t, whole[:len(whole)-cut], ingest.Options{})
		r.wantValues(t, "gyro.x", 0, 1, 2, 3)
		r.wantWarnings(t, "truncated cut off")
	}
	wantRefusal(t, whole[:10], ingest.Options{}, ordinary, "cut off")
	wantRefusal(t, whole[:30], ingest.Options{}, ordinary, "no data")
}

func TestULogDropouts(t *testing.T) {
	r := read(t, ulog(gyroDefinition, gyro(0, 26), record('O', uint16(200)), gyro(75, 80)), ingest.Options{})
	if !slices.Equal(r.Dropouts, [][2]float64{{1.1, 1.3}}) {
		t.Errorf("the dropouts are %v", r.Dropouts)
	}
}

func TestULogTopicsHaveTheirOwnClocks(t *testing.T) {
	content := ulog(gyroDefinition, record('F', "motor:uint64_t timestamp;uint16_t pwm;"), gyro(0, 5), subscribe(1, "motor"))
	for i, stamp := range []uint64{0, 0, 20, 1e6, 1e6, 1.1e6} {
		content = slices.Concat(content, record('D', uint16(1), stamp, uint16(i)), gyro(5+25*i, 30+25*i))
	}
	r := read(t, content, ingest.Options{}, "motor.pwm", "gyro.x")
	r.wantTimes(t, "motor.pwm", 20e-6, 1, 1.1)
	r.wantValues(t, "motor.pwm", 2, 3, 5)
	r.wantValues(t, "gyro.x", ramp(155, identity)...)
	r.wantWarnings(t, "dropped_rows motor: dropped 2 rows with no stamp; dropped 1 row with a repeated stamp")
	read(t, content, ingest.Options{}, "gyro.x").wantWarnings(t)
}

func TestULogTimeOfMeasurement(t *testing.T) {
	for name, c := range map[string]struct {
		sampled [3]uint64
		want    []float64
	}{
		"sane":  {[3]uint64{4.9e6, 5.9e6, 6.9e6}, []float64{4.9, 5.9, 6.9}},
		"zero":  {[3]uint64{}, []float64{5, 6, 7}},
		"stale": {[3]uint64{4.9e6, 4.9e6, 4.9e6}, []float64{5, 6, 7}},
	} {
		t.Run(name, func(t *testing.T) {
			content := ulog(record('F', "a:uint64_t timestamp;uint64_t timestamp_sample;"), subscribe(0, "a"))
			for i, sampled := range c.sampled {
				content = append(content, record('D', uint16(0), uint64(5e6+1e6*i), sampled)...)
			}
			read(t, content, ingest.Options{}).wantTimes(t, "a.timestamp", c.want...)
		})
	}
}

func TestULogWithUnixStamps(t *testing.T) {
	r := read(t, ulog(gyroDefinition, record('D', uint16(0), uint64(1700000000_250001), float32(0))), ingest.Options{})
	r.wantTimes(t, "gyro.x", 0.250001)
	if r.Origin != 1700000000 {
		t.Errorf("the origin is %f", r.Origin)
	}
}

var cyclicULog = ulog(record('F', "a:uint64_t timestamp;b next;"), record('F', "b:a[2] next;"), subscribe(0, "a"))

func TestULogRefusals(t *testing.T) {
	wantRefusal(t, cyclicULog, ingest.Options{}, ordinary, "contains itself")
	wantRefusal(t, ulog(flags(2, 0), gyroDefinition, gyro(0, 5)), ingest.Options{}, ordinary, "incompatible flags")
}

func TestULogUndefinedFormatCostsOnlyItsTopic(t *testing.T) {
	content := ulog(gyroDefinition, record('F', "a:lost x;"), subscribe(1, "a"), gyro(0, 2), record('D', uint16(1), 1.0), gyro(2, 4))
	r := read(t, content, ingest.Options{})
	r.wantValues(t, "gyro.x", 0, 1, 2, 3)
	r.wantWarnings(t, "truncated 13 bytes")
}
