package apefit

import (
	"bytes"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"testing"
)

func TestFilesAreTheSameWhateverTheThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	log := aircraft.sensed(aircraft.experiment(400, aircraft.rich.Between(50, 300)).Run(), rand.New(rand.NewPCG(1, 1)), 0.02, 0)
	path := filepath.Join(t.TempDir(), "log.csv")
	if err := log.WriteCSV(path); err != nil {
		t.Fatal(err)
	}
	var first string
	for _, threads := range []int{1, 2, 8, 8} {
		runtime.GOMAXPROCS(threads)
		dir := t.TempDir()
		r := fitFiles(t, aircraft.spec, Options{Dir: dir, Workers: threads}, path)
		if first == "" {
			first = dir
			rows, parameters := readTable(t, filepath.Join(dir, "trajectory.parquet")), readTable(t, filepath.Join(dir, "parameters.parquet"))
			if !slices.Equal(rows["t"], log.Columns[0]) || rows["theta_Md"][40000] != *r.Parameters[4].Final || !slices.Equal(parameters["estimate"], estimates(r)) {
				t.Error("the files do not hold the log's times and the result's values")
			}
		}
		for _, name := range []string{"trajectory.parquet", "windows.parquet", "parameters.parquet", "result.json", "report.html"} {
			want, err := os.ReadFile(filepath.Join(first, name))
			if got, other := os.ReadFile(filepath.Join(dir, name)); err != nil || other != nil || !bytes.Equal(got, want) {
				t.Errorf("%s differs with %d threads (%v, %v)", name, threads, err, other)
			}
		}
	}
}
