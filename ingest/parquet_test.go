package ingest_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/metrics"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"apefit/ingest"
)

// stored is a column to write: a node with one leaf, and that leaf's values and levels.
type stored struct {
	node                     schema.Node
	values                   any
	definitions, repetitions []int16
}

func primitive(name string, repetition parquet.Repetition, logical schema.LogicalType, physical parquet.Type, length int) schema.Node {
	return schema.Must(schema.NewPrimitiveNodeLogical(name, repetition, logical, physical, length, -1))
}

func required(name string, logical schema.LogicalType, values any) stored {
	physical, length := parquet.Types.Double, -1
	switch v := values.(type) {
	case []bool:
		physical = parquet.Types.Boolean
	case []int32:
		physical = parquet.Types.Int32
	case []int64:
		physical = parquet.Types.Int64
	case []float32:
		physical = parquet.Types.Float
	case []parquet.ByteArray:
		physical = parquet.Types.ByteArray
	case []parquet.FixedLenByteArray:
		physical, length = parquet.Types.FixedLenByteArray, len(v[0])
	}
	return stored{node: primitive(name, parquet.Repetitions.Required, logical, physical, length), values: values}
}

func group(name string, child schema.Node) schema.Node {
	return schema.Must(schema.NewGroupNode(name, parquet.Repetitions.Required, schema.FieldList{child}, -1))
}

// list has the definition levels 0 for null, 1 for empty, 2 for a null item and 3 for a value.
func list(name string) schema.Node {
	element := primitive("element", parquet.Repetitions.Optional, nil, parquet.Types.Double, -1)
	return schema.Must(schema.ListOfWithName(name, element, parquet.Repetitions.Optional, -1))
}

func writeBatch[T any](w file.ColumnChunkWriter, c stored) {
	type batchWriter interface {
		WriteBatch([]T, []int16, []int16) (int64, error)
	}
	if values, ok := c.values.([]T); ok {
		if _, err := w.(batchWriter).WriteBatch(values, c.definitions, c.repetitions); err != nil {
			panic(err)
		}
	}
}

type parquetFile struct {
	properties []parquet.WriterProperty
	arrow      *arrow.Schema
}

// build writes a row group for each slice of columns.
func (p parquetFile) build(groups ...[]stored) []byte {
	var fields schema.FieldList
	for _, c := range groups[0] {
		fields = append(fields, c.node)
	}
	var out bytes.Buffer
	root := schema.MustGroup(schema.NewGroupNode("schema", parquet.Repetitions.Required, fields, -1))
	w := file.NewParquetWriter(&out, root, file.WithWriterProps(parquet.NewWriterProperties(p.properties...)))
	for _, columns := range groups {
		rows, err := w.AppendRowGroupChecked()
		if err != nil {
			panic(err)
		}
		for _, c := range columns {
			column, err := rows.NextColumn()
			if err != nil {
				panic(err)
			}
			for _, write := range []func(file.ColumnChunkWriter, stored){
				writeBatch[bool], writeBatch[int32], writeBatch[int64], writeBatch[float32], writeBatch[float64],
				writeBatch[parquet.ByteArray], writeBatch[parquet.FixedLenByteArray],
			} {
				write(column, c)
			}
		}
	}
	if p.arrow != nil {
		var message bytes.Buffer
		ipc.NewWriter(&message, ipc.WithSchema(p.arrow)).Close()
		w.AppendKeyValueMetadata("ARROW:schema", base64.StdEncoding.EncodeToString(message.Bytes()))
	}
	if err := w.Close(); err != nil {
		panic(err)
	}
	return out.Bytes()
}

func parquetOf(columns ...stored) []byte { return parquetFile{}.build(columns) }

var seconds = required("t", nil, []float64{0.5, 1.5, 2.5})

func strings3(name, a, b, c string) stored {
	return required(name, schema.StringLogicalType{}, []parquet.ByteArray{[]byte(a), []byte(b), []byte(c)})
}

func everyType() []stored {
	return []stored{
		seconds,
		strings3("note", "a", "b", "c"),
		required("flag", nil, []bool{true, false, true}),
		required("u32", schema.NewIntLogicalType(32, false), []int32{-1, 0, 1}),
		required("u64", schema.NewIntLogicalType(64, false), []int64{-1, 0, 1}),
		required("f32", nil, []float32{1.5, -2, 3}),
		required("f16", schema.Float16LogicalType{}, []parquet.FixedLenByteArray{{0x00, 0xc1}, {0x01, 0x00}, {0x00, 0x7e}}),
		required("cents", schema.NewDecimalLogicalType(9, 2), []int32{-123, 0, 5}),
		required("wide", schema.NewDecimalLogicalType(21, 1), []parquet.FixedLenByteArray{
			[]byte("\xff\xff\xff\xff\xff\xff\xff\xff\xf1"), []byte("\x0a\x00\x00\x00\x00\x00\x00\x00\x00"), []byte("\xf6\x00\x00\x00\x00\x00\x00\x00\x00"),
		}),
		required("span", schema.IntervalLogicalType{}, []parquet.FixedLenByteArray{pack([3]uint32{0, 1, 500}), pack([3]uint32{}), pack([3]uint32{0, 0, 1})}),
		{group("gyro", primitive("x", parquet.Repetitions.Optional, nil, parquet.Types.Double, -1)), []float64{4, 6}, []int16{1, 0, 1}, nil},
		{list("xyz"), []float64{1, 3, 7}, []int16{3, 2, 3, 0, 3}, []int16{0, 1, 1, 0, 0}},
	}
}

func TestParquetTypes(t *testing.T) {
	content := parquetOf(everyType()...)
	for name, content := range map[string]string{"plain": string(content), "gzip": gzipped(string(content))} {
		t.Run(name, func(t *testing.T) {
			r := read(t, content, ingest.Options{})
			r.wantNames(t, "t", "note", "flag", "u32", "u64", "f32", "f16", "cents", "wide", "span", "gyro.x", "xyz[0]", "xyz[1]", "xyz[2]")
			for name, want := range map[string][]float64{
				"flag": {1, 0, 1}, "u32": {1<<32 - 1, 0, 1}, "u64": {1 << 64, 0, 1}, "f32": {1.5, -2, 3}, "f16": {-2.5, 1.0 / (1 << 24), nan},
				"cents": {-1.23, 0, 0.05}, "wide": {-1.5, 1 << 64, -(1 << 64)}, "span": {86400.5, 0, 0.001},
				"gyro.x": {4, nan, 6}, "xyz[0]": {1, nan, 7}, "xyz[1]": {nan, nan, nan}, "xyz[2]": {3, nan, nan},
			} {
				r.wantValues(t, name, want...)
			}
			r.wantWarnings(t)
		})
	}
}

func TestParquetClocks(t *testing.T) {
	y, label := required("y", nil, []float64{1, 2, 3}), strings3("label", "a", "b", "c")
	duration := parquetFile{arrow: arrow.NewSchema([]arrow.Field{
		{Name: "y", Type: arrow.PrimitiveTypes.Float64}, {Name: "since", Type: arrow.FixedWidthTypes.Duration_us},
	}, nil)}
	for name, c := range map[string]struct {
		content []byte
		origin  float64
	}{
		"a string ahead of a millisecond timestamp": {parquetOf(label, y,
			required("at", schema.NewTimestampLogicalType(true, schema.TimeUnitMillis), []int64{1700000000_001, 1700000000_002, 1700000001_000})), 1.7e9},
		"nanoseconds in the name": {parquetOf(y, required("time_ns", nil, []int64{1700000000_001e6, 1700000000_002e6, 1700000001e9})), 1.7e9},
		"ISO strings":             {parquetOf(y, strings3("at", "2024-03-01T00:00:00.001", "2024-03-01T00:00:00.002", "2024-03-01T00:00:01")), march2024},
		"a duration":              {duration.build([]stored{y, required("since", nil, []int64{1000, 2000, 1e6})}), 0},
	} {
		t.Run(name, func(t *testing.T) {
			r := read(t, c.content, ingest.Options{})
			r.wantTimes(t, "y", 0.001, 0.002, 1)
			if r.Origin != c.origin {
				t.Errorf("the origin is %f, want %f", r.Origin, c.origin)
			}
		})
	}
	wantRefusal(t, parquetOf(y, required("time", nil, []int64{1, 2, 3})), ingest.Options{}, unsettled, "unit:")
	wantRefusal(t, parquetOf(y, strings3("at", "2024-03-01T00:00:00", "2024-03-01T00:00:01", "soon")), ingest.Options{}, ordinary, `"soon"`)
}

// longParquet has the columns t, y and xyz[0..1], in row groups of the given sizes. Its y numbers the rows.
func longParquet(properties []parquet.WriterProperty, sizes ...int) []byte {
	var groups [][]stored
	first := 0.0
	for _, n := range sizes {
		pairs := stored{list("xyz"), ramp(2*n, func(i float64) float64 { return 2*first + i }), slices.Repeat([]int16{3}, 2*n), slices.Repeat([]int16{0, 1}, n)}
		groups = append(groups, []stored{
			required("t", nil, ramp(n, func(i float64) float64 { return (first + i) / 4 })),
			required("y", nil, ramp(n, func(i float64) float64 { return first + i })), pairs,
		})
		first += float64(n)
	}
	return parquetFile{properties: properties}.build(groups...)
}

func TestParquetCodecsPagesAndRowGroups(t *testing.T) {
	for _, codec := range []compress.Compression{compress.Codecs.Snappy, compress.Codecs.Gzip, compress.Codecs.Zstd, compress.Codecs.Lz4Raw, compress.Codecs.Brotli} {
		properties := []parquet.WriterProperty{parquet.WithCompression(codec), parquet.WithDataPageSize(4000), parquet.WithDictionaryDefault(codec == compress.Codecs.Snappy)}
		r := read(t, longParquet(properties, 1500, 0, 1, 700), ingest.Options{})
		r.wantValues(t, "y", ramp(2201, identity)...)
		r.wantValues(t, "xyz[1]", ramp(2201, func(i float64) float64 { return 2*i + 1 })...)
	}
}

func TestParquetRefusals(t *testing.T) {
	content := parquetOf(seconds)
	wantRefusal(t, content[:len(content)-9], ingest.Options{}, ordinary, "cut short")
	wantRefusal(t, content[:4], ingest.Options{}, ordinary, "cut short")
	wantRefusal(t, parquetOf(required("t", nil, []float64{})), ingest.Options{}, ordinary, "no rows")
	read(t, "PAR1,t\n1,0.5\n", ingest.Options{}).wantNames(t, "PAR1", "t")
}

func allocated() uint64 {
	sample := []metrics.Sample{{Name: "/gc/heap/allocs:bytes"}}
	metrics.Read(sample)
	return sample[0].Value.Uint64()
}

// Parquet need not have checksums, so damage may change a value unseen. It must not change the number of rows.
func TestDamagedParquetIsWholeOrAnError(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	path := filepath.Join(t.TempDir(), "log")
	small := []parquet.WriterProperty{parquet.WithDataPageSize(64), parquet.WithBatchSize(8), parquet.WithStats(false)}
	refused := 0
	for _, c := range []struct {
		content []byte
		rows    int
	}{
		{parquetOf(everyType()...), 3},
		{longParquet(append(small, parquet.WithCompression(compress.Codecs.Snappy)), 20, 20), 40},
		{longParquet(append(small, parquet.WithCompression(compress.Codecs.Zstd)), 20, 20), 40},
		{longParquet(append(small, parquet.WithDictionaryDefault(false), parquet.WithDataPageVersion(parquet.DataPageV2)), 20, 20), 40},
	} {
		for trial := range 300 {
			damaged := slices.Clone(c.content)
			at := 4 + rng.IntN(len(damaged)-4)
			copy(damaged[at:], [][]byte{{byte(rng.Uint32())}, {damaged[at] ^ 2}, {0xfe, 0xff, 0xff, 0xff, 0x0f}, make([]byte, 6)}[trial%4])
			if err := os.WriteFile(path, damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			before := allocated()
			r, err := load(t, path, ingest.Options{Rate: 1})
			if size := allocated() - before; size > 600<<20 {
				t.Fatalf("damage at byte %d takes %d bytes", at, size)
			}
			if err != nil {
				refused++
				continue
			}
			for name, s := range r.series {
				if len(s.values) != c.rows {
					t.Fatalf("damage at byte %d leaves %d rows of %q, want %d", at, len(s.values), name, c.rows)
				}
			}
		}
	}
	if refused < 300 {
		t.Errorf("only %d damaged files were refused", refused)
	}
}

// pandas wrote these files, and the values are those that it reads.
func TestParquetAsPandasReadsIt(t *testing.T) {
	for _, name := range []string{"emptygroup", "lz4", "setindex"} {
		r := readFrom(t, openPath(t, "testdata/parquet/"+name+".parquet", ingest.Options{}), "y")
		if y := r.series["y"]; len(y.values) != 200 || y.values[1] != 0.11088262850995298 || y.values[199] != -0.11967501260486672 || y.time[199] != 1.99 {
			t.Errorf("%s gives %v at %v", name, y.values, y.time)
		}
		r.wantWarnings(t)
	}
}

func TestParquetPageChecksums(t *testing.T) {
	content, err := os.ReadFile("testdata/parquet/checksums.parquet") // by pyarrow, with write_page_checksum
	if err != nil {
		t.Fatal(err)
	}
	read(t, content, ingest.Options{}).wantValues(t, "y", 1.25, 2.25, 3.25)
	wantRefusal(t, bytes.Replace(content, pack(2.25), pack(2.5), 1), ingest.Options{}, ordinary, `"y"`, "checksum")
}

func TestArrowKeepsItsOwnCodecs(t *testing.T) {
	for _, kind := range []compress.Compression{compress.Codecs.Snappy, compress.Codecs.Zstd} {
		if codec, err := compress.GetCodec(kind); err != nil || !strings.HasPrefix(fmt.Sprintf("%T", codec), "compress.") {
			t.Errorf("the codec for %v is a %T (%v)", kind, codec, err)
		}
	}
}
