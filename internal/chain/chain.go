// Package chain runs the steps of a pass on goroutines of their own, or shares jobs among them, with the same result as one after another.
package chain

import "sync/atomic"

// Chain hands reusable buffers, in order, through stages that each run on a goroutine of their own, or inline.
// It hands them over in batches, since waking a goroutine costs about as much as the work on one buffer.
type Chain[T any] struct {
	stages     []func(*T) error
	free, full chan *batch[T]
	failure    atomic.Pointer[error]
	made       int // batches so far
	perBatch   int
	filling    *batch[T]
	only       *T // the one buffer of an inline chain
}

type batch[T any] struct {
	buffers []T
	filled  int
}

const batches = 4

// New returns a chain that holds about depth buffers. Unless it is concurrent, Send runs the stages itself.
func New[T any](concurrent bool, depth int, stages ...func(*T) error) *Chain[T] {
	c := &Chain[T]{stages: stages, perBatch: max(depth/batches, 1)}
	if !concurrent {
		c.only = new(T)
		return c
	}
	c.full = make(chan *batch[T], min(depth, batches))
	c.free = c.full
	for _, work := range stages {
		in, out := c.free, make(chan *batch[T], cap(c.full))
		c.free = out
		go c.run(work, in, out)
	}
	return c
}

func (c *Chain[T]) run(work func(*T) error, in <-chan *batch[T], out chan<- *batch[T]) {
	defer close(out)
	for t := range in {
		for i := 0; i < t.filled && c.err() == nil; i++ {
			c.fail(work(&t.buffers[i]))
		}
		out <- t
	}
}

// Send fills a buffer and passes it on. It returns a stage's error, which may stem from an earlier buffer.
func (c *Chain[T]) Send(fill func(*T)) error {
	if c.only != nil {
		fill(c.only)
		for _, work := range c.stages {
			if err := work(c.only); err != nil {
				return err
			}
		}
		return nil
	}
	if c.filling == nil {
		c.filling = c.emptyBatch()
	}
	t := c.filling
	fill(&t.buffers[t.filled])
	t.filled++
	if t.filled == c.perBatch {
		c.filling = nil
		c.full <- t
	}
	return c.err()
}

func (c *Chain[T]) emptyBatch() *batch[T] {
	if len(c.free) > 0 || c.made == cap(c.free) {
		t := <-c.free
		t.filled = 0
		return t
	}
	c.made++
	return &batch[T]{buffers: make([]T, c.perBatch)}
}

// Close waits for the stages to finish.
func (c *Chain[T]) Close() error {
	if c.only == nil {
		if c.filling != nil {
			c.full <- c.filling
		}
		close(c.full)
		for range c.free {
		}
	}
	return c.err()
}

func (c *Chain[T]) fail(err error) {
	if err != nil {
		c.failure.Store(&err)
	}
}

func (c *Chain[T]) err() error {
	if failure := c.failure.Load(); failure != nil {
		return *failure
	}
	return nil
}
