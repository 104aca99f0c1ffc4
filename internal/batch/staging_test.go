package batch

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"apefit/internal/testenv"
)

func TestFileLockedDuringARunLeavesAllEarlierOnes(t *testing.T) {
	for _, locked := range []string{summaryText, "b.csv/result.json"} {
		b := newBench(t, map[string]string{"a.csv": "1", "b.csv": "2", "c.csv": "3"})
		b.run(3)
		before := map[string]string{}
		b.must(fs.WalkDir(os.DirFS(b.Dir), ".", func(name string, entry fs.DirEntry, err error) error {
			if err == nil && !entry.IsDir() {
				before[name] = b.read(name)
			}
			return err
		}))
		path := filepath.Join(b.Dir, locked)
		testenv.Lock(t, path)() // skips here, and not in a worker, if it cannot lock

		b.Spec = "another"
		b.put("a.csv", "1.25")
		b.put("c.csv", "broken")
		var unlock func()
		job, lock := b.Job, sync.OnceFunc(func() { unlock = testenv.Lock(t, path) })
		job.Progress = func(float64) { lock() }
		_, err := Run(t.Context(), job)
		unlock()
		if err == nil || !strings.Contains(err.Error(), "cannot write "+path) {
			t.Errorf("with %s locked, Run gave %v", locked, err)
		}
		for name, content := range before {
			if b.read(name) != content {
				t.Errorf("with %s locked, %s changed", locked, name)
			}
		}

		b.run(0)
		if !strings.Contains(b.read("a.csv/result.json"), `"estimate": 1.25,`) || !strings.Contains(b.read(summaryText), ",1.25,") {
			t.Error("the next run did not bring in the waiting results")
		}
		for _, gone := range []string{filepath.Join(b.Dir, "c.csv"), string(folder(b.Dir).staging())} {
			if _, err := os.Stat(gone); !errors.Is(err, fs.ErrNotExist) {
				t.Errorf("%s is still there", gone)
			}
		}
		b.run(0)
	}
}
