package testenv

import (
	"os"
	"os/exec"
	"runtime"
	"testing"
)

// Lock makes a file such that it cannot be replaced.
func Lock(t *testing.T, path string) (unlock func()) {
	if runtime.GOOS == "windows" {
		held, err := os.Open(path)
		if err != nil {
			t.Fatal(err)
		}
		return func() { held.Close() }
	}
	if printed, err := exec.Command("chattr", "+i", path).CombinedOutput(); err != nil {
		t.Skipf("no file can be made immutable here: %v %s", err, printed)
	}
	return func() {
		if err := exec.Command("chattr", "-i", path).Run(); err != nil {
			t.Error(err)
		}
	}
}
