// Package stage writes a set of files under temporary names and then moves them into place, so that each appears whole
// or not at all and a failure leaves the earlier set as it was.
package stage

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"apefit/internal/pagecache"
)

const temporarySuffix = ".tmp"

// Area is the files that are staged in one folder. Different files may be written concurrently.
type Area struct {
	dir     string
	created []string // the folders that Open made, innermost first

	mutex sync.Mutex
	files []*File
	done  bool
}

// Open makes the folder if it is missing.
func Open(dir string) (*Area, error) {
	area := &Area{dir: dir}
	for path := filepath.Clean(dir); path != filepath.Dir(path); path = filepath.Dir(path) {
		if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		area.created = append(area.created, path)
	}
	// A run that aborts beside this one may take away a parent that both need.
	err := os.MkdirAll(dir, 0o777)
	for tries := 10; tries > 0 && (errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrExist)); tries-- {
		err = os.MkdirAll(dir, 0o777)
	}
	if err != nil {
		area.Abort()
		return nil, failure(dir, err)
	}
	return area, nil
}

// File is a staged file. Its errors name the path that it is meant for.
type File struct {
	path      string
	temporary *pagecache.File
	err       error // the first failed write, which bars the commit
}

// Write implements io.Writer.
func (f *File) Write(data []byte) (int, error) {
	n, err := f.temporary.Write(data)
	if err != nil && f.err == nil {
		f.err = failure(f.path, err)
	}
	return n, f.err
}

// Explain returns the failed write that lies behind an encoder's error, or else that error with the file's path.
func (f *File) Explain(err error) error {
	if err != nil && f.err == nil {
		f.err = failure(f.path, err)
	}
	return f.err
}

// Create stages an empty file.
func (a *Area) Create(name string) (*File, error) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	path := filepath.Join(a.dir, name)
	if a.done {
		return nil, failure(path, fs.ErrClosed)
	}
	// Unlike os.CreateTemp, this leaves the permissions to the umask, as a shared folder needs.
	hidden := fmt.Sprintf(".%s.%016x%s", name, rand.Uint64(), temporarySuffix)
	temporary, err := os.OpenFile(filepath.Join(a.dir, hidden), os.O_RDWR|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return nil, failure(path, err)
	}
	file := &File{path: path, temporary: pagecache.New(temporary, pagecache.Unread)}
	a.files = append(a.files, file)
	return file, nil
}

// Write stages a file with the content that encode gives it.
func (a *Area) Write(name string, encode func(io.Writer) error) error {
	file, err := a.Create(name)
	if err != nil {
		return err
	}
	return file.Explain(encode(file))
}

// Commit replaces the set of files with the given names by those that were staged. The last name vouches for the others:
// it is removed first and appears last. Temporaries that a killed run left for these names go too.
func (a *Area) Commit(names ...string) error {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.done {
		return failure(a.dir, fs.ErrClosed)
	}
	entries, err := os.ReadDir(a.dir)
	if err != nil {
		return failure(a.dir, err)
	}
	var earlier []string
	for _, entry := range entries {
		if slices.Contains(names, entry.Name()) {
			if entry.IsDir() {
				return failure(filepath.Join(a.dir, entry.Name()), errors.New("a folder has that name"))
			}
			earlier = append(earlier, entry.Name())
		}
	}
	// Waiting for the disk pays only where a power cut could trade whole earlier files for empty new ones.
	if err := a.close(len(earlier) > 0); err != nil {
		return err
	}
	if last := names[len(names)-1]; len(names) > 1 && slices.Contains(earlier, last) {
		if err := Remove(filepath.Join(a.dir, last)); err != nil {
			return err
		}
	}
	for _, name := range names {
		if err := a.place(name, slices.Contains(earlier, name)); err != nil {
			return err
		}
	}
	a.done = true
	for _, entry := range entries {
		if slices.Contains(names, meantFor(entry.Name())) {
			_ = os.Remove(filepath.Join(a.dir, entry.Name())) // harmless if it stays
		}
	}
	a.discard()
	return nil
}

func (a *Area) close(durable bool) error {
	for _, file := range a.files {
		if durable && file.err == nil {
			_ = file.Explain(file.temporary.Sync())
		}
		if err := file.Explain(file.temporary.Close()); err != nil {
			return err
		}
		if _, err := os.Lstat(file.temporary.Name()); err != nil {
			return file.Explain(errors.New("another run is writing to the same folder"))
		}
	}
	return nil
}

// place moves the staged file of that name into place, or removes the earlier one if none was staged.
func (a *Area) place(name string, exists bool) error {
	path := filepath.Join(a.dir, name)
	for i, file := range slices.Backward(a.files) {
		if file.path == path {
			if err := os.Rename(file.temporary.Name(), path); err != nil {
				return failure(path, err)
			}
			a.files = slices.Delete(a.files, i, i+1)
			return nil
		}
	}
	if exists {
		return Remove(path)
	}
	return nil
}

// Abort removes the staged files and the folders that Open made. It does nothing after a Commit that succeeded.
func (a *Area) Abort() {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	if a.done {
		return
	}
	a.done = true
	a.discard()
	for _, dir := range a.created {
		_ = os.Remove(dir) // fails, as it should, if something else has been put there
	}
}

func (a *Area) discard() {
	for _, file := range a.files {
		_ = file.temporary.Close()
		_ = os.Remove(file.temporary.Name())
	}
	a.files = nil
}

// meantFor returns the name that a temporary stands for, or "" if it is no temporary.
func meantFor(temporary string) string {
	name, hidden := strings.CutPrefix(temporary, ".")
	name, marked := strings.CutSuffix(name, temporarySuffix)
	if tag := filepath.Ext(name); hidden && marked && len(tag) == 17 {
		return strings.TrimSuffix(name, tag)
	}
	return ""
}

// Remove removes a file, if it is there.
func Remove(path string) error {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return failure(path, err)
	}
	return nil
}

// Error is a failure to write. It lets callers tell trouble with the output from trouble with the input.
type Error struct {
	Path string
	Err  error
}

func (e *Error) Error() string { return fmt.Sprintf("cannot write %s: %v", e.Path, e.Err) }
func (e *Error) Unwrap() error { return e.Err }

func failure(path string, err error) error { return &Error{path, cause(err)} }

// cause drops the system call and the temporary's name, which mean nothing to the user.
func cause(err error) error {
	switch err := err.(type) {
	case *fs.PathError:
		return err.Err
	case *os.LinkError:
		return err.Err
	}
	return err
}
