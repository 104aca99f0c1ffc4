//go:build !linux

package atomicdir

import "errors"

func syncFileSystem(string) error { return errors.ErrUnsupported }
