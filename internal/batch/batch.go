// Package batch fits each log of an archive on its own, and sums the results up in one table.
//
// A run lists the archive, takes its shard's share, and fits the logs that have no valid receipt. It ends by writing
// the shard's rows to a file of their own, from which Merge builds the summary. No two shards write different bytes
// to one file, so they need no locks.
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

	"apefit/output"
)

// Analysis is what is done to every log. Results of different analyses are never mixed.
type Analysis struct {
	Version string `json:"version"`
	// Spec is the resolved spec, as YAML.
	Spec       string   `json:"spec"`
	Parameters []string `json:"parameters"`
	Method     string   `json:"method"`
	Every      float64  `json:"every"`
	CheckOnly  bool     `json:"check_only"`
	Reports    bool     `json:"reports"`
}

// Job is one run over an archive.
type Job struct {
	Analysis
	Archive
	// Dir is the batch folder.
	Dir   string
	Shard Shard
	// Workers is the number of logs that are fitted at once; every core if it is 0.
	Workers int
	// Fit analyses the log at path and writes its files to dir.
	Fit func(ctx context.Context, path, dir string) (*output.Result, error)
	// NotALog reports whether Fit's error for the file at path means that the file is to be passed over.
	NotALog func(path string, err error) bool
	// Progress, if not nil, is told which share of the work is done. The calls do not overlap.
	Progress func(share float64)
}

// UsageError is a job that cannot be meant as it was given.
type UsageError string

func (e UsageError) Error() string { return string(e) }

// Outcome is what a run or a merge did.
type Outcome struct {
	Format int `json:"format"`
	// Shard is "I/N" for a run that took a share, and wrote no summary.
	Shard      string `json:"shard,omitempty"`
	Logs       int    `json:"logs"`
	OK         int    `json:"ok"`
	Failed     int    `json:"failed"`
	Sufficient int    `json:"sufficient"`
	// Of the logs, this run Processed some and Skipped those that were unchanged. PassedOver counts the other files.
	Processed  int `json:"processed"`
	Skipped    int `json:"skipped"`
	PassedOver int `json:"passed_over"`

	Failures      []Failure        `json:"failures"`
	Fleet         []Spread         `json:"fleet"`
	MissingShards []string         `json:"missing_shards"`
	Warnings      []output.Warning `json:"warnings"`
}

// Failure is a log that gave no result.
type Failure struct {
	Log   string `json:"log"`
	Error string `json:"error"`
}

// Run does the job. A log that fails is part of the outcome; an error means that the run as a whole did not finish.
// Unless the job is one of several shards, Run also writes the summary.
func Run(ctx context.Context, job Job) (*Outcome, error) {
	job.Shard.Count = max(job.Shard.Count, 1)
	job.Workers = cmp.Or(job.Workers, runtime.GOMAXPROCS(0))
	files, err := job.Archive.list(ctx, job.Dir)
	if err != nil {
		return nil, err
	}
	record := shardRecord{Plan: plan{Format, job.Analysis, job.Shard.Count}, Listing: listingDigest(files)}
	files = slices.DeleteFunc(files, func(f file) bool { return !job.Shard.takes(f.name) })

	store := folder(job.Dir)
	if err := store.begin(record.Plan, job.Shard); err != nil {
		return nil, err
	}
	rows, fresh, err := newFitter(job).fitAll(ctx, files)
	if err != nil {
		return nil, err
	}
	processed := 0
	for i, row := range rows {
		if row == nil {
			continue
		}
		if record.Rows = append(record.Rows, *row); fresh[i] {
			processed++
		}
	}
	if job.Shard.Count == 1 && len(record.Rows) == 0 {
		return nil, errNoLogs
	}
	if err := store.writeShard(job.Shard, record); err != nil {
		return nil, err
	}

	summary := newSummary(job.Analysis, record.Rows)
	outcome := summary.outcome()
	outcome.Processed, outcome.Skipped, outcome.PassedOver = processed, outcome.Logs-processed, len(files)-outcome.Logs
	if job.Shard.Count > 1 {
		outcome.Shard = job.Shard.String()
		return outcome, nil
	}
	return outcome, summary.write(job.Dir, outcome)
}

var errNoLogs = errors.New("found no logs; `apefit inspect FILE` says why a file is not taken for one")

// fitAll returns each file's row, which is nil if the file is no log, and whether this run worked it out.
func (f *fitter) fitAll(ctx context.Context, files []file) (rows []*row, fresh []bool, err error) {
	rows, fresh = make([]*row, len(files)), make([]bool, len(files))
	stamps := make([]stamp, len(files))
	err = inParallel(ctx, f.Workers, len(files), func(_ context.Context, i int) error {
		var known bool
		stamps[i], rows[i], known = f.recall(files[i])
		fresh[i] = !known
		return nil
	})
	if err != nil {
		return nil, nil, err
	}

	const fixedCost = 64 << 10 // what any log costs, in bytes of a large one
	var pending []int
	var work int64
	for i := range files {
		if fresh[i] {
			pending, work = append(pending, i), work+stamps[i].Size+fixedCost
		}
	}
	// With the largest first, no core is left alone with a long log at the end.
	slices.SortStableFunc(pending, func(a, b int) int { return cmp.Compare(stamps[b].Size, stamps[a].Size) })

	// Many small fits leave much garbage and little that lives. This untouched block spaces out the collections.
	ballast := make([]byte, min(f.Workers, len(pending))*24<<20)
	defer runtime.KeepAlive(ballast)

	var mutex sync.Mutex
	var worked int64
	err = inParallel(ctx, f.Workers, len(pending), func(ctx context.Context, k int) (err error) {
		i := pending[k]
		if rows[i], err = f.fit(ctx, files[i], stamps[i]); err != nil || f.Progress == nil {
			return err
		}
		mutex.Lock()
		defer mutex.Unlock()
		worked += stamps[i].Size + fixedCost
		f.Progress(float64(worked) / float64(work))
		return nil
	})
	return rows, fresh, err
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
