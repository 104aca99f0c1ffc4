package pagecache

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

type calls struct{ file *os.File }

func (c calls) fd() int { return int(c.file.Fd()) }

func (c calls) reserve(offset, length int64) {
	_ = unix.Fallocate(c.fd(), unix.FALLOC_FL_KEEP_SIZE, offset, length) // the write reports a full disk
}

func (c calls) send(offset, length int64) {
	_ = unix.SyncFileRange(c.fd(), offset, length, unix.SYNC_FILE_RANGE_WRITE) // store reports a failure
}

func (c calls) store(offset, length int64) error {
	var system unix.Statfs_t
	if unix.Fstatfs(c.fd(), &system) == nil && system.Type == unix.OVERLAYFS_SUPER_MAGIC {
		return c.storeMapped(offset, length)
	}
	return ofDisk(unix.SyncFileRange(c.fd(), offset, length, unix.SYNC_FILE_RANGE_WRITE_AND_WAIT))
}

// storeMapped is for a container's overlay, where sync_file_range does nothing. It also flushes the disk's own cache.
func (c calls) storeMapped(offset, length int64) error {
	pages, err := unix.Mmap(c.fd(), offset, int(length), unix.PROT_READ, unix.MAP_SHARED)
	if err != nil {
		return errors.ErrUnsupported
	}
	defer unix.Munmap(pages)
	return ofDisk(unix.Msync(pages, unix.MS_SYNC))
}

func (c calls) flush() error { return ofDisk(unix.Fdatasync(c.fd())) }

// ofDisk tells a failure of the disk from one of the call. ENOSYS and EOPNOTSUPP already count as ErrUnsupported.
func ofDisk(err error) error {
	switch err {
	case unix.EINVAL, unix.ESPIPE, unix.EPERM, unix.EACCES, unix.EINTR, unix.ENOMEM, unix.ENOTTY, unix.EBADF:
		return errors.ErrUnsupported
	}
	return err
}

func (c calls) drop(offset, length int64) {
	_ = unix.Fadvise(c.fd(), offset, length, unix.FADV_DONTNEED) // only advice
}
