package pipeline

import "sync/atomic"

// relay hands reusable buffers, in order, through stages that each run on a goroutine of their own, or inline.
// It hands them over in trays, since waking a goroutine costs about as much as the work on one buffer.
type relay[T any] struct {
	stages     []func(*T) error
	free, full chan *tray[T]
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
func newRelay[T any](inline bool, depth int, stages ...func(*T) error) *relay[T] {
	r := &relay[T]{stages: stages, perTray: max(depth/trays, 1)}
	if inline {
		r.only = new(T)
		return r
	}
	r.full = make(chan *tray[T], min(depth, trays))
	r.free = r.full
	for _, work := range stages {
		in, out := r.free, make(chan *tray[T], cap(r.full))
		r.free = out
		go r.run(work, in, out)
	}
	return r
}

func (r *relay[T]) run(work func(*T) error, in <-chan *tray[T], out chan<- *tray[T]) {
	defer close(out)
	for t := range in {
		for i := 0; i < t.filled && r.err() == nil; i++ {
			r.fail(work(&t.buffers[i]))
		}
		out <- t
	}
}

// send fills a buffer and passes it on. It returns a stage's error, which may stem from an earlier buffer.
func (r *relay[T]) send(fill func(*T)) error {
	if r.only != nil {
		fill(r.only)
		for _, work := range r.stages {
			if err := work(r.only); err != nil {
				return err
			}
		}
		return nil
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
		t := <-r.free
		t.filled = 0
		return t
	}
	r.made++
	return &tray[T]{buffers: make([]T, r.perTray)}
}

// close waits for the stages to finish.
func (r *relay[T]) close() error {
	if r.only == nil {
		if r.filling != nil {
			r.full <- r.filling
		}
		close(r.full)
		for range r.free {
		}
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
