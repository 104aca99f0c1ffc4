package pipeline

import "sync/atomic"

// relay hands reusable buffers, in order, to a stage that runs on a goroutine of its own, or inline.
type relay[T any] struct {
	work       func(*T) error
	free, full chan *T
	done       chan struct{}
	failure    atomic.Pointer[error]
	made       int // buffers so far
	only       *T  // the one buffer of an inline relay
}

func newRelay[T any](inline bool, depth int, work func(*T) error) *relay[T] {
	r := &relay[T]{work: work}
	if inline {
		r.only = new(T)
		return r
	}
	r.free, r.full, r.done = make(chan *T, depth), make(chan *T, depth), make(chan struct{})
	go func() {
		defer close(r.done)
		for buffer := range r.full {
			if r.err() == nil {
				r.fail(work(buffer))
			}
			r.free <- buffer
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
	var buffer *T
	if len(r.free) == 0 && r.made < cap(r.free) {
		buffer, r.made = new(T), r.made+1
	} else {
		buffer = <-r.free
	}
	fill(buffer)
	r.full <- buffer
	return r.err()
}

// close waits for the stage to finish.
func (r *relay[T]) close() error {
	if r.only == nil {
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
