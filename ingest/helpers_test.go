package ingest_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"apefit/ingest"
)

var nan = math.NaN()

// series is all that Read gave for one column.
type series struct {
	time, values []float64
	runs         []int
	ofTopic      bool // it may be absent from some of the log's runs
}

// result is all that Read gave.
type result struct {
	*ingest.Summary
	columns []ingest.Column
	series  map[string]*series
	chunks  []int // their lengths
}

func save[Bytes string | []byte](t testing.TB, content Bytes) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "log")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// load reads the named columns, or else all that are numeric, and checks what Chunk promises.
func load(t testing.TB, path string, options ingest.Options, names ...string) (*result, error) {
	t.Helper()
	log, err := ingest.Open(path, options)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	return loadFrom(t, log, names...)
}

func loadFrom(t testing.TB, log *ingest.Log, names ...string) (_ *result, err error) {
	t.Helper()
	r := &result{columns: log.Columns(), series: map[string]*series{}}
	all, seen := names == nil, map[string]bool{}
	for _, c := range r.columns {
		if seen[c.Name] || c.Name == "" {
			t.Fatalf("the name %q is empty or not unique", c.Name)
		}
		seen[c.Name] = true
		if all && c.Numeric && len(names) < 500 {
			names = append(names, c.Name)
		}
	}
	for _, name := range names {
		r.series[name] = &series{ofTopic: log.HasTopics()}
	}
	r.Summary, err = log.Read(names, func(c *ingest.Chunk) error {
		r.chunks = append(r.chunks, len(c.Time))
		if len(c.Time) == 0 {
			t.Fatal("a chunk is empty")
		}
		for j, position := range c.Columns {
			r.series[names[position]].add(t, c, c.Values[j])
		}
		return nil
	})
	return r, err
}

func (s *series) add(t testing.TB, c *ingest.Chunk, values []float64) {
	if len(values) != len(c.Time) {
		t.Fatalf("%d values for %d stamps", len(values), len(c.Time))
	}
	for _, now := range c.Time {
		run, last := 0, math.Inf(-1)
		if n := len(s.time); n > 0 {
			run, last = s.runs[n-1], s.time[n-1]
		}
		if !(c.Run == run && now > last || c.Run == run+1 && len(s.time) > 0 || c.Run > run && s.ofTopic) || math.IsInf(now, 0) {
			t.Fatalf("%g in run %d follows %g in run %d", now, c.Run, last, run)
		}
		s.time, s.runs = append(s.time, now), append(s.runs, c.Run)
	}
	s.values = append(s.values, values...)
}

func read[Bytes string | []byte](t *testing.T, content Bytes, options ingest.Options, names ...string) *result {
	t.Helper()
	r, err := load(t, save(t, content), options, names...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func same(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return x == y || math.IsNaN(x) && math.IsNaN(y) })
}

func (r *result) column(t *testing.T, name string) *series {
	t.Helper()
	if r.series[name] == nil {
		t.Fatalf("no numeric column %q among %v", name, r.columns)
	}
	return r.series[name]
}

func (r *result) wantValues(t *testing.T, name string, want ...float64) {
	t.Helper()
	if got := r.column(t, name).values; !same(got, want) {
		t.Errorf("%s is %v, want %v", name, got[:min(len(got), 40)], want[:min(len(want), 40)])
	}
}

func (r *result) wantTimes(t *testing.T, name string, want ...float64) {
	t.Helper()
	if got := r.column(t, name).time; !same(got, want) {
		t.Errorf("%s has the times %v, want %v", name, got[:min(len(got), 40)], want[:min(len(want), 40)])
	}
}

// wantWarnings takes, for each warning in order, its code, a space and a part of its message.
func (r *result) wantWarnings(t *testing.T, want ...string) {
	t.Helper()
	matches := func(w ingest.Warning, want string) bool {
		code, part, _ := strings.Cut(want, " ")
		return w.Code == code && strings.Contains(w.Message, part)
	}
	if !slices.EqualFunc(r.Warnings, want, matches) {
		t.Errorf("the warnings are %q, want %q", r.Warnings, want)
	}
}

func (r *result) wantNames(t *testing.T, want ...string) {
	t.Helper()
	if !slices.EqualFunc(r.columns, want, func(c ingest.Column, name string) bool { return c.Name == name }) {
		t.Errorf("the columns are %v, want %q", r.columns, want)
	}
}

// kind is how a caller tells errors apart.
type kind string

const (
	ordinary  kind = "an ordinary error"
	notALog   kind = "ErrNotALog"
	unsettled kind = "an OptionError"
)

func kindOf(err error) kind {
	if _, ok := errors.AsType[*ingest.OptionError](err); ok {
		return unsettled
	}
	if errors.Is(err, ingest.ErrNotALog) {
		return notALog
	}
	return ordinary
}

func wantRefusal[Bytes string | []byte](t *testing.T, content Bytes, options ingest.Options, want kind, parts ...string) {
	t.Helper()
	path := save(t, content)
	r, err := load(t, path, options)
	if err == nil {
		t.Fatalf("read %.300v with the warnings %q, want %s", r.columns, r.Warnings, want)
	}
	message, located := strings.CutPrefix(err.Error(), path+": ")
	if kindOf(err) != want || !located {
		t.Errorf("%q is %s, want %s that starts with the path", err, kindOf(err), want)
	}
	for _, part := range parts {
		if !strings.Contains(message, part) {
			t.Errorf("%q lacks %q", message, part)
		}
	}
}

// ramp returns f(0), … f(n−1).
func ramp(n int, f func(i float64) float64) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = f(float64(i))
	}
	return values
}

func identity(i float64) float64 { return i }

func open[Bytes string | []byte](t *testing.T, content Bytes, options ingest.Options) *ingest.Log {
	t.Helper()
	return openPath(t, save(t, content), options)
}

func openPath(t *testing.T, path string, options ingest.Options) *ingest.Log {
	t.Helper()
	log, err := ingest.Open(path, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { log.Close() })
	return log
}

func readFrom(t *testing.T, log *ingest.Log, names ...string) *result {
	t.Helper()
	r, err := loadFrom(t, log, names...)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// lines joins a header and the n rows that row writes.
func lines(header string, n int, row func(i int) string) string {
	var b strings.Builder
	b.WriteString(header + "\n")
	for i := range n {
		b.WriteString(row(i) + "\n")
	}
	return b.String()
}
