package apefit

import (
	"context"
	"sync"
)

// background runs stages beside the caller, or if it is not concurrent when their results are asked for.
type background struct {
	ctx        context.Context
	cancel     context.CancelFunc
	concurrent bool
	running    sync.WaitGroup
}

func newBackground(ctx context.Context, concurrent bool) *background {
	ctx, cancel := context.WithCancel(ctx)
	return &background{ctx: ctx, cancel: cancel, concurrent: concurrent}
}

// stop returns when no stage runs any more.
func (b *background) stop() {
	b.cancel()
	b.running.Wait()
}

// start returns a function that waits for a stage's result. That of one which is not wanted is empty.
func start[T any](b *background, wanted bool, stage func(context.Context) (*T, error)) func() (*T, error) {
	result := sync.OnceValues(func() (*T, error) {
		if !wanted {
			return new(T), nil
		}
		return stage(b.ctx)
	})
	if b.concurrent && wanted {
		b.running.Go(func() { _, _ = result() })
	}
	return result
}
