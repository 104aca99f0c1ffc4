package batch

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"apefit/internal/atomicdir"
)

// work is a shard's share of the archive, and how far it is done.
type work struct {
	*fitter
	listing string // the digest of the whole archive
	files   []file
	stamps  []stamp
	rows    []*row   // nil for a file that is no log, or is still pending
	homes   []folder // where each file's results lie; empty while it has no receipt
	pending []int    // the files that have no valid receipt
}

// findWork writes nothing. It fails if one of the run's files is locked, so that such a run changes none.
func findWork(ctx context.Context, job Job) (*work, error) {
	job.Shard.Count = max(job.Shard.Count, 1)
	job.Workers = cmp.Or(job.Workers, runtime.GOMAXPROCS(0))
	files, err := job.Archive.list(ctx, job.Dir)
	if err != nil {
		return nil, err
	}
	w := &work{fitter: newFitter(job), listing: listingDigest(files)}
	w.files = slices.DeleteFunc(files, func(f file) bool { return !job.Shard.takes(f.name) })
	w.stamps, w.rows = make([]stamp, len(w.files)), make([]*row, len(w.files))
	w.homes = make([]folder, len(w.files))
	err = inParallel(ctx, job.Workers, len(w.files), func(_ context.Context, i int) error {
		w.stamps[i], w.rows[i], w.homes[i] = w.recall(w.files[i])
		return nil
	})
	if err != nil {
		return nil, err
	}
	for i, home := range w.homes {
		if home == "" {
			w.pending = append(w.pending, i)
		}
	}
	// With the largest first, no core is left alone with a long log at the end.
	slices.SortStableFunc(w.pending, func(a, b int) int { return cmp.Compare(w.stamps[b].Size, w.stamps[a].Size) })
	return w, w.checkReplaceable(ctx)
}

// checkReplaceable looks for what would keep the shard from replacing any of its files.
func (w *work) checkReplaceable(ctx context.Context) error {
	store := folder(w.Dir) // as the user wrote it
	if _, err := store.readPlan(); errors.Is(err, errNewerFormat) {
		return err
	}
	paths := []string{store.join(planFile), store.shardPath(w.Shard)}
	if w.Shard.Count == 1 {
		paths = append(paths, pathsIn(w.Dir, summaryFiles)...)
	}
	if err := atomicdir.CheckReplaceable(paths...); err != nil {
		return err
	}
	return inParallel(ctx, w.Workers, len(w.files), func(_ context.Context, i int) error {
		name := w.files[i].name
		return atomicdir.CheckReplaceable(append(pathsIn(store.resultPath(name), resultFiles), store.receiptPath(name))...)
	})
}

// fitPending fills in the rows. The logs that finished get their receipts even if the run is stopped.
func (w *work) fitPending(ctx context.Context) error {
	// Many small fits leave much garbage and little that lives. This untouched block spaces out the collections.
	ballast := make([]byte, min(w.Workers, len(w.pending))*24<<20)
	defer runtime.KeepAlive(ballast)

	receipts := make(chan receipt, len(w.pending)) // no fit waits for the disk
	advance := w.progress()
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return w.store.keepReceipts(receipts) })
	group.Go(func() error {
		defer close(receipts)
		return inParallel(ctx, w.Workers, len(w.pending), func(ctx context.Context, k int) error {
			i := w.pending[k]
			done, err := w.fit(ctx, w.files[i], w.stamps[i])
			if err != nil {
				return err
			}
			w.rows[i], w.homes[i] = done.Row, done.home
			if done.home != "" {
				receipts <- done
			}
			advance(i)
			return nil
		})
	})
	return group.Wait()
}

// progress returns a function that tells the job's Progress that file i is done.
func (w *work) progress() func(i int) {
	if w.Progress == nil {
		return func(int) {}
	}
	const fixedCost = 64 << 10 // what any log costs, in bytes of a large one
	var done, total int64
	for _, i := range w.pending {
		total += w.stamps[i].Size + fixedCost
	}
	var mutex sync.Mutex
	return func(i int) {
		mutex.Lock()
		defer mutex.Unlock()
		done += w.stamps[i].Size + fixedCost
		w.Progress(float64(done) / float64(total))
	}
}

// inParallel calls do for 0..n−1, in that order as far as the workers allow, until one call fails.
func inParallel(ctx context.Context, workers, n int, do func(ctx context.Context, i int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	var next atomic.Int64
	for range min(workers, n) {
		group.Go(func() error {
			for ctx.Err() == nil {
				i := int(next.Add(1)) - 1
				if i >= n {
					return nil
				}
				if err := do(ctx, i); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}
