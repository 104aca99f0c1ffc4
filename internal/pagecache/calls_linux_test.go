package pagecache

import (
	"errors"
	"os"
	"testing"
	"testing/synctest"

	"golang.org/x/sys/unix"
)

func TestTheSystemGivesBackPagesAndBlocks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const count = keptRegions + 8
		f := create(t, Unread)
		var system unix.Statfs_t
		if err := unix.Statfs(f.Name(), &system); err != nil || system.Type != unix.EXT4_SUPER_MAGIC {
			t.Skip("other file systems cache and allocate in their own ways")
		}
		if err := writeRegions(f, count); err != nil {
			t.Fatal(err)
		}
		if got, want := cachedBytes(t, f), (keptRegions+sentRegions)*smallRegion; got > want+2*smallRegion {
			t.Errorf("%d bytes are cached, want about %d", got, want)
		}
		var info unix.Stat_t
		if err := f.Close(); err != nil || unix.Stat(f.Name(), &info) != nil || 512*info.Blocks >= (count+1)*smallRegion {
			t.Errorf("%d bytes take %d on the disk: %v", f.Size(), 512*info.Blocks, err)
		}
	})
}

func cachedBytes(t *testing.T, f *File) int {
	var stat unix.Cachestat_t
	if err := unix.Cachestat(uint(f.file.Fd()), &unix.CachestatRange{}, &stat, 0); err != nil {
		t.Skip("the kernel cannot count cached pages: ", err)
	}
	return int(stat.Cache) * os.Getpagesize()
}

func TestAFileSystemWithoutSyncIsNoFailedDisk(t *testing.T) {
	for err, refusal := range map[unix.Errno]bool{unix.EINVAL: true, unix.ENOSYS: true, unix.ENOTSUP: true, unix.EPERM: true, unix.ENOTTY: true, unix.EIO: false, unix.ENOSPC: false} {
		if got := errors.Is(ofDisk(err), errors.ErrUnsupported); got != refusal {
			t.Errorf("%v counts as a refusal: %t", err, got)
		}
	}
}
