package ingest_test

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/parquet"

	"apefit/ingest"
	"apefit/internal/testenv"
)

// longCSV spans several blocks. It has quoted line ends for a cut to fall into, and junk on line 2*junkRow+2.
func longCSV(rows, junkRow int) []byte {
	content := []byte("t,y,note\r\n")
	for i := range rows {
		y := fmt.Sprint(i)
		if i == junkRow {
			y = "ERR"
		}
		content = fmt.Appendf(content, "%.2f,%s,\"x\r\n1,\"\"2\"\",3\"\r\n", float64(i)/4, y)
	}
	return content
}

func longLogs(rows int) map[string][]byte {
	return map[string][]byte{
		"csv":       longCSV(rows, -1),
		"parquet":   longParquet([]parquet.WriterProperty{parquet.WithDictionaryDefault(false)}, rows),
		"ulog":      ulog(record('F', "gyro:uint64_t timestamp;float y;"), subscribe(0, "gyro"), gyro(0, rows)),
		"dataflash": slices.Concat(format(1, 16, "gyro", "Qff", "TimeUS,y,z"), rates(0, rows)),
	}
}

func nameOfY(format string) string {
	if format == "csv" || format == "parquet" {
		return "y"
	}
	return "gyro.y"
}

func TestResultsDoNotDependOnWorkers(t *testing.T) {
	const rows = 70_000
	for format, content := range longLogs(rows) {
		t.Run(format, func(t *testing.T) {
			y := nameOfY(format)
			one := read(t, content, ingest.Options{Workers: 1}, y)
			one.wantValues(t, y, ramp(rows, identity)...)
			one.wantWarnings(t)
			if want := fmt.Sprintf("%x", sha256.Sum256(content)); one.SHA256 != want {
				t.Errorf("the hash is %s, want %s", one.SHA256, want)
			}
			if many := read(t, content, ingest.Options{Workers: 5}, y); !reflect.DeepEqual(one, many) {
				t.Errorf("five workers give other results, in chunks of %v against %v", many.chunks, one.chunks)
			}
		})
	}
}

func TestLinesAreCountedAcrossBlocks(t *testing.T) {
	read(t, longCSV(40_000, 30_000), ingest.Options{}).wantWarnings(t, "dropped_rows on line 60002")
}

func TestCallbackErrorStopsARead(t *testing.T) {
	enough := errors.New("enough")
	for format, content := range longLogs(70_000) {
		before := runtime.NumGoroutine()
		log, err := ingest.Open(save(t, content), ingest.Options{Workers: 4})
		if err != nil {
			t.Fatal(err)
		}
		defer log.Close()
		names, rows := []string{nameOfY(format)}, 0
		if _, err := log.Read(names, func(*ingest.Chunk) error { return enough }); err != enough {
			t.Errorf("%s: Read gives %v", format, err)
		}
		summary, err := log.Read(names, func(c *ingest.Chunk) error { rows += len(c.Time); return nil })
		if err != nil || rows != 70_000 || summary.SHA256 != fmt.Sprintf("%x", sha256.Sum256(content)) {
			t.Errorf("%s: the next Read gives %d rows and %v, %v", format, rows, summary, err)
		}
		for deadline := time.Now().Add(5 * time.Second); runtime.NumGoroutine() > before; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("%s: goroutines are left running", format)
			}
		}
	}
}

func TestCompressedDataCutShort(t *testing.T) {
	for format, content := range longLogs(30_000) {
		for _, compress := range []func(string) string{gzipped, zstandard} {
			packed := compress(string(content))
			if format == "parquet" {
				wantRefusal(t, packed[:len(packed)/2], ingest.Options{}, ordinary, "stops before its end")
				continue
			}
			y := nameOfY(format)
			r := read(t, packed[:len(packed)*3/4], ingest.Options{}, y)
			r.wantValues(t, y, ramp(max(len(r.series[y].values), 10_000), identity)...)
			r.wantWarnings(t, "truncated compressed data stops early")
		}
	}
}

func TestStandardInput(t *testing.T) {
	pipe, feed, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer func(stdin *os.File) { os.Stdin = stdin; pipe.Close() }(os.Stdin)
	os.Stdin = pipe
	go func() {
		feed.WriteString(gzipped(plain))
		feed.Close()
	}()
	temporary := t.TempDir()
	t.Setenv("TMPDIR", temporary)
	r, err := load(t, "-", ingest.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r.wantValues(t, "u", 7, 8, 9, 10)
	if left, _ := os.ReadDir(temporary); len(left) > 0 {
		t.Errorf("%v is left behind", left)
	}
}

func TestBadRequests(t *testing.T) {
	path := save(t, "t,speed,note\n0.5,1,a\n")
	for want, names := range map[string][]string{`did you mean "speed"`: {"sped"}, "holds text": {"note"}, "twice": {"t", "t"}} {
		if _, err := load(t, path, ingest.Options{}, names...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gives %v, want %q", names, err, want)
		}
	}
	if _, err := ingest.Open(path+"x", ingest.Options{}); !errors.Is(err, os.ErrNotExist) || strings.Count(err.Error(), path) != 1 {
		t.Errorf("a missing file gives %v", err)
	}
	if _, err := ingest.Open(filepath.Dir(path), ingest.Options{}); err == nil || !strings.Contains(err.Error(), "folder") {
		t.Errorf("a folder gives %v", err)
	}
}

func TestPublicLogs(t *testing.T) {
	for _, c := range []struct {
		file, column string
		rows         int
	}{
		{"emps/emps.csv", "qm", 24841},
		{"crazyflie/log10.csv", "acc.z", 50496},
		{"px4/sample.ulg", "sensor_combined.gyro_rad[0]", 17070},
		{"ardupilot/log171.bin", "IMU.GyrZ", 11916},
	} {
		r, err := load(t, testenv.Shared(t, "data/"+c.file), ingest.Options{}, c.column)
		if err != nil {
			t.Fatal(err)
		}
		r.wantWarnings(t)
		if len(r.series[c.column].values) != c.rows {
			t.Errorf("%s has %d rows of %s, want %d", c.file, len(r.series[c.column].values), c.column, c.rows)
		}
	}
}

func BenchmarkRead(b *testing.B) {
	for _, rows := range []int{500, 500_000} {
		logs := longLogs(rows)
		for name, verb := range map[string]string{"csv": "%.6f", "csv17": "%.17g"} {
			logs[name] = []byte("t,y,v,u\n")
			for i := range rows {
				x := float64(i)
				logs[name] = fmt.Appendf(logs[name], "%.3f,"+verb+","+verb+","+verb+"\n", x/1000, math.Sin(x), 10*math.Cos(x), 100*math.Sin(x*x))
			}
		}
		for _, format := range slices.Sorted(maps.Keys(logs)) {
			b.Run(fmt.Sprint(format, "/", rows), func(b *testing.B) {
				path := save(b, logs[format])
				b.SetBytes(int64(len(logs[format])))
				b.ReportAllocs()
				for b.Loop() {
					readAll(b, path)
				}
			})
		}
	}
}

func readAll(b *testing.B, path string) {
	log, err := ingest.Open(path, ingest.Options{})
	if err != nil {
		b.Fatal(err)
	}
	defer log.Close()
	var names []string
	for _, c := range log.Columns()[1:] {
		names = append(names, c.Name)
	}
	if _, err := log.Read(names, func(*ingest.Chunk) error { return nil }); err != nil {
		b.Fatal(err)
	}
}
