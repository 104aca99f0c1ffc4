package batch

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"apefit/internal/page"
	"apefit/output"
)

// Merge writes the summary of the shards in dir that have finished the analysis started last.
// The outcome names the others. If none has, the earlier summary is left as it is.
func Merge(dir string) (*Outcome, error) {
	store := folder(dir)
	current, err := store.readPlan()
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s has no %s; name the folder that `apefit batch -o` wrote", dir, planFile)
	} else if err != nil {
		return nil, err
	}
	var records []shardRecord
	var extras *Extras
	var missing []string
	listings := map[string]bool{}
	for index := range current.Shards {
		shard := Shard{index, current.Shards}
		var record shardRecord
		if readJSON(store.shardPath(shard), &record) != nil || record.Plan.encoded() != current.encoded() {
			missing = append(missing, shard.String())
			continue
		}
		records, extras, listings[record.Listing] = append(records, record), cmp.Or(extras, record.Extras), true
	}
	var rows []row
	for _, record := range records {
		if record.Extras == nil && extras != nil {
			store.complete(record.Rows, current.Analysis, extras)
		}
		rows = append(rows, record.Rows...)
	}

	summary := newSummary(current.Analysis, extras, rows)
	outcome := summary.outcome()
	outcome.MissingShards = missing
	if missing != nil {
		outcome.Warnings = append(outcome.Warnings, output.Warning{Code: "missing_shards", Message: fmt.Sprintf(
			"%s missing (never run, not finished, or run with another spec, other options or another version): %s",
			page.Count(len(missing), "shard"), strings.Join(missing, ", "))})
	}
	if len(listings) > 1 {
		outcome.Warnings = append(outcome.Warnings, output.Warning{Code: "archive_changed", Message: "the shards did not all " +
			"find the same files, so some may be out of date; run them all again, which repeats no finished work"})
	}
	switch {
	case len(missing) == current.Shards:
		return nil, fmt.Errorf("nothing to merge in %s: %s", dir, outcome.Warnings[0].Message)
	case len(rows) == 0 && missing == nil:
		return nil, errNoLogs
	}
	return outcome, summary.write(dir, outcome)
}

// complete adds to rows that were stored without extras what their results hold of them.
func (f folder) complete(rows []row, analysis Analysis, extras *Extras) {
	for i, r := range rows {
		if r.failed() {
			continue
		}
		if result, err := output.ReadResult(f.resultPath(r.Log)); err == nil {
			rows[i] = *newRow(r.Log, analysis, extras, result)
		}
	}
}
