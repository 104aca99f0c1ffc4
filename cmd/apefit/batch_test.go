package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"apefit/internal/batch"
	"apefit/internal/plant"
	"apefit/internal/table/tabletest"
	"apefit/output"
)

// simulatedArchive is a folder with spec.yaml and logs/. Of every 25 logs one is broken and one is at rest.
type simulatedArchive struct {
	testing.TB
	dir string
}

func newSimulatedArchive(t testing.TB, logs int, seconds float64) simulatedArchive {
	a := simulatedArchive{t, t.TempDir()}
	a.write("spec.yaml", "parameters: [c, k, k3]\nequations: ['der(v) = u - c*v - k*y - k3*y^3']\n")
	a.write("logs/README.md", "# Flights\n\nThese logs are simulated, and some of them are broken on purpose.\n")
	broken := []string{"", "t,u\n0.0,1\n0.1,2\n0.2,3\n", "PAR1 and nothing more", "\x00\x01\x02\x03\x04\x05"}
	for i := range logs {
		name := fmt.Sprintf("logs/vehicle%d/%d.csv", i%7, i/7)
		a.write(name, broken[i/25%len(broken)])
		if i%25 == 3 {
			continue
		}
		rng := rand.New(rand.NewPCG(1, uint64(i)))
		experiment := plant.Experiment{Plant: plant.Spring(1, 2+0.05*rng.NormFloat64(), 20, 30, 0), Rate: 100, Duration: seconds}
		if i%25 != 4 {
			experiment.Command = plant.Tones(5, 0.3, 0.7, 1.3)
		}
		log := experiment.Run()
		log.AddNoise(rng, "y", 0.002, 0)
		log.AddNoise(rng, "v", 0.01, 0)
		a.must(log.Rounded(5).WriteCSV(a.path(name)))
	}
	return a
}

func (a simulatedArchive) must(err error) {
	a.Helper()
	if err != nil {
		a.Fatal(err)
	}
}

func (a simulatedArchive) path(name string) string { return filepath.Join(a.dir, name) }

func (a simulatedArchive) write(name, content string) {
	a.must(os.MkdirAll(filepath.Dir(a.path(name)), 0o777))
	a.must(os.WriteFile(a.path(name), []byte(content), 0o666))
}

// call runs apefit in this process, and decodes what --json prints.
func (a simulatedArchive) call(status int, document any, args ...string) {
	a.Helper()
	var stdout, stderr bytes.Buffer
	if got := run(a.Context(), append(args, "--json"), &stdout, &stderr); got != status {
		a.Fatalf("apefit %v exits %d, want %d: %s", args, got, status, &stderr)
	}
	if document != nil {
		a.must(json.Unmarshal(stdout.Bytes(), document))
	}
}

func (a simulatedArchive) batchArgs(out string, flags ...string) []string {
	return append([]string{"batch", a.path("spec.yaml"), a.path("logs"), "-o", a.path(out)}, flags...)
}

// results returns the files that a user reads in a batch folder.
func (a simulatedArchive) results(out string) map[string]string {
	files, root := map[string]string{}, os.DirFS(a.path(out))
	a.must(fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() && !strings.HasPrefix(name, "_batch") && name != "batch.json" && entry.Name()[0] != '.' {
			var data []byte
			data, err = fs.ReadFile(root, name)
			files[name] = string(data)
		}
		return err
	}))
	return files
}

// expectRowsOfSingleFits compares each row of a summary with what fit gives for that log alone.
func (a simulatedArchive) expectRowsOfSingleFits(out string) {
	summary := tabletest.Read(a, a.path(out+"/summary.parquet"))
	for i, name := range summary.Columns["log"] {
		if cause, failed := summary.Columns["error"][i].(string); failed {
			if strings.Contains(cause, a.dir) {
				a.Errorf("the summary holds an absolute path: %s", cause)
			}
			continue
		}
		var alone output.Result
		a.call(exitDone, &alone, "fit", a.path("spec.yaml"), a.path("logs/"+name.(string)), "--no-report", "-o", a.path("alone"))
		a.must(os.RemoveAll(a.path("alone")))
		want := []any{name, "ok", nil, alone.Verdict, int64(alone.Samples), int64(alone.Windows), nil, nil, nil, nil, nil, nil}
		for k, p := range alone.Parameters {
			if p.Identified {
				want[6+k], want[9+k] = *p.Estimate, *p.StdError
			}
		}
		if got := summary.Row(i)[:len(want)]; !reflect.DeepEqual(got, want) {
			a.Errorf("the row is %v, and the fit alone %v", got, want)
		}
	}
}

func TestBatchRowsEqualSingleFits(t *testing.T) {
	a := newSimulatedArchive(t, 200, 4)
	var outcome batch.Outcome
	a.call(exitFailed, &outcome, a.batchArgs("out")...)
	if outcome.Logs != 200 || outcome.Failed != 8 || outcome.PassedOver != 1 || outcome.Sufficient < 150 {
		t.Fatalf("%d logs, %d failed, %d passed over, %d sufficient", outcome.Logs, outcome.Failed, outcome.PassedOver, outcome.Sufficient)
	}
	a.expectRowsOfSingleFits("out")
	a.call(exitFailed, &outcome, a.batchArgs("out")...)
	if outcome.Skipped != 200 {
		t.Errorf("the second run skips %d logs", outcome.Skipped)
	}
}

func TestBatchKilledOrShardedEqualsOneRun(t *testing.T) {
	a := newSimulatedArchive(t, 75, 4)
	program := buildProgram(t)
	start := func(out string, flags ...string) *exec.Cmd {
		command := exec.Command(program, a.batchArgs(out, flags...)...)
		a.must(command.Start())
		return command
	}
	began := time.Now()
	_ = start("clean").Wait() // exits 1, for the broken logs
	whole, clean := time.Since(began), a.results("clean")
	if len(clean) != 72*5+3 {
		t.Fatalf("a clean run writes %d files", len(clean))
	}

	// The killed runs overwrite the results of other options, none of which may survive.
	_ = start("killed", "--every", "1s").Wait()
	for range 12 {
		command := start("killed")
		time.Sleep(rand.N(whole / 3))
		_ = command.Process.Kill() // unless it has finished
		_ = command.Wait()
	}
	_ = start("killed").Wait()
	if !maps.Equal(a.results("killed"), clean) {
		t.Error("killed and resumed, the run gives other files")
	}

	for _, shard := range []*exec.Cmd{start("sharded", "--shard", "0/3"), start("sharded", "--shard", "2/3")} {
		_ = shard.Wait()
	}
	var outcome batch.Outcome
	a.call(exitFailed, &outcome, "merge", a.path("sharded"))
	if fmt.Sprint(outcome.MissingShards) != "[1/3]" {
		t.Errorf("merge misses %v", outcome.MissingShards)
	}
	_ = start("sharded", "--shard", "1/3").Wait()
	a.call(exitDone, nil, "merge", a.path("sharded"))
	if !maps.Equal(a.results("sharded"), clean) {
		t.Error("three shards give other files")
	}
}

func TestBatchFlags(t *testing.T) {
	a := newSimulatedArchive(t, 2, 4)
	a.write("list", a.path("logs/vehicle1/0.csv")+"\r\n\r\n")
	a.call(exitDone, nil, "batch", a.path("spec.yaml"), "--files-from", a.path("list"), "--root", a.path("logs"),
		"--check-only", "--reports", "-o", a.path("out"))
	files := a.results("out")
	if files["vehicle1/0.csv/report.html"] == "" || len(files) != 8 || !strings.Contains(files["summary.csv"], "vehicle1/0.csv,ok,,sufficient,401,") {
		t.Errorf("%d files, with the summary %s", len(files), files["summary.csv"])
	}
	for _, flags := range [][]string{{"--jobs", "0"}, {"--shard", "3/3"}, {"--files-from", a.path("lost")}, {"-o", a.path("logs")}, {"-"}} {
		a.call(exitWrongCall, nil, a.batchArgs("wrong", flags...)...)
	}
	a.call(exitFailed, nil, "merge", a.path("wrong"))
}

func TestDryRunCountsAndWritesNothing(t *testing.T) {
	a := newSimulatedArchive(t, 2, 4)
	a.call(exitDone, nil, a.batchArgs("out")...)
	a.write("logs/new.csv", "")
	before := a.files(".")
	for out, pending := range map[string]int{"out": 1, "other": 4} {
		var preview batch.Preview
		a.call(exitDone, &preview, a.batchArgs(out, "--dry-run")...)
		if preview.Files != 4 || preview.Pending != pending || !maps.Equal(a.files("."), before) {
			t.Errorf("into %s, the preview is %+v", out, preview)
		}
	}
}

func TestBatchKnowsLogsByTheirNames(t *testing.T) {
	a := newSimulatedArchive(t, 1, 4)
	logs := []string{"a.mcap", "a.wpilog", "a.MAT", "a.xlsx", "a.lvm.gz"}
	for _, name := range append(logs, "a.txt", "~$a.xlsx") {
		a.write("logs/"+name, "")
	}
	var outcome batch.Outcome
	a.call(exitFailed, &outcome, a.batchArgs("out")...)
	if outcome.OK != 1 || outcome.Failed != len(logs) {
		t.Errorf("the failures are %v", outcome.Failures)
	}
}

// BenchmarkBatch times the built program on simulated logs of 3,001 samples, and checks the rows of 1,000 of them.
// It writes about 4 GB.
func BenchmarkBatch(b *testing.B) {
	small, large := newSimulatedArchive(b, 1000, 30), newSimulatedArchive(b, 10_000, 30)
	program := buildProgram(b)
	seconds := func(a simulatedArchive, out, jobs string) float64 {
		command := exec.Command(program, a.batchArgs(out, "--jobs", jobs)...)
		began := time.Now()
		if printed, _ := command.CombinedOutput(); !bytes.Contains(printed, []byte("and the summary beside it")) {
			b.Fatalf("%s", printed)
		}
		return time.Since(began).Seconds()
	}
	var one, two, again, tenfold float64
	for i := 0; b.Loop(); i++ {
		out := fmt.Sprint("out", i)
		one += seconds(small, out+"-alone", "1")
		two += seconds(small, out, "2")
		again += seconds(small, out, "2")
		tenfold += seconds(large, out, "2")
	}
	small.expectRowsOfSingleFits("out0")
	b.ReportMetric(two/float64(b.N), "s/1000-logs")
	b.ReportMetric(one/two, "x-two-workers")
	b.ReportMetric(100*again/two, "%-second-run")
	b.ReportMetric(tenfold/two, "x-10000-logs")
}
