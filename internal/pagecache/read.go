package pagecache

import "slices"

// What has left the page cache is read back in whole pieces. The kernel reads ahead only of a plainly sequential reader,
// and several columns read side by side are none.
const (
	piecesPerRegion = 32
	recentPieces    = 12
)

type piece struct {
	index int64
	data  []byte
}

// ReadAt implements io.ReaderAt.
func (f *File) ReadAt(data []byte, offset int64) (n int, err error) {
	for n < len(data) && err == nil {
		var more int
		if region := offset / f.region; region >= keptRegions && region < f.stored.Load() {
			more, err = f.readInPiece(data[n:], offset)
		} else {
			more, err = f.file.ReadAt(data[n:], offset)
		}
		n, offset = n+more, offset+int64(more)
	}
	return n, f.orLost(err)
}

// readInPiece reads up to the end of the piece that holds offset.
func (f *File) readInPiece(data []byte, offset int64) (int, error) {
	f.mutex.Lock()
	defer f.mutex.Unlock()
	size := f.region / piecesPerRegion
	p := piece{index: offset / size}
	if i := slices.IndexFunc(f.recent, func(q piece) bool { return q.index == p.index }); i >= 0 {
		p.data = f.recent[i].data
		f.recent = slices.Delete(f.recent, i, i+1)
	} else if err := f.load(&p, size); err != nil {
		return 0, err
	}
	f.recent = append(f.recent, p)
	return copy(data, p.data[offset%size:]), nil
}

// load takes over the storage of the piece that has gone unread for longest. On entering a region it gives back the last but one.
func (f *File) load(p *piece, size int64) error {
	if len(f.recent) == recentPieces {
		p.data = f.recent[0].data
		f.recent = slices.Delete(f.recent, 0, 1)
	} else {
		p.data = make([]byte, size)
	}
	if behind := p.index/piecesPerRegion - 2; p.index%piecesPerRegion == 0 && behind >= keptRegions {
		f.system.drop(behind*f.region, f.region)
	}
	_, err := f.file.ReadAt(p.data, p.index*size)
	return err
}
