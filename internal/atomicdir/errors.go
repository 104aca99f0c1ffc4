package atomicdir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"
)

// Error is a failure to write. It lets callers tell trouble with the output from trouble with the input.
type Error struct {
	Path string
	Err  error
}

func (e *Error) Error() string {
	text := fmt.Sprintf("cannot write %s: %v", e.Path, e.Err)
	text = strings.TrimSuffix(text, ".") // Windows ends its causes with a full stop
	switch {
	case isAny(e.Err, lockedErrors...):
		return text + "; close any program that has it open, lift its protection, or choose another output folder"
	case e.NoRoom():
		return text + "; make room there, or choose another output folder"
	}
	return text
}

func (e *Error) Unwrap() error { return e.Err }

// NoRoom reports whether the disk is full, over quota or read-only, so that any other file would fail too.
func (e *Error) NoRoom() bool { return isAny(e.Err, noRoomErrors...) }

// CheckReplaceable returns an error for the first of the files that is immutable, or held by another program, and so
// would fail a Commit. It changes nothing. A Commit may still fail for a cause that only trying shows.
func CheckReplaceable(paths ...string) error {
	for _, path := range paths {
		if err := probe(path); isAny(err, lockedErrors...) {
			return failure(path, err)
		}
	}
	return nil
}

// failure drops the system call and the temporary's name, which mean nothing to the user.
func failure(path string, err error) error {
	switch wrapper := err.(type) {
	case *fs.PathError:
		err = wrapper.Err
	case *os.LinkError:
		err = wrapper.Err
	}
	return &Error{path, err}
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}
