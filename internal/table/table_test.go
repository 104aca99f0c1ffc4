package table

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"apefit/internal/table/tabletest"
)

func readBack(t *testing.T, data []byte) tabletest.File {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table.parquet")
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return tabletest.Read(t, path)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestEveryKindAndNull(t *testing.T) {
	var data bytes.Buffer
	w, err := NewWriter(&data, []Column{
		{Name: "x", Nullable: true}, {Name: "small", Kind: Int32}, {Name: "large", Kind: Int64, Nullable: true},
		{Name: "text", Kind: Text, Nullable: true}, {Name: "flag", Kind: Bool}, {Name: "none", Nullable: true},
	}, []Pair{{"key", "caf\xe9"}})
	must(t, err)
	must(t, w.Append(1, new(1.5), 1, 1<<40, "Θ", true, nil))
	must(t, w.Append(1, new(math.NaN()), 2, nil, OrNull(""), false, (*float64)(nil)))
	must(t, w.Append(1, 2.5, 3, 0, "caf\xe9", true, nil))
	must(t, w.Close())
	file := readBack(t, data.Bytes())
	for i, want := range [][]any{
		{1.5, int32(1), int64(1 << 40), "Θ", true, nil},
		{nil, int32(2), nil, nil, false, nil},
		{2.5, int32(3), int64(0), "caf\uFFFD", true, nil},
	} {
		if got := file.Row(i); !reflect.DeepEqual(got, want) {
			t.Errorf("row %d is %v, want %v", i, got, want)
		}
	}
	if got := file.Metadata["key"]; got != "caf\uFFFD" {
		t.Errorf("metadata is %q", got)
	}
}

func TestBytesDoNotDependOnBatches(t *testing.T) {
	values := make([]float64, 100_001)
	for i := range values {
		values[i] = math.Sin(float64(min(i, 45_000))) // the later row groups stand still, and are compressed
	}
	write := func(batch int) []byte {
		var data bytes.Buffer
		w, err := NewWriter(&data, []Column{{Name: "log", Kind: Int32}, {Name: "x", Statistics: true}}, nil)
		must(t, err)
		w.groupRows = 45_000
		for from := 0; from < len(values); from += batch {
			part := values[from:min(from+batch, len(values))]
			must(t, w.Append(len(part), 7, part))
		}
		must(t, w.Close())
		return data.Bytes()
	}
	whole := write(len(values))
	for _, batch := range []int{1, 4096, 45_000} {
		if !bytes.Equal(write(batch), whole) {
			t.Errorf("batches of %d give other bytes", batch)
		}
	}
	file := readBack(t, whole)
	if file.Groups != 3 || len(whole) > 5*len(values) {
		t.Errorf("%d row groups in %d bytes", file.Groups, len(whole))
	}
	for i, want := range values {
		if got := file.Columns["x"][i]; got != want {
			t.Fatalf("row %d is %v, want %v", i, got, want)
		}
	}
}

func TestStatisticsGiveTheRange(t *testing.T) {
	var data bytes.Buffer
	w, err := NewWriter(&data, []Column{{Name: "log", Kind: Int32, Statistics: true}, {Name: "t", Statistics: true}, {Name: "x"}}, nil)
	must(t, err)
	must(t, w.Append(2, 7, []float64{0, 2.5}, 1.0))
	must(t, w.Append(1, -3, 1.0, 1.0))
	must(t, w.Close())
	encoded := func(x any) []byte {
		b, err := binary.Append(nil, binary.LittleEndian, x)
		must(t, err)
		return b
	}
	want := map[string][][2][]byte{"log": {{encoded(int32(-3)), encoded(int32(7))}}, "t": {{encoded(math.Copysign(0, -1)), encoded(2.5)}}}
	if got := readBack(t, data.Bytes()).Ranges; !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
