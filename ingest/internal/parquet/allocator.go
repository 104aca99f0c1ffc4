package parquet

import (
	"fmt"
	"slices"
	"sync"

	"github.com/apache/arrow-go/v18/arrow/memory"
)

// allocator gives the library its page buffers. It refuses a size that only a damaged count would ask for, since running
// out of memory cannot be recovered from, and it passes the buffers of one row group on to the next.
type allocator struct {
	mutex sync.Mutex
	free  [][]byte // oldest first
}

const (
	smallestKept = 32 << 10
	mostKept     = 8
)

var aligned = memory.NewGoAllocator()

func (a *allocator) Allocate(size int) []byte {
	if size > MaxPage {
		panic(fmt.Sprintf("a page needs %d bytes, above the limit of %d", size, MaxPage))
	}
	if size < smallestKept {
		return aligned.Allocate(size)
	}
	if b := a.reuse(size); b != nil {
		clear(b)
		return b
	}
	// Compressed pages differ a little in size.
	return aligned.Allocate(size + size/8)[:size]
}

func (a *allocator) reuse(size int) []byte {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	i := slices.IndexFunc(a.free, func(b []byte) bool { return size <= cap(b) && cap(b) <= 2*size })
	if i < 0 {
		return nil
	}
	b := a.free[i]
	a.free = slices.Delete(a.free, i, i+1)
	return b[:size]
}

func (a *allocator) Reallocate(size int, b []byte) []byte {
	if size <= cap(b) {
		return b[:size]
	}
	larger := a.Allocate(size)
	copy(larger, b)
	return larger
}

func (a *allocator) Free(b []byte) {
	if cap(b) < smallestKept {
		return
	}
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.free = append(a.free, b)
	if len(a.free) > mostKept {
		a.free = slices.Delete(a.free, 0, 1)
	}
}
