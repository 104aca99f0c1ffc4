package dataset_test

import (
	"encoding/binary"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"apefit/internal/dataset"
	"apefit/model"
)

// loadFiles loads logs from their contents, for a spec with the one parameter a.
func loadFiles(t *testing.T, spec string, contents ...string) (*dataset.Dataset, error) {
	t.Helper()
	parsed, err := model.Parse("spec.yaml", []byte("parameters: [a]\n"+spec))
	if err != nil {
		t.Fatal(err)
	}
	var paths []string
	for i, content := range contents {
		paths = append(paths, filepath.Join(t.TempDir(), fmt.Sprint("log", i)))
		if err := os.WriteFile(paths[i], []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	data, err := dataset.Load(t.Context(), parsed, paths, 0)
	if err == nil {
		t.Cleanup(data.Close)
	}
	return data, err
}

// expectTerm demands the distinct values of the first term, in order, and the warnings or the error.
func expectTerm(t *testing.T, spec string, want []float64, says string, contents ...string) {
	t.Helper()
	data, err := loadFiles(t, spec, contents...)
	var got []float64
	said := fmt.Sprint(err)
	if err == nil {
		_, got = firstTerm(t, data)
		said = fmt.Sprint(data.Logs[0].Warnings)
	}
	if !slices.Equal(slices.Compact(got), want) || !strings.Contains(said, says) {
		t.Errorf("%s\n got %v and %s\nwant %v and %s", spec, slices.Compact(got), said, want, says)
	}
}

func csv(header string, row func(k int) string) string {
	text := header + "\n"
	for k := range 60 {
		text += row(k) + "\n"
	}
	return text
}

// dataFlash returns an ArduPilot log in which BAT.Curr is 2, with a PARM record for each pair of a name and a value.
func dataFlash(stored ...any) string {
	var log []byte
	padded := func(text string, size int) []byte { return append([]byte(text), make([]byte, size-len(text))...) }
	record := func(kind byte, fields ...[]byte) {
		log = append(append(log, 0xA3, 0x95, kind), slices.Concat(fields...)...)
	}
	format := func(kind, length byte, name, types, labels string) {
		record(0x80, []byte{kind, length}, padded(name, 4), padded(types, 16), padded(labels, 64))
	}
	stamp := func(k int) []byte { return binary.LittleEndian.AppendUint64(nil, uint64(1e6+1e4*k)) }
	float := func(x float64) []byte { return binary.LittleEndian.AppendUint32(nil, math.Float32bits(float32(x))) }
	format(0x80, 89, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")
	format(1, 31, "PARM", "QNf", "TimeUS,Name,Value")
	format(2, 15, "BAT", "Qf", "TimeUS,Curr")
	for pair := range slices.Chunk(stored, 2) {
		record(1, stamp(0), padded(pair[0].(string), 16), float(pair[1].(float64)))
	}
	for k := range 60 {
		record(2, stamp(k), float(2))
	}
	return string(log)
}

func TestStoredValuesAndEitherGoByLog(t *testing.T) {
	t.Parallel()
	light, heavy := dataFlash("MASS", 1.5, "CELLS", 4.0), dataFlash("MASS", 8.0)
	bench := csv("t,Current", func(k int) string { return fmt.Sprintf("%d.5,5", k) })
	const scaled = "equations: 1 = a*BAT.Curr*"
	expectTerm(t, scaled+`param("MASS")`, []float64{3, 16}, "[]", light, heavy)
	expectTerm(t, scaled+"n\nconstants: {n: 'either(param(\"CELLS\"), 3)'}", []float64{8, 6}, "[]", light, heavy)
	expectTerm(t, `equations: 1 = a*either(Current, BAT.Curr*param("CELLS"), -BAT.Curr)`, []float64{8, 5, -2}, "[]", light, bench, heavy)
	expectTerm(t, "equations: 1 = a*either(Current, BAT.Curr)\nwhere: either(Current, param(\"MASS\")) > 2", []float64{5}, "[]", light, bench)
	expectTerm(t, scaled+"1\nderived: {b: a*param(\"CELLS\")}", []float64{2}, "[]", light, heavy)
	expectTerm(t, scaled+"1\nderived: {b: a*param(\"CELLS\")}", nil, `spec.yaml:3: the log stores no value "CELLS"`, heavy, light)
	expectTerm(t, scaled+`param("MAS")`, nil, `the nearest: "MASS"`, light)
	expectTerm(t, `equations: 1 = a*Current*param("MASS")`, nil, "it stores none", bench)
	expectTerm(t, `equations: 1 = a*either(I, BAT.Curr*param("R"))`, nil, `lacks the column "I", and the stored value "R"`, light)
	expectTerm(t, scaled+`param("MASS")`, []float64{3}, "value_changed the stored value MASS changes", dataFlash("MASS", 1.5, "MASS", 2.0))
}

func TestTextColumnsCompareWithText(t *testing.T) {
	t.Parallel()
	log := csv("t,x,state", func(k int) string {
		return fmt.Sprintf("%d.5,%d,%s", k, k/20, []string{"idle", "dynamic-forward", "stop"}[k/20])
	})
	const head = "signals: {mode: 'either(phase, state)'}\nequations: 1 = a*x\nwhere: "
	expectTerm(t, head+`state == "dynamic-forward"`, []float64{1}, "[]", log)
	expectTerm(t, head+`mode != "dynamic-forward"`, []float64{0, 2}, "[]", log)
	expectTerm(t, head+`state == "idle" or state == "Stop"`, []float64{0}, `unmatched_text the column "state" is never "Stop"`, log)
	expectTerm(t, head+`state == "forward"`, nil, `none of the 60 rows: the column "state" is never "forward"; it holds "idle", "dynamic-forward", "stop"`, log)
	expectTerm(t, head+`x == "1"`, nil, `spec.yaml:4: the column "x" holds no text`, log)
	expectTerm(t, `equations: x = a*(state == "dynamic-forward")`, []float64{0, 1, 0}, "[]", log)
}

func TestWhereSelectsAnInstance(t *testing.T) {
	t.Parallel()
	log := csv("t,I,name,x", func(k int) string {
		return fmt.Sprintf("%d.5,%d,%s,%d", k/2, k%2, []string{"left", "right"}[k%2], 7+k%2)
	})
	for _, where := range []string{"I == 1", "time >= 0 and second", `name == "right"`, "either(J, I) == 2 - 1"} {
		data, err := loadFiles(t, "signals: {second: 1 == I}\nequations: 1 = a*x\nwhere: "+where, log)
		if err != nil {
			t.Fatalf("%s: %v", where, err)
		}
		if _, values := firstTerm(t, data); len(values) != 30 || slices.Min(values) != 8 || len(data.Logs[0].Segments) != 1 {
			t.Errorf("%s gives %v in %d segments", where, values, len(data.Logs[0].Segments))
		}
	}
}
