package pagecache

import (
	"cmp"

	"apefit/internal/chain"
)

const writesPerRegion, waitingWrites = 8, 2

// behind writes the rest of a file in pieces of one length, on a goroutine of its own. Where it can, it passes the cache: the
// disk then reads the pieces where they lie, in a third of the processor's time even if the cache has pages at hand.
type behind struct {
	file     *File
	uncached writerAt // may be nil
	pieces   *chain.Chain[[]byte]
	pending  []byte // the runtime aligns so large an allocation to a page, as the disk needs
}

// newBehind takes pieces as long as the file is.
func newBehind(f *File) *behind {
	b := &behind{file: f, uncached: f.system.uncached(), pending: make([]byte, 0, f.Size())}
	b.pieces = chain.New(true, waitingWrites, func(piece *[]byte) error {
		if b.uncached != nil {
			if n, err := b.uncached.WriteAt(*piece, f.Size()); err == nil {
				f.written.Add(int64(n))
				return nil
			} // the system may refuse only this way of writing
		}
		_, err := f.writeCached(*piece)
		return err
	})
	return b
}

func (b *behind) write(data []byte) (err error) {
	for size := cap(b.pending); len(data) > 0 && err == nil; {
		n := min(len(data), size-len(b.pending))
		if b.pending, data = append(b.pending, data[:n]...), data[n:]; len(b.pending) == size {
			err = b.pieces.Send(func(piece *[]byte) { *piece, b.pending = b.pending, (*piece)[:0] })
		}
		if b.pending == nil {
			b.pending = make([]byte, 0, size)
		}
	}
	return err
}

// close returns when all is in the file.
func (b *behind) close() error {
	err := b.pieces.Close()
	if b.uncached != nil {
		err = cmp.Or(err, b.uncached.Close())
	}
	if err == nil {
		_, err = b.file.writeCached(b.pending)
	}
	return err
}
