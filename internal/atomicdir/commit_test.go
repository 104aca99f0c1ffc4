package atomicdir

import (
	"cmp"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func pending(t *testing.T, dir string, files map[string]string) *Dir {
	t.Helper()
	d, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(d.Abort)
	for name, content := range files {
		if err := d.Write(name, func(w io.Writer) error { _, err := io.WriteString(w, content); return err }); err != nil {
			t.Fatal(err)
		}
	}
	return d
}

func commit(t *testing.T, d *Dir, names ...string) {
	t.Helper()
	if err := d.Commit(names...); err != nil {
		t.Fatal(err)
	}
}

func contents(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for _, entry := range entries {
		data, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		got[entry.Name()] = string(data)
	}
	return got
}

func expect(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	if got := contents(t, dir); !maps.Equal(got, want) {
		t.Errorf("the folder holds %v, want %v", got, want)
	}
}

func TestCommitReplacesItsSetAndNothingElse(t *testing.T) {
	dir := t.TempDir()
	commit(t, pending(t, dir, map[string]string{"a": "old", "b": "old", "notes": "mine"}), "a", "b", "notes")
	leftover := filepath.Join(dir, ".a.0123456789abcdef.tmp")
	if err := os.WriteFile(leftover, []byte("half"), 0o666); err != nil {
		t.Fatal(err)
	}
	d := pending(t, dir, map[string]string{"b": "new", "unlisted": "new"})
	commit(t, d, "a", "b")
	d.Abort()
	expect(t, dir, map[string]string{"b": "new", "notes": "mine"})
}

func TestAbortRemovesOnlyTheFoldersItMade(t *testing.T) {
	dir := t.TempDir()
	pending(t, filepath.Join(dir, "x", "y"), map[string]string{"a": "new"}).Abort()
	expect(t, dir, nil)
}

func TestFailedWriteBarsTheCommit(t *testing.T) {
	dir := t.TempDir()
	earlier := map[string]string{"a": "old", "b": "old"}
	commit(t, pending(t, dir, earlier), "a", "b")
	d := pending(t, dir, map[string]string{"b": "new"})
	full := errors.New("no space left")
	_ = d.Write("a", func(io.Writer) error { return full })
	if err := d.Commit("a", "b"); !errors.Is(err, full) || !strings.Contains(err.Error(), filepath.Join(dir, "a")) {
		t.Errorf("Commit gave %v", err)
	}
	d.Abort()
	expect(t, dir, earlier)
}

func TestFolderInTheWayLeavesEarlierFiles(t *testing.T) {
	dir := t.TempDir()
	commit(t, pending(t, dir, map[string]string{"b": "old"}), "b")
	if err := os.Mkdir(filepath.Join(dir, "a"), 0o777); err != nil {
		t.Fatal(err)
	}
	d := pending(t, dir, map[string]string{"a": "new", "b": "new"})
	if err := d.Commit("a", "b"); err == nil {
		t.Error("a file replaced a folder")
	}
	d.Abort()
	expect(t, dir, map[string]string{"a": "", "b": "old"})
}

var (
	setNames   = []string{"dropped", "kept", "added", "last"}
	earlierSet = map[string]string{"dropped": "old", "kept": "old", "last": "old"}
	laterSet   = map[string]string{"kept": "new", "added": "new", "last": "new"}
)

// rerun returns a folder that holds earlierSet and is about to get laterSet. Renames fail where fails says so, counting from 0.
func rerun(t *testing.T, fails func(rename int) bool) *Dir {
	dir := t.TempDir()
	commit(t, pending(t, dir, earlierSet), setNames...)
	d, count := pending(t, dir, laterSet), 0
	d.disk.rename = func(from, to string) error {
		count++
		if fails(count - 1) {
			return &os.LinkError{Op: "rename", Old: from, New: to, Err: lockedErrors[0]}
		}
		return os.Rename(from, to)
	}
	return d
}

func TestAnyFailedRenameLeavesEarlierFiles(t *testing.T) {
	for n, name := range []string{"last", "kept", "dropped", "kept", "added", "last"} {
		d := rerun(t, func(rename int) bool { return rename == n })
		want := filepath.Join(d.path, name) + ": " + lockedErrors[0].Error() + "; close any program"
		if err := d.Commit(setNames...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("rename %d gave %v, want %s", n, err, want)
		}
		d.Abort()
		expect(t, d.path, earlierSet)
	}
}

// If every rename fails from some point on, the folder is left as a crash at that point leaves it.
func TestCrashBetweenRenamesMixesAndLosesNothing(t *testing.T) {
	for n := 1; n < len(earlierSet)+len(laterSet); n++ {
		d := rerun(t, func(rename int) bool { return rename >= n })
		if err := d.Commit(setNames...); err == nil || !strings.Contains(err.Error(), "as .*.old") {
			t.Errorf("after %d renames Commit gave %v", n, err)
		}
		files := contents(t, d.path)
		visible, earlier := map[string]bool{}, map[string]string{}
		for name, content := range files {
			if meantFor(name) == "" {
				visible[content] = true
			}
			if content == "old" {
				earlier[cmp.Or(meantFor(name), name)] = content
			}
		}
		if files["last"] != "" || len(visible) > 1 || !maps.Equal(earlier, earlierSet) {
			t.Errorf("after %d renames the folder holds %v", n, files)
		}
		commit(t, pending(t, d.path, laterSet), setNames...)
		expect(t, d.path, laterSet)
	}
}

func TestLoneFileIsNeverMissing(t *testing.T) {
	dir := t.TempDir()
	commit(t, pending(t, dir, map[string]string{"a": "old"}), "a")
	d := pending(t, dir, map[string]string{"a": "new"})
	d.disk.rename = func(from, to string) error {
		if contents(t, dir)["a"] == "" || to != filepath.Join(dir, "a") {
			t.Errorf("%s is renamed to %s", from, to)
		}
		return os.Rename(from, to)
	}
	commit(t, d, "a")
	expect(t, dir, map[string]string{"a": "new"})
}
