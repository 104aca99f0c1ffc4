package ingest_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet"

	"apefit/ingest"
	"apefit/internal/testenv"
)

func inspect[Bytes string | []byte](t *testing.T, content Bytes, pattern string) *ingest.Description {
	t.Helper()
	d, err := ingest.Inspect(save(t, content), ingest.Options{}, pattern)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestInspectJSON(t *testing.T) {
	got, err := json.Marshal(inspect(t, "t [ms],y (m),note\n0,1,a\n250,,b\n500,-3,c\n750,,d\n1000,inf,e\n", ""))
	want := `{"format":"csv","clock":"t [ms]","clock_unit":"ms","t_start":0,"t_end":1,"columns":[` +
		`{"name":"t [ms]","type":"number","unit":"ms","count":5,"rate":4,"min":0,"max":1000,"gaps":0},` +
		`{"name":"y (m)","type":"number","unit":"m","count":3,"rate":2,"min":-3,"max":1,"gaps":0},` +
		`{"name":"note","type":"text","unit":"","count":0,"rate":null,"min":null,"max":null,"gaps":0}],"warnings":[],` +
		`"texts":[{"column":"note","holds":["a","b","c","d","e"],"more":false}]}`
	if string(got) != want || err != nil {
		t.Errorf("got %s, %v\nwant %s", got, err, want)
	}
}

func TestInspectShowsTextsAndUnevenRates(t *testing.T) {
	log, now := "t [s],mode,id\n", 0
	for k := range 100 {
		log, now = log+fmt.Sprintf("%d,%s,n%d\n", now, []string{"rest", "", "pulse"}[k/40], k), now+1+19*(k/70)
	}
	d := inspect(t, log, "")
	want := []ingest.Texts{{Column: "mode", Holds: []string{"rest", "pulse"}}, {Column: "id", Holds: strings.Fields("n0 n1 n2 n3 n4 n5 n6 n7"), More: true}}
	if !reflect.DeepEqual(d.Texts, want) {
		t.Errorf("got %v, want %v", d.Texts, want)
	}
	if c := d.Columns[0]; c.LowRate == nil || *c.LowRate != 0.05 || *c.Rate != 1 || *c.HighRate != 1 {
		t.Errorf("want 1 Hz, and at times 0.05; got %+v", c)
	}
}

func TestInspectCountsGaps(t *testing.T) {
	d := inspect(t, ulog(gyroDefinition, gyro(0, 100), gyro(101, 200), gyro(300, 400), gyro(450, 500), gyro(520, 600)), "x")
	if c := d.Columns[0]; d.Format != "ulog" || c.Gaps != 3 || c.Count != 429 || *c.Rate < 249.9 || *c.Rate > 250.1 {
		t.Errorf("got %+v at %g Hz in %s", c, *c.Rate, d.Format)
	}
}

func TestInspectPatterns(t *testing.T) {
	for pattern, want := range map[string][]string{
		"RAW[1]":         {"esc.raw[1]", "esc[1].raw[1]"},
		"esc[?].*.rpm":   {"esc[1].motor[0].rpm", "esc[1].motor[1].rpm"},
		"raw*":           nil,
		"esc.on":         {"esc.on"},
		"(unbalanced\\[": nil,
	} {
		var got []string
		for _, c := range inspect(t, nestedULog, pattern).Columns {
			got = append(got, c.Name)
		}
		if !slices.Equal(got, want) {
			t.Errorf("%q matches %q, want %q", pattern, got, want)
		}
	}
}

func TestInspectWithoutAUsableClock(t *testing.T) {
	for _, content := range []string{clockTable("a", strings.Fields("1 2 3 4 5 6 7 8 9 10")...), halves(9, 8, 7, 6, 5, 4, 3, 2, 1, 0)} {
		d := inspect(t, content, "y")
		if c := d.Columns[0]; c.Count != 10 || *c.Max != 9 || c.Rate != nil || d.Start != nil || d.Clock != "" || len(d.Warnings) != 1 || d.Warnings[0].Code != "clock" {
			t.Errorf("got %+v", d)
		}
	}
}

func TestInspectWarnsOfAColumnThatCannotBeDecoded(t *testing.T) {
	content := parquetFile{properties: []parquet.WriterProperty{parquet.WithDictionaryDefault(false), parquet.WithStats(false)}}.
		build([]stored{seconds, required("y", nil, []float64{7, 8, 9})})
	clear(content[bytes.Index(content, pack(2.5))+8:][:8]) // the header of y's page
	d := inspect(t, content, "")
	if d.Columns[0].Count != 3 || len(d.Warnings) != 1 || !strings.Contains(d.Warnings[0].Message, `column "y" cannot be read`) {
		t.Errorf("got %+v", d)
	}
}

func TestInspectPublicParquetFiles(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "data/parquet"), "*.parquet"))
	for _, path := range paths {
		d, err := ingest.Inspect(path, ingest.Options{}, "")
		if err != nil {
			t.Fatal(err)
		}
		if len(d.Columns) == 0 || slices.ContainsFunc(d.Warnings, func(w ingest.Warning) bool { return w.Code != "clock" }) {
			t.Errorf("%s: %d columns and the warnings %q", path, len(d.Columns), d.Warnings)
		}
	}
}
