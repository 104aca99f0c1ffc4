package ingest_test

import (
	"encoding/binary"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"

	"apefit/ingest"
)

// survive checks that any content gives either an error that starts with the path, or chunks that keep their promises,
// and that Inspect counts the same values.
func survive(t *testing.T, path string, content []byte, options ingest.Options) {
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	r, readErr := load(t, path, options)
	if readErr == nil {
		matchText(t, path, options)
	}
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

// matchText reads the first text column, and selects by it.
func matchText(t *testing.T, path string, options ingest.Options) {
	log := openPath(t, path, options)
	columns := log.Columns()
	if i := slices.IndexFunc(columns, func(c ingest.Column) bool { return c.Text }); i >= 0 {
		name := mustMatch(t, log, columns[i].Name, "a")
		if _, err := log.Select(name, 1); err == nil {
			loadFrom(t, log, name) // it checks the chunks; the column may well be damaged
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
	for _, c := range instrumentForms {
		f.Add([]byte(c.content), uint8(0))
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

func FuzzMCAP(f *testing.F) {
	mixed := slices.Concat(odomTopic, rosTopic(2, "/cmd", "float64 x"), stamped(1, 0, 1e9, 1), rosMessage(2, 1, 2.0), stamped(1, 2, 2e9, 3), stamped(1, 4, 3e9, 4))
	for _, records := range [][]byte{everyROSField, mixed, slices.Concat(chunk("", odomTopic), chunk("lz4", odom(0, 3)), chunk("zstd", odom(3, 6)))} {
		f.Add(records)
	}
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, records []byte) { survive(t, path, pack(mcapMagic, records), ingest.Options{}) })
}

// FuzzROSMessage reaches the schemas and the messages, which in a file are guarded by their lengths.
func FuzzROSMessage(f *testing.F) {
	f.Add("Header header\nP[] p\nstring<=3[2] s\nuint8 A=1\nMSG: rig/P\nint16[] v", cdr(binary.LittleEndian, int32(1), uint32(2), "f", uint32(1), uint32(1), int16(3), "a", "b"), []byte{0, 0, 0, 0})
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, definition string, first, second []byte) {
		message := func(logged uint64, data []byte) []byte {
			return mcapRecord(5, uint16(1), uint32(0), logged, logged, data)
		}
		survive(t, path, mcapOf(rosTopic(1, "/a", definition), message(1, first), message(2, second)), ingest.Options{})
	})
}

func FuzzWPILOG(f *testing.F) {
	f.Add(everyEntry, "double x")
	f.Add(slices.Concat(speedEntry, speeds(0, 12), speeds(0, 12)), "")
	f.Add(slices.Concat(startEntry(1, "s", "struct:S[]"), datum(1, 1, [12]byte{1, 2, 3})), "enum{a=1} int8 a:3;bool b:1;char c[3];int16 d[1]")
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, records []byte, schema string) {
		survive(t, path, wpilogOf(structSchema(99, "S", schema), records), ingest.Options{})
	})
}

func FuzzMAT(f *testing.F) {
	for _, variable := range intel.everyArray() {
		f.Add(slices.Concat(variable, intel.vector("time", 0.5, 1, 2)), uint8(0))
		f.Add(variable, uint8(3))
	}
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, variables []byte, choice uint8) {
		if choice&2 != 0 {
			variables = intel.compressed(variables)
		}
		survive(t, path, intel.file(variables), ingest.Options{Rate: float64(choice & 1)})
	})
}

// FuzzXLSX changes the XML inside a sound archive, and then some of the archive's own bytes.
func FuzzXLSX(f *testing.F) {
	for _, text := range harmlessSheets {
		f.Add(sheetOf(text), cellStyles, `<workbookPr date1904="0"/>`, uint16(0), []byte{})
	}
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, rows, styles, properties string, at uint16, patch []byte) {
		sheets := []string{rows, ""}
		content := zipOf(workbookParts(properties, styles, sheets[:1+at%2]...))
		copy(content[int(at)%len(content):], patch)
		survive(t, path, content, ingest.Options{})
	})
}

func FuzzParquetPages(f *testing.F) {
	for _, codec := range []compress.Compression{compress.Codecs.Uncompressed, compress.Codecs.Snappy, compress.Codecs.Zstd} {
		for _, version := range []parquet.DataPageVersion{parquet.DataPageV1, parquet.DataPageV2} {
			f.Add(parquetFile{properties: []parquet.WriterProperty{parquet.WithCompression(codec), parquet.WithDataPageVersion(version)}}.build([]stored{seconds}))
		}
	}
	path := filepath.Join(f.TempDir(), "log")
	f.Fuzz(func(t *testing.T, content []byte) { survive(t, path, content, ingest.Options{}) })
}
