// Package atomicdir replaces a set of files in a folder all together or not at all. The new files are written under
// temporary names, synced, and then renamed into place; a failure leaves the earlier set as it was.
package atomicdir

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"apefit/internal/pagecache"
)

// Dir is a folder with the files that wait to be committed to it. Different files may be written concurrently.
type Dir struct {
	path    string
	created []string // the folders that Open made, innermost first
	disk    disk

	mutex sync.Mutex
	files []*File
	done  bool
}

// disk is the calls whose failure a commit must survive. Tests replace them.
type disk struct {
	rename func(from, to string) error
	sync   func(syncer) error
}

type syncer interface{ Sync() error }

var realDisk = disk{os.Rename, syncer.Sync}

// Open makes the folder if it is missing.
func Open(path string) (*Dir, error) {
	d := &Dir{path: path, disk: realDisk}
	for dir := filepath.Clean(path); dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Lstat(dir); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		d.created = append(d.created, dir)
	}
	// A run that aborts beside this one may take away a parent that both need.
	err := os.MkdirAll(path, 0o777)
	for tries := 10; tries > 0 && (errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrExist)); tries-- {
		err = os.MkdirAll(path, 0o777)
	}
	if err != nil {
		d.Abort()
		return nil, failure(path, err)
	}
	return d, nil
}

// File is a new file under its temporary name. Its errors name the path that it is meant for.
type File struct {
	path      string
	temporary *pagecache.File
	err       error // the first failed write, which bars the commit
}

// Write implements io.Writer.
func (f *File) Write(data []byte) (int, error) {
	n, err := f.temporary.Write(data)
	return n, f.Explain(err)
}

// Explain returns the failed write that lies behind an encoder's error, or else that error with the file's path.
func (f *File) Explain(err error) error {
	if err != nil && f.err == nil {
		f.err = failure(f.path, err)
	}
	return f.err
}

// Create starts an empty file.
func (d *Dir) Create(name string) (*File, error) {
	// Unlike os.CreateTemp, this leaves the permissions to the umask, as a shared folder needs.
	return d.add(name, func(hidden string) (*os.File, error) {
		return os.OpenFile(hidden, os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	})
}

// Adopt adds the finished file at path, under its own name, by moving it within its file system.
func (d *Dir) Adopt(path string) error {
	_, err := d.add(filepath.Base(path), func(hidden string) (*os.File, error) {
		if err := d.disk.rename(path, hidden); err != nil {
			return nil, err
		}
		return os.OpenFile(hidden, syncAccess, 0)
	})
	return err
}

func (d *Dir) add(name string, open func(hidden string) (*os.File, error)) (*File, error) {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	path := filepath.Join(d.path, name)
	if d.done {
		return nil, failure(path, fs.ErrClosed)
	}
	temporary, err := open(d.hiddenPath(name, newSuffix))
	if err != nil {
		return nil, failure(path, err)
	}
	file := &File{path: path, temporary: pagecache.New(temporary, pagecache.Unread)}
	d.files = append(d.files, file)
	return file, nil
}

// Write adds a file with the content that encode gives it.
func (d *Dir) Write(name string, encode func(io.Writer) error) error {
	file, err := d.Create(name)
	if err != nil {
		return err
	}
	return file.Explain(encode(file))
}

// Abort removes the new files and the folders that Open made. It does nothing after a Commit that succeeded.
func (d *Dir) Abort() {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.done {
		return
	}
	d.discard()
	for _, dir := range d.created {
		_ = os.Remove(dir) // fails, as it should, if something else has been put there
	}
}

func (d *Dir) discard() {
	for _, file := range d.files {
		_ = file.temporary.Close()
		_ = os.Remove(file.temporary.Name())
	}
	d.files, d.done = nil, true
}

// A hidden file is named .NAME.TAG.tmp if it is new, and .NAME.TAG.old if it is an earlier one that was set aside.
const (
	newSuffix = ".tmp"
	oldSuffix = ".old"
	tagDigits = 16
)

func (d *Dir) hiddenPath(name, suffix string) string {
	return filepath.Join(d.path, fmt.Sprintf(".%s.%0*x%s", name, tagDigits, rand.Uint64(), suffix))
}

// meantFor returns the name that a hidden file stands for, or "" if it is not one of ours.
func meantFor(hidden string) string {
	suffix := filepath.Ext(hidden)
	name, dotted := strings.CutPrefix(strings.TrimSuffix(hidden, suffix), ".")
	tag := filepath.Ext(name)
	if !dotted || suffix != newSuffix && suffix != oldSuffix || len(tag) != 1+tagDigits {
		return ""
	}
	return strings.TrimSuffix(name, tag)
}

// Remove removes a file, if it is there.
func Remove(path string) error {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return failure(path, err)
	}
	return nil
}
