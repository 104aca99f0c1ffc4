//go:build !linux

package pagecache

import (
	"errors"
	"os"
)

type calls struct{ file *os.File }

func (calls) reserve(offset, length int64)     {}
func (calls) send(offset, length int64)        {}
func (calls) store(offset, length int64) error { return errors.ErrUnsupported }
func (calls) flush() error                     { return errors.ErrUnsupported }
func (calls) drop(offset, length int64)        {}
