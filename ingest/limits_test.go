package ingest_test

import (
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet"

	"apefit/ingest"
)

func wideCSV(columns int) []byte {
	return []byte("t" + strings.Repeat(",y", columns-1) + "\n0.5" + strings.Repeat(",1", columns-1) + "\n")
}

// longLine has a line of the given length after the given number of rows.
func longLine(rows int) func(int) []byte {
	return func(length int) []byte {
		content := []byte("t,note\n")
		for i := range rows {
			content = fmt.Appendf(content, "%d.5,a\n", i)
		}
		return fmt.Appendf(content, "99998.5,%s\n99999.5,b\n", strings.Repeat("a", length-8))
	}
}

// oneRecord is a ULog with a record of topic a, which holds a stamp and then size bytes.
func oneRecord(size int, formats ...string) []byte {
	content := ulog()
	for _, definition := range formats {
		content = append(content, record('F', definition)...)
	}
	return slices.Concat(content, subscribe(0, "a"), record('D', uint16(0), uint64(1), make([]byte, min(size, 65525))))
}

func nestedFormats(depth int) []byte {
	formats := []string{"a:uint64_t timestamp;f1 x;", fmt.Sprintf("f%d:uint8_t x;", depth)}
	for i := 1; i < depth; i++ {
		formats = append(formats, fmt.Sprintf("f%d:f%d x;", i, i+1))
	}
	return oneRecord(1, formats...)
}

func nestedGroups(depth int) []byte {
	deep := required("x", nil, []float64{1, 2, 3})
	for range depth {
		deep.node = group("g", deep.node)
	}
	return parquetOf(seconds, deep)
}

func TestLimits(t *testing.T) {
	for _, c := range []struct {
		name  string
		limit int
		build func(n int) []byte
	}{
		{"CSV columns", 65536, wideCSV},
		{"line near the start", 4 << 20, longLine(3)},
		{"line further on", 4 << 20, longLine(5000)},
		{"ULog nesting", 64, nestedFormats},
		{"ULog format size", 65533, func(n int) []byte { return oneRecord(n-8, fmt.Sprintf("a:uint64_t timestamp;char[%d] x;", n-8)) }},
		{"ULog field name", 1024, func(n int) []byte { return oneRecord(1, "a:uint64_t timestamp;bool "+strings.Repeat("x", n)) }},
		{"ULog columns", 65536, func(n int) []byte {
			second := slices.Concat(subscribe(1, "b"), record('D', uint16(1), uint64(1), make([]byte, n-40002)))
			return append(oneRecord(40000, "a:uint64_t timestamp;bool[40000] x;", fmt.Sprintf("b:uint64_t timestamp;bool[%d] x;", n-40002)), second...)
		}},
		{"ULog definitions", 4 << 20, func(n int) []byte {
			formats := []string{"a:uint64_t timestamp;"}
			for n -= len(formats[0]); n > 0; n -= 1 << 15 {
				formats = append(formats, fmt.Sprintf("f%-8d:%s", n, strings.Repeat(";", min(n, 1<<15)-10)))
			}
			return oneRecord(0, formats...)
		}},
		{"DataFlash formats", 4096, func(n int) (content []byte) {
			for i := range n - 1 {
				content = append(content, format(2, 8, "X", "Q", fmt.Sprint("F", i))...)
			}
			return slices.Concat(content, rateFormat, rates(0, 2))
		}},
		{"Parquet nesting", 64, nestedGroups},
	} {
		t.Run(c.name, func(t *testing.T) {
			read(t, c.build(c.limit), ingest.Options{}).wantWarnings(t)
			wantRefusal(t, c.build(c.limit+1), ingest.Options{}, ordinary, fmt.Sprint("limit of ", c.limit))
		})
	}
}

func TestFormatsThatExplodeAreRefusedAtOnce(t *testing.T) {
	wantRefusal(t, nestedFormats(100_000), ingest.Options{}, ordinary, "limit of 64")
	wantRefusal(t, oneRecord(1, "a:b[60000] x;", "b:c[60000] x;", "c:bool[99999999999999999999] x;"), ingest.Options{}, ordinary, "limit of 65533")
	read(t, oneRecord(0, "a:uint64_t timestamp;b[2000000000] x;", "b:c[2000000000] x;", "c:"), ingest.Options{}).wantNames(t, "a.timestamp")
}

func TestEndlessLineIsRefused(t *testing.T) {
	wantRefusal(t, zstandard(strings.Repeat("1", 20<<20)), ingest.Options{}, ordinary, "limit of 4194304")
}

func TestParquetListLimit(t *testing.T) {
	build := func(n int) []byte {
		repetitions := append([]int16{0}, slices.Repeat([]int16{1}, n-1)...)
		return parquetOf(required("t", nil, []float64{0.5}), stored{list("v"), ramp(n, identity), slices.Repeat([]int16{3}, n), repetitions})
	}
	read(t, build(4096), ingest.Options{}, "v[4095]").wantValues(t, "v[4095]", 4095)
	read(t, build(4097), ingest.Options{}, "t").wantValues(t, "t", 0.5)
	if _, err := load(t, save(t, build(4097)), ingest.Options{}, "v"); err == nil || !strings.Contains(err.Error(), "limit of 4096") {
		t.Errorf("reading the long list gives %v", err)
	}
}

// The sizes here are only claimed, since files that have them would take too long to write.
func TestClaimedSizes(t *testing.T) {
	content := parquetFile{properties: []parquet.WriterProperty{parquet.WithDictionaryDefault(false)}}.build([]stored{seconds})
	const pageSizeAt = 7 // after the magic, the page's type and the field's header
	hugePage := slices.Concat(content[:pageSizeAt], binary.AppendVarint(nil, 256<<20+1), content[pageSizeAt+1:])
	wantRefusal(t, hugePage, ingest.Options{Rate: 1}, ordinary, "limit", "268435456")

	path := save(t, "PAR1\x15")
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	if _, err := f.WriteAt(pack(uint32(64<<20+1), "PAR1"), 65<<20); err != nil {
		t.Fatal(err)
	}
	if _, err := ingest.Open(path, ingest.Options{}); err == nil || !strings.Contains(err.Error(), "limit of 67108864") {
		t.Errorf("a huge footer gives %v", err)
	}

	frame := func(windowLog byte) []byte {
		return pack("\x28\xb5\x2f\xfd\x00", (windowLog-10)<<3, uint16(len(plain)<<3|1), uint8(0), plain)
	}
	read(t, frame(27), ingest.Options{}).wantWarnings(t)
	wantRefusal(t, frame(28), ingest.Options{}, ordinary, "limit of 128 MiB")
}
