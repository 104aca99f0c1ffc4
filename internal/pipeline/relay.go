package pipeline

import "sync/atomic"

// relay hands reusable buffers, in order, to a stage that runs on a goroutine of its own, or inline.
// It hands them over in trays, since waking a goroutine costs about as much as the work on one buffer.
type relay[T any] struct {
	work       func(*T) error
	free, full chan *tray[T]
	done       chan struct{}
	failure    atomic.Pointer[error]
	made       int // trays so far
	perTray    int
	filling    *tray[T]
	only       *T // the one buffer of an inline relay
}

type tray[T any] struct {
	buffers []T
	filled  int
}

const trays = 4

// newRelay returns a relay that holds about depth buffers.
func newRelay[T any](inline bool, depth int, work func(*T) error) *relay[T] {
	r := &relay[T]{work: work, perTray: max(depth/trays, 1)}
	if inline {
		r.only = new(T)
		return r
	}
	r.free, r.full, r.done = make(chan *tray[T], min(depth, trays)), make(chan *tray[T], trays), make(chan struct{})
	go func() {
		defer close(r.done)
		for t := range r.full {
			for i := 0; i < t.filled && r.err() == nil; i++ {
				r.fail(work(&t.buffers[i]))
			}
			t.filled = 0
			r.free <- t
		}
	}()
	return r
}

// send fills a buffer and passes it on. It returns the stage's error, which may stem from an earlier buffer.
func (r *relay[T]) send(fill func(*T)) error {
	if r.only != nil {
		fill(r.only)
		return r.work(r.only)
	}
	if r.filling == nil {
		r.filling = r.emptyTray()
	}
	t := r.filling
	fill(&t.buffers[t.filled])
	if t.filled++; t.filled == r.perTray {
		r.filling = nil
		r.full <- t
	}
	return r.err()
}

func (r *relay[T]) emptyTray() *tray[T] {
	if len(r.free) > 0 || r.made == cap(r.free) {
		return <-r.free
	}
	r.made++
	return &tray[T]{buffers: make([]T, r.perTray)}
}

// close waits for the stage to finish.
func (r *relay[T]) close() error {
	if r.only == nil {
		if r.filling != nil {
			r.full <- r.filling
		}
		close(r.full)
		<-r.done
	}
	return r.err()
}

func (r *relay[T]) fail(err error) {
	if err != nil {
		r.failure.Store(&err)
	}
}

func (r *relay[T]) err() error {
	if failure := r.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
