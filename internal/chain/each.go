package chain

import (
	"cmp"
	"context"
	"sync/atomic"

	"golang.org/x/sync/errgroup"
)

// Each shares independent jobs among workers, of which the caller is the first. One worker takes them in order.
func Each(ctx context.Context, workers, jobs int, do func(worker, job int) error) error {
	var taken atomic.Int64
	work := func(worker int) (err error) { // a goroutine for each job would grow its stack anew
		for k := taken.Add(1); k <= int64(jobs) && err == nil; k = taken.Add(1) {
			err = cmp.Or(ctx.Err(), do(worker, int(k-1)))
		}
		return err
	}
	var others errgroup.Group
	for worker := 1; worker < min(workers, jobs); worker++ {
		others.Go(func() error { return work(worker) })
	}
	return cmp.Or(work(0), others.Wait())
}
