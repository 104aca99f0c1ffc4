// Package pagecache keeps a long file that is written and read in order from filling the system's page cache.
//
// Left alone, gigabytes of trajectory and scratch push other files out of the cache, count against a container's memory,
// and are written into pages that nothing has touched before, which on a virtual machine costs several times the writing
// itself. Pages that are given back are used again at once. Only Linux has the calls; elsewhere a File is a plain file.
package pagecache

import (
	"errors"
	"os"
	"sync"
	"sync/atomic"
)

const (
	regionBytes = 8 << 20
	keptRegions = 24 // at the start, so that a short file stays cached
	sentRegions = 2  // on their way to the disk, so that storing seldom waits: a waiting call holds up a processor
	slowRegions = 64 // a disk that falls this far behind the writer is too slow to read back from
)

// Use says what becomes of a file once it is written.
type Use int

// The uses.
const (
	Unread    Use = iota // by this process
	ReadBack             // a few times: its pages are given back only while the disk keeps up
	ReadOften            // its pages are left alone
)

// system is the calls on a range of the file.
type system interface {
	// reserve allocates the range on the disk in one piece, which is cheaper than block by block as it is written.
	reserve(offset, length int64)
	// send starts to write the range to the disk.
	send(offset, length int64)
	// store returns when the range is on the disk. Its error may be errors.ErrUnsupported.
	store(offset, length int64) error
	// flush returns when all that is written has left the disk's own cache too. Its error may be errors.ErrUnsupported.
	flush() error
	// drop gives back the range's pages that are on the disk.
	drop(offset, length int64)
}

// File is written by one goroutine, which never waits for the disk, and may then be read by any number.
type File struct {
	file   *os.File
	system system
	use    Use
	region int64 // bytes

	written, stored atomic.Int64 // in bytes and in regions
	closing         atomic.Bool
	wake, done      chan struct{} // of the goroutine that stores; nil until it is needed
	lost            atomic.Pointer[error]

	mutex  sync.Mutex
	recent []piece // the one last read at the end
}

// New takes over an empty file.
func New(file *os.File, use Use) *File {
	return &File{file: file, system: calls{file}, use: use, region: regionBytes}
}

// Name returns the name that the file was opened with.
func (f *File) Name() string { return f.file.Name() }

// Size returns the number of bytes written.
func (f *File) Size() int64 { return f.written.Load() }

// Write appends data. Its error may stem from earlier data that the disk refused.
func (f *File) Write(data []byte) (int, error) {
	n, err := f.file.Write(data)
	size := f.written.Add(int64(n))
	if full := size / f.region; f.use != ReadOften && full > max((size-int64(n))/f.region, f.firstSent()) {
		f.system.reserve(full*f.region, f.region)
		f.wakeStorer()
	}
	return n, f.orLost(err)
}

// firstSent is the first region to be sent to the disk. An Unread file is a result and will be synced, so even the
// regions that stay cached are sent early: the sync then waits only for the last.
func (f *File) firstSent() int64 {
	if f.use == Unread {
		return 0
	}
	return keptRegions
}

func (f *File) wakeStorer() {
	if f.wake == nil {
		f.wake, f.done = make(chan struct{}, 1), make(chan struct{})
		go f.storeBehind()
	}
	select {
	case f.wake <- struct{}{}:
	default:
	}
}

func (f *File) storeBehind() {
	defer close(f.done)
	for next := f.firstSent(); !f.closing.Load(); {
		backlog := f.Size()/f.region - next
		if backlog == 0 {
			<-f.wake
			continue
		}
		if f.use == ReadBack && backlog > slowRegions {
			return
		}
		f.system.send(next*f.region, f.region)
		if due := next - sentRegions; due >= keptRegions && !f.store(due) {
			return
		}
		// A virtual disk may take as long to empty its cache as to fill it, and a result's sync would wait for all of that.
		// Further on in a long file, flushes only hold up the writing.
		if next < keptRegions && backlog == 1 && !f.worked(f.system.flush()) {
			return
		}
		next++
	}
}

// store gives back a region once it is on the disk, and reports whether that worked.
func (f *File) store(region int64) bool {
	if !f.worked(f.system.store(region*f.region, f.region)) {
		return false
	}
	f.system.drop(region*f.region, f.region)
	f.stored.Store(region + 1)
	return true
}

// worked keeps a failure of the disk, which the system reports only once.
func (f *File) worked(err error) bool {
	if err != nil && !errors.Is(err, errors.ErrUnsupported) {
		f.lost.Store(&err)
	}
	return err == nil
}

// Sync waits until the whole file is on the disk.
func (f *File) Sync() error { return f.file.Sync() }

// Close leaves to the system whatever is not yet stored, and closes the file.
func (f *File) Close() error {
	if !f.closing.Swap(true) && f.wake != nil {
		close(f.wake)
		<-f.done
		_ = f.file.Truncate(f.Size()) // frees what was reserved beyond the end
	}
	return f.orLost(f.file.Close())
}

func (f *File) orLost(err error) error {
	if lost := f.lost.Load(); lost != nil {
		return *lost
	}
	return err
}
