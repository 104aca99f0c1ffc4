//go:build !unix && !windows

package atomicdir

import (
	"os"
	"syscall"
)

const syncAccess = os.O_RDONLY

var (
	noRoomErrors               = []error{syscall.ENOSPC, syscall.EDQUOT, syscall.EROFS}
	lockedErrors, noSyncErrors []error
)

func probe(string) error { return nil }
