package stage

import (
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func staged(t *testing.T, dir string, files map[string]string) *Area {
	t.Helper()
	area, err := Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(area.Abort)
	for name, content := range files {
		if err := area.Write(name, func(w io.Writer) error { _, err := io.WriteString(w, content); return err }); err != nil {
			t.Fatal(err)
		}
	}
	return area
}

func commit(t *testing.T, area *Area, names ...string) {
	t.Helper()
	if err := area.Commit(names...); err != nil {
		t.Fatal(err)
	}
}

func expect(t *testing.T, dir string, want map[string]string) {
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
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %v, want %v", got, want)
	}
}

func TestCommitReplacesItsSetAndNothingElse(t *testing.T) {
	dir := t.TempDir()
	commit(t, staged(t, dir, map[string]string{"a": "old", "b": "old", "notes": "mine"}), "a", "b", "notes")
	leftover := filepath.Join(dir, ".a.0123456789abcdef.tmp")
	if err := os.WriteFile(leftover, []byte("half"), 0o666); err != nil {
		t.Fatal(err)
	}
	area := staged(t, dir, map[string]string{"b": "new", "unlisted": "new"})
	commit(t, area, "a", "b")
	area.Abort()
	expect(t, dir, map[string]string{"b": "new", "notes": "mine"})
}

func TestAbortRemovesOnlyTheFoldersItMade(t *testing.T) {
	dir := t.TempDir()
	staged(t, filepath.Join(dir, "x", "y"), map[string]string{"a": "new"}).Abort()
	expect(t, dir, nil)
}

func TestFailedWriteBarsTheCommit(t *testing.T) {
	dir := t.TempDir()
	earlier := map[string]string{"a": "old", "b": "old"}
	commit(t, staged(t, dir, earlier), "a", "b")
	area := staged(t, dir, map[string]string{"b": "new"})
	full := errors.New("no space left")
	_ = area.Write("a", func(io.Writer) error { return full })
	if err := area.Commit("a", "b"); !errors.Is(err, full) || !strings.Contains(err.Error(), filepath.Join(dir, "a")) {
		t.Errorf("Commit gave %v", err)
	}
	area.Abort()
	expect(t, dir, earlier)
}

func TestFolderInTheWayLeavesEarlierFiles(t *testing.T) {
	dir := t.TempDir()
	commit(t, staged(t, dir, map[string]string{"b": "old"}), "b")
	if err := os.Mkdir(filepath.Join(dir, "a"), 0o777); err != nil {
		t.Fatal(err)
	}
	area := staged(t, dir, map[string]string{"a": "new", "b": "new"})
	if err := area.Commit("a", "b"); err == nil {
		t.Error("a file replaced a folder")
	}
	area.Abort()
	expect(t, dir, map[string]string{"a": "", "b": "old"})
}
