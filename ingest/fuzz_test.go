package ingest_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"apefit/ingest"
)

// survive checks that any content gives either an error that starts with the path, or chunks that keep their promises,
// and that Inspect counts the same values.
func survive(t *testing.T, path string, content []byte, options ingest.Options) {
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	r, readErr := load(t, path, options)
	description, inspectErr := ingest.Inspect(path, options, "")
	for _, err := range []error{readErr, inspectErr} {
		if err != nil && !strings.HasPrefix(err.Error(), path+": ") {
			t.Fatalf("%q does not start with the path", err)
		}
	}
	if _, err := json.Marshal(description); err != nil {
		t.Fatal(err)
	}
	if readErr != nil || inspectErr != nil || len(r.columns) > 8 {
		return
	}
	for _, c := range description.Columns {
		if s := r.series[c.Name]; s != nil {
			if n := len(slices.DeleteFunc(s.values, math.IsNaN)); n != c.Count {
				t.Fatalf("Read gives %d values of %q, Inspect %d", n, c.Name, c.Count)
			}
		}
	}
}

func FuzzCSV(f *testing.F) {
	for _, content := range harmlessForms {
		if len(content) < 1000 {
			f.Add([]byte(content), uint8(0))
		}
	}
	for _, c := range damagedForms {
		f.Add([]byte(c.content), uint8(1))
	}
	for _, c := range refusedForms {
		f.Add([]byte(c.content[:min(len(c.content), 200)]), uint8(0))
	}
	for _, c := range clockForms {
		f.Add([]byte(clockTable(c.header, c.stamps...)), uint8(0))
	}
	options := []ingest.Options{{}, {Rate: 10}, {TimeUnit: "h"}, {HeaderRow: 2, Separator: "space", TimeUnit: "ns"}, {Decimal: ",", DateOrder: "dmy", Separator: ","}}
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, content []byte, choice uint8) {
		survive(t, path, content, options[int(choice)%len(options)])
	})
}

func FuzzULog(f *testing.F) {
	timed := ulog(flags(1, 150), gyroDefinition, gyro(0, 12), record('O', uint16(9)), record('X', "?"), gyro(0, 12))
	sampled := ulog(record('F', "a:uint64_t timestamp;uint64_t timestamp_sample;"), subscribe(0, "a"), record('D', uint16(0), uint64(9), uint64(8)))
	for _, content := range [][]byte{nestedULog, cyclicULog, timed, sampled} {
		f.Add(content[len(ulogHeader):])
	}
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, records []byte) { survive(t, path, ulog(records), ingest.Options{}) })
}

func FuzzDataFlash(f *testing.F) {
	for _, content := range [][]byte{everyLetter, oldDataFlash, interleavedIMUs("C", 3), slices.Concat(rateFormat, rates(0, 12), rates(0, 12))} {
		f.Add(content)
	}
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, records []byte) {
		survive(t, path, slices.Concat(selfDescription, records), ingest.Options{})
	})
}
