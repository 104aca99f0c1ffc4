package pagecache

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"testing/synctest"
)

const smallRegion = 64 << 10 // whole pages on any system

func create(t *testing.T, use Use) *File {
	file, err := os.Create(filepath.Join(t.TempDir(), "file"))
	if err != nil {
		t.Fatal(err)
	}
	f := New(file, use)
	f.region = smallRegion
	t.Cleanup(func() { f.Close() })
	return f
}

// fakeDisk records the calls, in regions.
type fakeDisk struct {
	gate                  chan struct{} // if not nil, a store waits for it
	err                   error
	sent, stored, dropped []int64
	flushed               []int64 // the last region that was sent, at each flush
	flushErr              error
}

func (d *fakeDisk) reserve(offset, length int64) {}
func (d *fakeDisk) send(offset, length int64)    { d.sent = append(d.sent, offset/length) }
func (d *fakeDisk) drop(offset, length int64)    { d.dropped = append(d.dropped, offset/length) }
func (d *fakeDisk) flush() error {
	d.flushed = append(d.flushed, d.sent[len(d.sent)-1])
	return d.flushErr
}

func (d *fakeDisk) store(offset, length int64) error {
	if d.gate != nil {
		<-d.gate
	}
	d.stored = append(d.stored, offset/length)
	return d.err
}

// writeRegions lets the storing goroutine do all that it can after each half region. It returns the last error.
func writeRegions(f *File, count int) (err error) {
	for range 2 * count {
		_, err = f.Write(make([]byte, smallRegion/2))
		synctest.Wait()
	}
	return err
}

func regions(from, to int64) (all []int64) {
	for ; from < to; from++ {
		all = append(all, from)
	}
	return all
}

func TestContentSurvives(t *testing.T) { synctest.Test(t, checkContentSurvives) }

func checkContentSurvives(t *testing.T) {
	want := make([]byte, (keptRegions+32)*smallRegion+123)
	source := rand.NewChaCha8([32]byte{})
	source.Read(want)
	rng := rand.New(source)
	f := create(t, ReadBack)
	for rest := want; len(rest) > 0; {
		n, err := f.Write(rest[:min(len(rest), rng.IntN(3*smallRegion))])
		if err != nil {
			t.Fatal(err)
		}
		rest = rest[n:]
	}
	synctest.Wait()
	got := make([]byte, 5000)
	for range 500 {
		at := rng.IntN(len(want) - len(got))
		if _, err := f.ReadAt(got, int64(at)); err != nil || !bytes.Equal(got, want[at:at+len(got)]) {
			t.Fatalf("other bytes at %d, or an error: %v", at, err)
		}
	}
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	if got, err := os.ReadFile(f.Name()); err != nil || !bytes.Equal(got, want) {
		t.Errorf("the file has %d bytes that are not the %d written: %v", len(got), len(want), err)
	}
}

func TestWhatIsGivenBack(t *testing.T) {
	const long = keptRegions + 2*slowRegions
	for name, c := range map[string]struct {
		use   Use
		slow  bool
		count int
		sent  []int64
		want  []int64
	}{
		"a short file":             {Unread, false, keptRegions, regions(0, keptRegions), nil},
		"a short file, read back":  {ReadBack, false, keptRegions, nil, nil},
		"a long file":              {Unread, false, long, regions(0, long), regions(keptRegions, long-sentRegions)},
		"on a slow disk":           {Unread, true, long, regions(0, long), regions(keptRegions, long-sentRegions)},
		"read back":                {ReadBack, false, long, regions(keptRegions, long), regions(keptRegions, long-sentRegions)},
		"read back on a slow disk": {ReadBack, true, long, regions(keptRegions, keptRegions+1+sentRegions), []int64{keptRegions}},
		"read often":               {ReadOften, false, long, nil, nil},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f, disk := create(t, c.use), &fakeDisk{gate: make(chan struct{})}
				f.system = disk
				if !c.slow {
					close(disk.gate)
				}
				if err := writeRegions(f, c.count); err != nil {
					t.Fatal(err)
				}
				if c.slow {
					close(disk.gate)
					synctest.Wait()
				}
				if !slices.Equal(disk.sent, c.sent) {
					t.Errorf("sent %v, want %v", disk.sent, c.sent)
				}
				if want := map[Use][]int64{Unread: regions(0, keptRegions)}[c.use]; !slices.Equal(disk.flushed, want) {
					t.Errorf("flushed after %v, want %v", disk.flushed, want)
				}
				if !slices.Equal(disk.stored, c.want) || !slices.Equal(disk.dropped, c.want) {
					t.Errorf("stored %v and dropped %v, want %v", disk.stored, disk.dropped, c.want)
				}
			})
		})
	}
}

func TestReadingGivesBackWhatIsBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const count, read = keptRegions + 10, smallRegion / piecesPerRegion / 4
		f, disk := create(t, ReadBack), new(fakeDisk)
		f.system = disk
		if err := writeRegions(f, count); err != nil {
			t.Fatal(err)
		}
		disk.dropped = nil
		for offset := int64(0); offset < (count-1)*smallRegion; offset += read {
			for _, column := range []int64{0, 9 * read, 5 * read} {
				if _, err := f.ReadAt(make([]byte, read), offset+column); err != nil {
					t.Fatal(err)
				}
			}
		}
		if want := regions(keptRegions, count-sentRegions-2); !slices.Equal(disk.dropped, want) {
			t.Errorf("dropped %v, want each of %v once", disk.dropped, want)
		}
	})
}

func TestOnlyAFailureOfTheDiskIsAnError(t *testing.T) {
	for failure, want := range map[error]error{syscall.EIO: syscall.EIO, errors.ErrUnsupported: nil} {
		synctest.Test(t, func(t *testing.T) {
			f, disk := create(t, ReadBack), &fakeDisk{err: failure}
			f.system = disk
			writeErr := writeRegions(f, keptRegions+sentRegions+2)
			_, readErr := f.ReadAt(make([]byte, 1), 0)
			if got := []error{writeErr, readErr, f.Close()}; !slices.Equal(got, []error{want, want, want}) {
				t.Errorf("after %v, Write, ReadAt and Close give %v", failure, got)
			}
			if disk.dropped != nil {
				t.Errorf("after %v, the pages %v were dropped without being on the disk", failure, disk.dropped)
			}
		})
	}
}

// The system reports a failure once, so the final sync would succeed.
func TestAFailedEarlyFlushFailsClose(t *testing.T) {
	for failure, want := range map[error]error{syscall.EIO: syscall.EIO, errors.ErrUnsupported: nil} {
		synctest.Test(t, func(t *testing.T) {
			f := create(t, Unread)
			f.system = &fakeDisk{flushErr: failure}
			if err := writeRegions(f, 1); err != nil {
				t.Fatal(err)
			}
			if err := f.Close(); err != want {
				t.Errorf("after %v, Close gives %v", failure, err)
			}
		})
	}
}
