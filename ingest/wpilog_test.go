package ingest_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"apefit/ingest"
	"apefit/internal/testenv"
)

const wpilogHeader = "WPILOG\x00\x01\x02\x00\x00\x00hi"

func wpilogOf(records ...[]byte) []byte { return pack(wpilogHeader, slices.Concat(records...)) }

// datum writes an entry's number in one byte, and the size and the stamp in four.
func datum(id uint8, micros int, values ...any) []byte {
	payload := pack(values...)
	return pack(uint8(0x3c), id, uint32(len(payload)), uint32(micros), payload)
}

func startEntry(id uint8, name, typeName string) []byte {
	return datum(0, 0, uint8(0), uint32(id), sized(name), sized(typeName), sized(""))
}

func structSchema(id uint8, name, schema string) []byte {
	return slices.Concat(startEntry(id, "NT:/.schema/struct:"+name, "structschema"), datum(id, 0, schema))
}

var speedEntry = startEntry(1, "speed", "double")

const speedLength = 18

// speeds returns records from..to-1 at 250 Hz, starting at 1 s, whose value is their number.
func speeds(from, to int) (data []byte) {
	for i := from; i < to; i++ {
		data = append(data, datum(1, 1e6+4000*i, float64(i))...)
	}
	return data
}

var everyEntry = slices.Concat(
	startEntry(1, "on", "boolean"), startEntry(2, "ids", "int64[]"), startEntry(3, "state", "string"), startEntry(4, "pose", "struct:Pose[]"),
	startEntry(5, "systemTime", "int64"), startEntry(6, "frame", "raw"), startEntry(7, "idle", "double"),
	datum(1, 0, true), datum(2, 1e6, int64(-1), int64(2)), datum(3, 1e6, "dynamic"), datum(5, 2e6, int64(march2024*1e6+2e6)), datum(6, 2e6, "jpeg"),
	// A nibble of -2 and five bits of 17 do not share a byte; a bool joins the second.
	datum(4, 2e6, 1.5, float32(2), float32(3), "ab\x00", uint8(0x0e), uint8(17|1<<5), uint16(9<<3|5)),
	datum(0, 2e6, uint8(1), uint32(1)), startEntry(1, "volts", "float"), datum(0, 2e6, uint8(2), uint32(1), sized("{}")),
	datum(1, 3e6, float32(12)), datum(2, 3e6, int64(3)), datum(2, 3e6, int64(3)), datum(3, 3e6, ""),
	structSchema(8, "Pose", "Angle turn; float xy[2];char tag[3];int8 trim:4;enum {a=1, b=17} uint8 mode : 5;bool ok:1;uint16 low:3;uint16 high:13"),
	structSchema(9, "Angle", "double value"))

func TestWPILOGEntries(t *testing.T) {
	log := open(t, wpilogOf(everyEntry), ingest.Options{})
	dynamic, tagged := mustMatch(t, log, "state", "dynamic"), mustMatch(t, log, "pose[0].tag", "ab")
	r := readFrom(t, log)
	r.wantNames(t, "frame", "ids[0]", "ids[1]", "on", "pose[0].turn.value", "pose[0].xy[0]", "pose[0].xy[1]", "pose[0].tag", "pose[0].trim", "pose[0].mode", "pose[0].ok",
		"pose[0].low", "pose[0].high", "state", "systemTime", "volts", dynamic, tagged)
	for name, want := range map[string][]float64{
		"on": {1}, "ids[0]": {-1, 3}, "ids[1]": {2, nan}, "volts": {12}, dynamic: {1, 0}, tagged: {1}, "pose[0].turn.value": {1.5}, "pose[0].xy[1]": {3},
		"pose[0].trim": {-2}, "pose[0].mode": {17}, "pose[0].ok": {1}, "pose[0].low": {5}, "pose[0].high": {9},
	} {
		r.wantValues(t, name, want...)
	}
	r.wantTimes(t, "on", 0)
	r.wantTimes(t, dynamic, 1, 3)
	r.wantWarnings(t)
	if started := log.Info().Started; started.Sub(time.Unix(march2024, 0)).Abs() > time.Second {
		t.Errorf("the log started at %v", started)
	}
}

func TestWPILOGCutAnywhere(t *testing.T) {
	whole := wpilogOf(speedEntry, speeds(0, 5))
	for cut := 1; cut < speedLength; cut++ {
		r := read(t, whole[:len(whole)-cut], ingest.Options{})
		r.wantValues(t, "speed", 0, 1, 2, 3)
		r.wantWarnings(t, "truncated cut off")
	}
	wantRefusal(t, whole[:13], ingest.Options{}, ordinary, "cut off")
	wantRefusal(t, wpilogOf(speedEntry), ingest.Options{}, ordinary, "no data")
	wantRefusal(t, "WPILOG\x00\x02\x00\x00\x00\x00", ingest.Options{}, ordinary, "version 2.0")
}

func TestWPILOGBytesMissingMidFile(t *testing.T) {
	data := speeds(0, 40)
	for from := 20 * speedLength; from < 21*speedLength; from++ {
		for _, missing := range []int{1, 5, 30} {
			r := read(t, wpilogOf(speedEntry, data[:from], data[from+missing:]), ingest.Options{})
			r.wantOnlyTrueRows(t, "speed", 35)
			r.wantWarnings(t, "truncated damage")
		}
	}
}

func TestWPILOGRecordsBeforeTheirEntryAreNoDamage(t *testing.T) {
	content := wpilogOf(speeds(0, 2), datum(7, 1e6, "of nothing"), speedEntry, startEntry(2, "late", "float"), speeds(2, 4), datum(2, 2e6, float32(1)))
	r := read(t, content, ingest.Options{})
	r.wantValues(t, "speed", 2, 3)
	r.wantWarnings(t, "dropped_rows 2 records of speed")
	read(t, content, ingest.Options{}, "late").wantWarnings(t)
}

func TestWPILOGEntriesThatCannotBeReadSayWhy(t *testing.T) {
	var nested []byte
	for i := range 70 {
		nested = append(nested, structSchema(uint8(10+i), fmt.Sprint("S", i), fmt.Sprintf("S%d a;S%[1]d b", i+1))...)
	}
	for want, c := range map[string]struct {
		typeName string
		schemas  []byte
		size     int
	}{
		"lacks the schema": {"struct:A", nil, 8},
		"contains itself":  {"struct:A", structSchema(9, "A", "A next"), 8},
		"do not fit":       {"struct:A", structSchema(9, "A", "double x"), 9},
		`"double x:3"`:     {"struct:A", structSchema(9, "A", "double x:3"), 8},
		"limit of 64":      {"struct:S0", nested, 8},
		"structs beyond":   {"struct:A", structSchema(9, "A", "bool x[999999999]"), 8},
		"limit of 4096":    {"boolean[]", nil, 4097},
		"proto:Pose":       {"proto:Pose", nil, 400_000},
	} {
		log := open(t, wpilogOf(c.schemas, speedEntry, startEntry(2, "x", c.typeName), datum(2, 1e6, make([]byte, c.size)), speeds(0, 2)), ingest.Options{})
		if _, err := loadFrom(t, log, "x"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %v, want %s", err, want)
		}
		readFrom(t, log, "speed").wantValues(t, "speed", 0, 1)
	}
}

// The counts are those that WPILib's own reader gives.
func TestRealSysIdLog(t *testing.T) {
	log := openPath(t, testenv.Shared(t, "data/wpilog/tankdrive.wpilog"), ingest.Options{})
	const volts = "voltage-drive-left-Tankdrive"
	never := mustMatch(t, log, "sysid-test-state-Tankdrive", "dynamic")
	r := readFrom(t, log, volts, never)
	r.wantWarnings(t)
	if len(r.series[volts].values) != 621 || len(r.series[never].values) != 625 || len(r.Unmatched) != 1 || len(r.Unmatched[0].Holds) != 5 {
		t.Errorf("%d voltages and %d states, among them %v", len(r.series[volts].values), len(r.series[never].values), r.Unmatched)
	}
}
