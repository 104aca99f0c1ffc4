// Package stored gives repeated access to the bytes of a file, a pipe or standard input, compressed or not.
package stored

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync/atomic"

	"apefit/ingest/internal/source"
)

// File is an open input.
type File struct {
	file    *os.File
	size    int64
	head    []byte
	inflate *inflater // nil unless the file is compressed
	spools  []*os.File
}

// Open opens path, or standard input for "-". Its errors do not name the path.
func Open(path string) (*File, error) {
	f := new(File)
	if err := f.open(path); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

func (f *File) open(path string) (err error) {
	if path == "-" {
		f.file, f.size, err = f.spool(os.Stdin)
	} else {
		err = f.openPath(path)
	}
	if err != nil {
		return err
	}
	if err := f.readHead(); err != nil {
		return err
	}
	f.inflate = newInflater(f.head)
	if f.inflate != nil {
		return f.readHead()
	}
	return nil
}

func (f *File) openPath(path string) (err error) {
	if f.file, err = os.Open(path); err != nil {
		return withoutPath(err)
	}
	info, err := f.file.Stat()
	switch {
	case err != nil:
		return withoutPath(err)
	case info.IsDir():
		return errors.New("is a folder; name a log in it, or use `apefit batch`")
	case info.Mode().IsRegular():
		f.size = info.Size()
		return nil
	}
	pipe := f.file
	defer pipe.Close()
	f.file, f.size, err = f.spool(pipe)
	return err
}

func withoutPath(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return pathError.Err
	}
	return err
}

// Scratch returns an empty temporary file that lasts until Close.
func (f *File) Scratch() (*os.File, error) {
	spool, err := os.CreateTemp("", "apefit-log-")
	if err != nil {
		return nil, fmt.Errorf("cannot make a temporary copy (TMPDIR says where): %w", err)
	}
	// Where an open file can be removed, this leaves nothing behind even after a kill. Elsewhere Close removes it.
	os.Remove(spool.Name())
	f.spools = append(f.spools, spool)
	return spool, nil
}

// spool copies r to a temporary file.
func (f *File) spool(r io.Reader) (*os.File, int64, error) {
	spool, err := f.Scratch()
	if err != nil {
		return nil, 0, err
	}
	size, err := io.Copy(spool, r)
	if err != nil {
		return nil, 0, fmt.Errorf("while making a temporary copy: %w", err)
	}
	return spool, size, nil
}

func (f *File) readHead() error {
	r, err := f.Stream()
	if err != nil {
		return err
	}
	f.head = make([]byte, 1024)
	n, err := source.Fill(r, f.head)
	f.head = f.head[:n]
	if source.Ended(err) && (n > 0 || err == io.EOF) {
		return nil
	}
	return withoutPath(err)
}

// Head returns the first kilobyte of the content.
func (f *File) Head() []byte { return f.head }

// Stream is a source.Stream of the content. Bytes added to the file since Open are not part of it.
func (f *File) Stream() (io.Reader, error) {
	raw := io.NewSectionReader(f.file, 0, f.size)
	if f.inflate == nil {
		return raw, nil
	}
	return f.inflate, f.inflate.reset(raw)
}

// Seekable returns the content for random access, which takes a temporary copy if it is compressed.
func (f *File) Seekable() (*io.SectionReader, error) {
	if f.inflate == nil {
		return io.NewSectionReader(f.file, 0, f.size), nil
	}
	r, err := f.Stream()
	if err != nil {
		return nil, err
	}
	spool, size, err := f.spool(r)
	return io.NewSectionReader(spool, 0, size), err
}

// SHA256 hashes the file as it is stored. It may run beside a Stream, and gives up once abandon is set.
func (f *File) SHA256(abandon *atomic.Bool) (string, error) {
	hash := sha256.New()
	err := feed(hash, io.NewSectionReader(f.file, 0, f.size), make([]byte, min(f.size+1, hashBuffer)), abandon)
	return hex.EncodeToString(hash.Sum(nil)), err
}

const hashBuffer = 64 << 10

// feed copies r to a hash, until abandon is set.
func feed(hash io.Writer, r io.Reader, buffer []byte, abandon *atomic.Bool) error {
	for !abandon.Load() {
		n, err := r.Read(buffer)
		hash.Write(buffer[:n])
		if err == io.EOF {
			break
		} else if err != nil {
			return withoutPath(err)
		}
	}
	return nil
}

// Close releases the file and removes temporary copies.
func (f *File) Close() (err error) {
	if f.inflate != nil {
		f.inflate.close()
	}
	if f.file != nil {
		err = f.file.Close()
	}
	for _, spool := range f.spools {
		spool.Close()
		os.Remove(spool.Name())
	}
	return err
}
