// Package batch fits each log of an archive on its own, and sums the results up in one table.
//
// A run lists the archive, takes its shard's share, and fits the logs that have no valid receipt. It ends by writing
// the shard's rows to a file of their own, from which Merge builds the summary. No two shards write different bytes
// to one file, so they need no locks.
package batch

import (
	"context"
	"errors"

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
	// NoDiagnosis skips the search for effects that the model lacks.
	NoDiagnosis bool `json:"no_diagnosis,omitempty"`
	// NoFrequency leaves out the frequency responses and the linear model.
	NoFrequency bool `json:"no_frequency,omitempty"`
}

// Extras names the quantities that the summary holds beside the parameters. They follow from the spec, so they play no
// part in telling analyses apart.
type Extras struct {
	Derived []string `json:"derived"`
	Autos   []string `json:"autos"`
}

// Job is one run over an archive.
type Job struct {
	Analysis
	Archive
	// Extras is nil for a summary of the parameters alone.
	Extras *Extras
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

	Failures []Failure `json:"failures"`
	Causes   []Cause   `json:"causes"`
	Trends   []Trend   `json:"trends"`
	// Suggestions holds one entry for each kind that is some log's best suggestion, the commonest first.
	Suggestions   []Advice         `json:"suggestions"`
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
	w, err := findWork(ctx, job)
	if err != nil {
		return nil, err
	}
	store := folder(job.Dir)
	record := shardRecord{Plan: plan{Format, job.Analysis, w.Shard.Count}, Extras: job.Extras, Listing: w.listing}
	// A whole run leaves an earlier one's plan until it replaces its results.
	if earlier, _ := store.readPlan(); earlier.Shards != 1 || w.Shard.Count > 1 {
		if err := store.begin(record.Plan, w.Shard); err != nil {
			return nil, err
		}
	}
	if err := w.fitPending(ctx); err != nil {
		return nil, err
	}
	for _, row := range w.rows {
		if row != nil {
			record.Rows = append(record.Rows, *row)
		}
	}
	if w.Shard.Count == 1 && len(record.Rows) == 0 {
		return nil, errNoLogs
	}
	if err := w.finish(ctx, record); err != nil {
		return nil, err
	}

	summary := newSummary(job.Analysis, job.Extras, record.Rows)
	outcome := summary.outcome()
	for _, i := range w.pending {
		if w.rows[i] != nil {
			outcome.Processed++
		}
	}
	outcome.Skipped, outcome.PassedOver = outcome.Logs-outcome.Processed, len(w.files)-outcome.Logs
	if w.Shard.Count > 1 {
		outcome.Shard = w.Shard.String()
		return outcome, nil
	}
	return outcome, summary.write(job.Dir, outcome)
}

// finish records the shard as done. A whole run first moves its staged results into place, unless a file has been locked meanwhile.
func (w *work) finish(ctx context.Context, record shardRecord) error {
	store := folder(w.Dir)
	if w.Shard.Count > 1 {
		return store.writeShard(w.Shard, record)
	}
	if len(w.pending) > 0 {
		if err := w.checkReplaceable(ctx); err != nil {
			return err
		}
	}
	if err := store.begin(record.Plan, w.Shard); err != nil {
		return err
	}
	// From here an interrupt would leave new results beside the earlier summary.
	if err := w.publish(context.WithoutCancel(ctx)); err != nil {
		return err
	}
	return store.writeShard(w.Shard, record)
}

// Preview is what a run would do.
type Preview struct {
	Format int `json:"format"`
	// Of the Files, some of which may prove to be no logs, the run would read those that are Pending.
	Files   int `json:"files"`
	Pending int `json:"pending"`
}

// DryRun fails where Run would before its first fit, and writes nothing.
func DryRun(ctx context.Context, job Job) (*Preview, error) {
	w, err := findWork(ctx, job)
	if err != nil {
		return nil, err
	}
	return &Preview{Format, len(w.files), len(w.pending)}, nil
}

var errNoLogs = errors.New("found no logs; `apefit inspect FILE` says why a file is not taken for one")
