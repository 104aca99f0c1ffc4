//go:build linux || darwin

package output

import (
	"errors"
	"reflect"
	"strings"
	"syscall"
	"testing"
)

// A limit on the size of files fails a write part of the way through, as a full disk does, and needs no privilege.
func TestFullDiskLeavesEarlierResults(t *testing.T) {
	dir := t.TempDir()
	writeFit(t, dir)
	before := contents(t, dir)

	var limit syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &limit))
	folder := create(t, dir)
	for range 50_000 {
		must(t, folder.WriteTrajectory(testRows()))
	}
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: 20_000, Max: limit.Max}))
	err := folder.Commit(testResult())
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))

	if !errors.Is(err, syscall.EFBIG) || !strings.HasSuffix(err.Error(), "/trajectory.parquet: file too large") {
		t.Errorf("Commit gave %v", err)
	}
	if !reflect.DeepEqual(contents(t, dir), before) {
		t.Error("the folder changed")
	}
}
