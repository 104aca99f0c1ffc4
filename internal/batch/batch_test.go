package batch

import (
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"apefit/internal/atomicdir"
	"apefit/internal/table/tabletest"
	"apefit/output"
)

var errProse = errors.New("not a log")

func diskFull() error {
	if runtime.GOOS == "windows" {
		return syscall.Errno(112) // ERROR_DISK_FULL
	}
	return syscall.ENOSPC
}

// bench is an archive whose logs hold the estimate that they give, or a word for how they fail.
type bench struct {
	*testing.T
	Job
	logs string
	fits atomic.Int64
}

func newBench(t *testing.T, files map[string]string) *bench {
	b := &bench{T: t, logs: t.TempDir()}
	b.Job = Job{
		Analysis: Analysis{Version: "1", Spec: "spec", Parameters: []string{"c"}},
		Archive:  Archive{Paths: []string{b.logs}}, Dir: filepath.Join(t.TempDir(), "out"), Workers: 3, Fit: b.fit,
		NotALog: func(path string, err error) bool { return errors.Is(err, errProse) && filepath.Ext(path) != ".csv" },
	}
	for name, content := range files {
		b.put(name, content)
	}
	return b
}

func (b *bench) must(err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

func (b *bench) path(name string) string { return filepath.Join(b.logs, name) }

func (b *bench) put(name, content string) {
	b.Helper()
	b.must(os.MkdirAll(filepath.Dir(b.path(name)), 0o777))
	b.must(os.WriteFile(b.path(name), []byte(content), 0o666))
}

func (b *bench) fit(_ context.Context, path, dir string) (*output.Result, error) {
	b.fits.Add(1)
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	folder, err := output.Create(dir, output.Metadata{})
	if err != nil {
		return nil, err
	}
	defer folder.Abort()
	switch string(content) {
	case "panic":
		panic("index out of range")
	case "broken":
		return nil, fmt.Errorf("%s: line 3:\n  bad number", path)
	case "flaky":
		return nil, &fs.PathError{Op: "write", Path: filepath.Join(os.TempDir(), "spool123"), Err: syscall.EIO}
	case "full":
		return nil, &atomicdir.Error{Path: dir, Err: diskFull()}
	}
	value, err := strconv.ParseFloat(string(content), 64)
	if err != nil {
		return nil, errProse
	}
	result := &output.Result{Verdict: output.Sufficient, Samples: 100, Windows: 2,
		Warnings:   []output.Warning{{Code: "gap"}, {Code: "outliers"}, {Code: "gap"}},
		Parameters: []output.Parameter{{Quantity: output.Quantity{Name: "c", Estimate: &value, StdError: new(0.5), Identified: true}}}}
	return result, folder.Commit(result)
}

// run does the job, and checks how many files it opened.
func (b *bench) run(fits int) *Outcome {
	b.Helper()
	b.fits.Store(0)
	outcome, err := Run(b.Context(), b.Job)
	b.must(err)
	if got := int(b.fits.Load()); fits >= 0 && got != fits {
		b.Errorf("opened %d files, want %d", got, fits)
	}
	return outcome
}

func (b *bench) read(name string) string {
	b.Helper()
	data, err := os.ReadFile(filepath.Join(b.Dir, name))
	b.must(err)
	return string(data)
}

func (b *bench) summaries() string {
	return b.read(summaryTable) + b.read(summaryText) + b.read(indexPage)
}

func (b *bench) expectLogs(want ...string) {
	b.Helper()
	var got []string
	for _, name := range tabletest.Read(b, filepath.Join(b.Dir, summaryTable)).Columns["log"] {
		got = append(got, name.(string))
	}
	if !slices.Equal(got, want) {
		b.Errorf("the summary has %q, want %q", got, want)
	}
}

func TestSummary(t *testing.T) {
	b := newBench(t, map[string]string{
		"a/log.csv": "1.5", "a/log.ulg": "2", "b/log.csv": "-3", "=cmd.csv": "4", "summary.csv": "5", "summary.csv~": "6",
		"bad.csv": "broken", "crash.csv": "panic", "empty.csv": "", "nfs.csv": "flaky", "README": "prose",
	})
	outcome := b.run(11)
	if outcome.OK != 6 || outcome.Failed != 4 || outcome.PassedOver != 1 || outcome.Processed != 10 {
		t.Errorf("the outcome is %+v", outcome)
	}
	want := `log,status,error,verdict,samples,windows,theta_c,std_error_c,warnings
'=cmd.csv,ok,,sufficient,100,2,4,0.5,gap outliers
a/log.csv,ok,,sufficient,100,2,1.5,0.5,gap outliers
a/log.ulg,ok,,sufficient,100,2,2,0.5,gap outliers
b/log.csv,ok,,sufficient,100,2,-3,0.5,gap outliers
bad.csv,failed,line 3: bad number,,,,,,
crash.csv,failed,a fault in apefit: index out of range,,,,,,
empty.csv,failed,not a log,,,,,,
nfs.csv,failed,write a temporary file: ` + syscall.EIO.Error() + `,,,,,,
summary.csv,ok,,sufficient,100,2,5,0.5,gap outliers
summary.csv~,ok,,sufficient,100,2,6,0.5,gap outliers
`
	if got := b.read(summaryText); got != want {
		t.Errorf("summary.csv is\n%swant\n%s", got, want)
	}
	records, err := csv.NewReader(strings.NewReader(want)).ReadAll()
	b.must(err)
	table := tabletest.Read(t, filepath.Join(b.Dir, summaryTable))
	got := [][]any{table.Row(0), table.Row(4)}
	if !slices.Equal(table.Names, records[0]) || !reflect.DeepEqual(got, [][]any{
		{"=cmd.csv", "ok", nil, "sufficient", int64(100), int64(2), 4.0, 0.5, "gap outliers"},
		{"bad.csv", "failed", "line 3: bad number", nil, nil, nil, nil, nil, nil},
	}) {
		t.Errorf("summary.parquet has %v with %v", table.Names, got)
	}
	for folder, estimate := range map[string]string{"a/log.csv": "1.5", "a/log.ulg": "2", "summary.csv~": "5", "summary.csv~~": "6"} {
		if !strings.Contains(b.read(folder+"/result.json"), `"estimate": `+estimate+",") {
			t.Errorf("%s holds another log's result", folder)
		}
	}
}

func TestOnlyWhatIsNewIsDone(t *testing.T) {
	b := newBench(t, map[string]string{"a.csv": "1", "b.csv": "2", "bad.csv": "broken", "README": "prose"})
	b.run(4)
	first := b.summaries()
	if outcome := b.run(0); outcome.Skipped != 3 || outcome.Failed != 1 || b.summaries() != first {
		t.Errorf("the second run gave %+v", outcome)
	}
	for name, change := range map[string]func(){
		"a new log":        func() { b.put("c.csv", "3") },
		"another size":     func() { b.put("a.csv", "1.25") },
		"another time":     func() { b.must(os.Chtimes(b.path("b.csv"), time.Time{}, time.Unix(1e9, 0))) },
		"a lost output":    func() { b.must(os.Remove(filepath.Join(b.Dir, "a.csv", "windows.parquet"))) },
		"a cut output":     func() { b.must(os.Truncate(filepath.Join(b.Dir, "a.csv", "result.json"), 10)) },
		"an empty receipt": func() { b.must(os.Truncate(folder(b.Dir).receiptPath("b.csv"), 0)) },
	} {
		change()
		if outcome := b.run(1); outcome.Processed != 1 {
			t.Errorf("%s led to %d fits", name, outcome.Processed)
		}
	}
	b.Spec = "another"
	b.run(5)
	b.Reports = true
	b.run(5)

	b.must(os.Remove(b.path("c.csv")))
	b.put("a.csv", "broken")
	b.run(1)
	b.expectLogs("a.csv", "b.csv", "bad.csv")
	if _, err := os.Stat(filepath.Join(b.Dir, "a.csv")); err == nil {
		t.Error("a log that now fails keeps its old results")
	}
}

func TestTheMachinesFailuresAreTriedAgain(t *testing.T) {
	b := newBench(t, map[string]string{"a.csv": "1", "crash.csv": "panic", "nfs.csv": "flaky"})
	b.run(3)
	b.run(2)
}

func TestFullDiskStopsTheRunAndKeepsTheSummary(t *testing.T) {
	b := newBench(t, map[string]string{"a.csv": "1"})
	b.run(1)
	before := b.summaries()
	b.put("b.csv", "full")
	if _, err := Run(t.Context(), b.Job); !errors.Is(err, diskFull()) || b.summaries() != before {
		t.Errorf("Run gave %v", err)
	}
}

func TestCancelledRunKeepsWhatItFinished(t *testing.T) {
	b := newBench(t, map[string]string{"a.csv": "1", "b.csv": "2", "c.csv": "3"})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	job := b.Job
	job.Workers, job.Progress = 1, func(float64) { cancel() }
	if _, err := Run(ctx, job); !errors.Is(err, context.Canceled) {
		t.Errorf("Run gave %v", err)
	}
	b.run(2)
}

func TestShardsMergeToOneRun(t *testing.T) {
	b := newBench(t, map[string]string{"bad.csv": "broken", "README": "prose"})
	for i := range 30 {
		b.put(fmt.Sprintf("v%d/%d.csv", i%3, i), fmt.Sprint(i))
	}
	b.run(32)
	clean := b.summaries()

	b.Dir = t.TempDir()
	shards := func(indices ...int) *Outcome {
		b.must(inParallel(t.Context(), 3, len(indices), func(ctx context.Context, i int) error {
			job := b.Job
			job.Shard = Shard{indices[i], 3}
			_, err := Run(ctx, job)
			return err
		}))
		outcome, err := Merge(b.Dir)
		b.must(err)
		return outcome
	}
	if got := shards(0, 2); !slices.Equal(got.MissingShards, []string{"1/3"}) || !strings.Contains(b.read(indexPage), "1 shard missing") {
		t.Errorf("missing: %v", got.MissingShards)
	}
	if got := shards(1); got.Warnings != nil || b.summaries() != clean || b.fits.Load() != 64 {
		t.Errorf("after %d fits the merge differs, with the warnings %v", b.fits.Load(), got.Warnings)
	}
	b.put("new.csv", "1")
	if got := shards(0); len(got.Warnings) != 1 || got.Warnings[0].Code != "archive_changed" {
		t.Errorf("shards of different days gave %v", got.Warnings)
	}
	b.Spec = "another"
	if got := shards(1); !slices.Equal(got.MissingShards, []string{"0/3", "2/3"}) {
		t.Errorf("with another spec, missing: %v", got.MissingShards)
	}
}

// Machines with different builds must agree on who takes which log.
func TestSharesNeverChange(t *testing.T) {
	if !(Shard{510, 1000}).takes("quad7/2026-03-01.ulg") {
		t.Error("the log moved to another shard")
	}
	for _, text := range []string{"3/3", "-1/3", "1", "1/0", "a/b", "1/2/3", "0/100001"} {
		if shard, err := ParseShard(text); err == nil {
			t.Errorf("%s passed for %v", text, shard)
		}
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	b := newBench(t, map[string]string{"a.csv": "1"})
	b.run(1)
	b.must(os.WriteFile(filepath.Join(b.Dir, planFile), []byte(`{"format": 2, "shards": []}`), 0o666))
	_, runErr := Run(t.Context(), b.Job)
	_, mergeErr := Merge(b.Dir)
	for _, err := range []error{runErr, mergeErr} {
		if err == nil || !strings.Contains(err.Error(), "has format 2") {
			t.Errorf("got %v", err)
		}
	}
}

func TestPageCountsAsPeopleDo(t *testing.T) {
	want := []row{{Log: "v2/f9"}, {Log: "v2/f10"}, {Log: "v10/f1"}}
	if got := inCountingOrder([]row{want[2], want[1], want[0]}); !reflect.DeepEqual(got, want) {
		t.Errorf("the order is %v", got)
	}
}

func TestFleetFindsTheLogThatDrifted(t *testing.T) {
	b := newBench(t, map[string]string{"drifted.csv": "20"})
	for i := range 20 {
		b.put(fmt.Sprintf("%d.csv", i), fmt.Sprint(9+0.5*float64(i%5)))
	}
	fleet := b.run(21).Fleet[0]
	if fleet.Median != 10 || fleet.Spread != 0.7413 || len(fleet.Standouts) != 1 || fleet.Standouts[0].Log != "drifted.csv" {
		t.Errorf("the fleet is %+v", fleet)
	}
}
