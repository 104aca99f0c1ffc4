package main

import (
	"bytes"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"apefit/internal/testenv"
)

func TestOneLockedFileLeavesAllEarlierOnes(t *testing.T) {
	a := newSimulatedArchive(t, 2, 4)
	t.Chdir(a.dir)
	const first, second = " spec.yaml logs/vehicle0/0.csv -o out", " spec.yaml logs/vehicle1/0.csv -o out"
	a.call(exitDone, nil, "fit", "spec.yaml", "logs/vehicle0/0.csv", "-o", "fitted")
	for _, c := range []struct {
		earlier []string
		rerun   string
		locked  []string // every file, if nil
	}{
		{earlier: []string{"fit" + first}, rerun: "fit" + second},
		{earlier: []string{"fit" + first}, rerun: "check" + second},
		{earlier: []string{"compare" + first}, rerun: "compare" + second},
		{earlier: []string{"validate --from fitted" + first}, rerun: "validate --from fitted" + second},
		{earlier: []string{"batch spec.yaml logs -o out"}, rerun: "batch spec.yaml logs -o out --every 1s"},
		{earlier: []string{"batch spec.yaml logs -o out"}, rerun: "batch spec.yaml logs -o out"},
		{earlier: []string{"batch spec.yaml logs/vehicle0 -o out", "batch spec.yaml logs -o out --shard 0/2",
			"batch spec.yaml logs -o out --shard 1/2"}, rerun: "merge out", locked: []string{"index.html", "summary.csv", "summary.parquet"}},
	} {
		a.must(os.RemoveAll("out"))
		for _, line := range c.earlier {
			a.call(exitDone, nil, strings.Fields(line)...)
		}
		before := a.files("out")
		if c.locked == nil {
			c.locked = slices.Sorted(maps.Keys(before))
		}
		for _, name := range c.locked {
			var printed bytes.Buffer
			unlock := testenv.Lock(t, "out/"+name)
			status := run(t.Context(), strings.Fields(c.rerun), &printed, &printed)
			unlock()
			if status != exitFailed || !strings.Contains(strings.ReplaceAll(printed.String(), `\`, "/"), "cannot write out/"+name+": ") {
				t.Errorf("with %s locked, %s exits %d: %s", name, c.rerun, status, &printed)
			}
			if !maps.Equal(a.files("out"), before) {
				t.Fatalf("with %s locked, %s changes the folder", name, c.rerun)
			}
		}
		a.call(exitDone, nil, strings.Fields(c.rerun)...)
		if maps.Equal(a.files("out"), before) && c.rerun != c.earlier[0] {
			t.Errorf("%s has nothing to change", c.rerun)
		}
	}
}

// files returns everything in a folder, hidden or not.
func (a simulatedArchive) files(dir string) map[string]string {
	files, root := map[string]string{}, os.DirFS(a.path(dir))
	a.must(fs.WalkDir(root, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := fs.ReadFile(root, name)
		files[name] = string(data)
		return err
	}))
	return files
}
