package stored

import (
	"crypto/sha256"
	"encoding/hex"
	"os"
	"path/filepath"
	"sync/atomic"

	"apefit/ingest/internal/source"
)

// Folder is the files of a log that is stored in parts. There may be thousands, so only one is open at a time.
type Folder struct {
	Path    string
	Names   []string // within it
	current *File
}

// Open opens one of the files, and closes the one before.
func (f *Folder) Open(name string) (file *File, err error) {
	if err := f.Close(); err != nil {
		return nil, err
	}
	f.current, err = Open(filepath.Join(f.Path, name))
	return f.current, err
}

// SHA256 hashes the files as they are stored, one after another in the order of Names. It may run beside Open.
func (f *Folder) SHA256(abandon *atomic.Bool) (string, error) {
	hash, buffer := sha256.New(), make([]byte, hashBuffer)
	for _, name := range f.Names {
		file, err := os.Open(filepath.Join(f.Path, name))
		if err != nil {
			return "", source.InPart(name, withoutPath(err))
		}
		err = feed(hash, file, buffer, abandon)
		file.Close()
		if err != nil {
			return "", source.InPart(name, err)
		}
	}
	return hex.EncodeToString(hash.Sum(nil)), nil
}

// Close releases the file that is open.
func (f *Folder) Close() error {
	file := f.current
	if file == nil {
		return nil
	}
	f.current = nil
	return file.Close()
}
