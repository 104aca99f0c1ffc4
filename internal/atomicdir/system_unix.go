//go:build unix

package atomicdir

import (
	"os"

	"golang.org/x/sys/unix"
)

const syncAccess = os.O_RDONLY

var (
	noRoomErrors = []error{unix.ENOSPC, unix.EDQUOT, unix.EROFS}
	lockedErrors = []error{unix.EPERM, unix.EBUSY} // not EACCES: a file's own permissions do not bar a rename
	noSyncErrors = []error{unix.ENOTTY}
)

// probe gives EPERM for an immutable file.
func probe(path string) error { return unix.Access(path, unix.W_OK) }
