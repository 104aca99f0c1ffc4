package atomicdir

import (
	"cmp"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
)

func nameOf(file syncer) string {
	name := filepath.Base(file.(interface{ Name() string }).Name())
	return cmp.Or(meantFor(name), name)
}

// commitTraced returns what the commit synced, by name, and a > for each rename, in order.
func commitTraced(t *testing.T, dir string) string {
	d := pending(t, dir, map[string]string{"a": "new"})
	var mutex sync.Mutex
	var trace []string
	d.disk.rename = func(from, to string) error {
		trace = append(trace, ">")
		return os.Rename(from, to)
	}
	d.disk.sync = func(file syncer) error {
		mutex.Lock()
		defer mutex.Unlock()
		trace = append(trace, nameOf(file))
		return nil
	}
	commit(t, d, "a", "b")
	slices.Sort(trace[slices.Index(trace, ">"):]) // folders are synced side by side
	return strings.Join(trace, " ")
}

func TestWhatIsSyncedAndWhen(t *testing.T) {
	if syncAccess != os.O_RDONLY {
		t.Skip("folders cannot be synced here")
	}
	root := filepath.Join(t.TempDir(), "root")
	if err := os.Mkdir(root, 0o777); err != nil {
		t.Fatal(err)
	}
	check := func(when, dir, want string) {
		if got := commitTraced(t, filepath.Join(root, dir)); got != want {
			t.Errorf("%s: %q, want %q", when, got, want)
		}
	}
	check("a new folder", "x/y", "a > root x y")
	check("a rerun", "x/y", "a > > y")
	end := Postpone(filepath.Join(root, "z"))
	check("postponed", "z", ">")
	check("postponed, but over earlier files", "z", "a > > z")
	end()
	if err := os.RemoveAll(filepath.Join(root, "z")); err != nil {
		t.Fatal(err)
	}
	check("no longer postponed", "z", "a > root z")
}

func TestRefusedSyncIsNoFailure(t *testing.T) {
	for _, refusal := range []error{syscall.EINVAL, syscall.ENOSYS, syscall.ENOTSUP, syscall.EPERM, noSyncErrors[0]} {
		d := rerun(t, func(int) bool { return false })
		d.disk.sync = func(syncer) error { return &os.PathError{Op: "sync", Err: refusal} }
		commit(t, d, setNames...)
		expect(t, d.path, laterSet)
	}
}

func TestFailedSyncLeavesEarlierFiles(t *testing.T) {
	for _, folder := range []bool{false, true} {
		if folder && syncAccess != os.O_RDONLY {
			continue
		}
		d := rerun(t, func(int) bool { return false })
		d.disk.sync = func(file syncer) error {
			if folder == (nameOf(file) == filepath.Base(d.path)) {
				return syscall.EIO
			}
			return nil
		}
		if err := d.Commit(setNames...); !errors.Is(err, syscall.EIO) {
			t.Errorf("Commit gave %v", err)
		}
		d.Abort()
		expect(t, d.path, earlierSet)
	}
}

func TestSyncReachesFilesAndTheFoldersAbove(t *testing.T) {
	root := t.TempDir()
	dirs := []string{filepath.Join(root, "v", "1"), filepath.Join(root, "v", "2")}
	for _, dir := range dirs {
		commit(t, pending(t, dir, map[string]string{"a": "new"}), "a")
	}
	want := []string{filepath.Join(dirs[0], "a"), dirs[0], filepath.Join(root, "v"), root, filepath.Join(dirs[1], "a"), dirs[1]}
	if got := pathsToSync(root, dirs); !slices.Equal(got, want) {
		t.Errorf("the paths are %v, want %v", got, want)
	}
	if err := Sync(root, dirs); err != nil {
		t.Error(err)
	}
}
