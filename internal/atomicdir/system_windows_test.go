package atomicdir

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"golang.org/x/sys/windows"
)

func TestFileHeldOpenLeavesEarlierFiles(t *testing.T) {
	d := rerun(t, func(int) bool { return false })
	path := filepath.Join(d.path, "kept")
	held, err := os.Open(path) // as a spreadsheet does, without FILE_SHARE_DELETE
	if err != nil {
		t.Fatal(err)
	}
	defer held.Close()
	for _, err := range []error{CheckReplaceable(path), d.Commit(setNames...)} {
		if !errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
			t.Errorf("got %v", err)
		}
	}
	d.Abort()
	expect(t, d.path, earlierSet)
}

func TestFullDiskIsNoRoom(t *testing.T) {
	if err := (&Error{"a", windows.ERROR_DISK_FULL}); !err.NoRoom() {
		t.Errorf("%v is not taken for a full disk", err)
	}
}
