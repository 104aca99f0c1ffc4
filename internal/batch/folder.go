package batch

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"apefit/internal/atomicdir"
)

// Format is the version of the batch folder.
const Format = 1

const (
	summaryTable = "summary.parquet"
	summaryText  = "summary.csv"
	indexPage    = "index.html"
	planFile     = "batch.json"
	stateFolder  = "_batch" // receipts and the shards' rows
	shardFile    = "shard-%d-of-%d.json"
)

// resultFiles are what a fit may write. The last vouches for the others.
var resultFiles = []string{
	"trajectory.parquet", "windows.parquet", "parameters.parquet", "frequency.parquet", "suggested.yaml", "report.html", "result.json",
}

// summaryFiles are what a run or a merge ends with. The last vouches for the others.
var summaryFiles = []string{indexPage, summaryText, summaryTable}

// plan is batch.json: the analysis that was started last, and into how many shards it is split.
type plan struct {
	Format int `json:"format"`
	Analysis
	Shards int `json:"shards"`
}

// encoded is the form in which plans are compared, since it is all that survives of one on disk.
func (p plan) encoded() string {
	p.Spec = validText(p.Spec)
	data, _ := json.Marshal(p)
	return string(data)
}

// shardRecord is what a shard leaves when it has finished.
type shardRecord struct {
	Plan    plan    `json:"plan"`
	Extras  *Extras `json:"extras,omitempty"` // nil from the first release
	Listing string  `json:"listing"`
	Rows    []row   `json:"rows"`
}

// folder is the path of a batch folder.
type folder string

func (f folder) join(names ...string) string {
	return filepath.Join(append([]string{string(f)}, names...)...)
}

// resultFolder returns where a log's files go, within the batch folder and with slashes. That is the log's name, but for
// a tilde after a first part that one of the folder's own names, or another such part, would collide with.
func resultFolder(name string) string {
	first, _, _ := strings.Cut(name, "/")
	switch strings.ToLower(strings.TrimRight(first, "~")) {
	case summaryTable, summaryText, indexPage, planFile, stateFolder:
		return first + "~" + name[len(first):]
	}
	return name
}

func (f folder) resultPath(name string) string { return f.join(resultFolder(name)) }

func holdsBatch(entries []fs.DirEntry) bool {
	has := func(name string) bool {
		return slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == name })
	}
	return has(stateFolder) && has(planFile)
}

var errNewerFormat = errors.New("upgrade apefit, or use another output folder")

func (f folder) readPlan() (plan, error) {
	path := f.join(planFile)
	data, err := os.ReadFile(path)
	if err != nil {
		return plan{}, err
	}
	// The version is read on its own, since a newer format may have changed the type of any other key.
	var header struct{ Format int }
	if json.Unmarshal(data, &header) == nil && header.Format > Format {
		return plan{}, fmt.Errorf("%s has format %d, and this apefit knows up to format %d; %w", path, header.Format, Format, errNewerFormat)
	}
	var p plan
	if json.Unmarshal(data, &p) != nil || p.Format < 1 || p.Shards < 1 || p.Shards > mostShards {
		return plan{}, fmt.Errorf("%s is damaged; run `apefit batch` again", path)
	}
	return p, nil
}

func pathsIn(dir string, names []string) (paths []string) {
	for _, name := range names {
		paths = append(paths, filepath.Join(dir, name))
	}
	return paths
}

// begin makes p the folder's plan, and marks the shard as unfinished.
func (f folder) begin(p plan, shard Shard) error {
	if current, _ := f.readPlan(); current.encoded() != p.encoded() {
		if err := writeJSON(f.join(planFile), p); err != nil {
			// Shards that start together clear away each other's temporaries, but only once the plan is in place.
			if placed, _ := f.readPlan(); placed.encoded() != p.encoded() {
				return err
			}
		}
		f.forgetOtherSplits(p.Shards)
	}
	return atomicdir.Remove(f.shardPath(shard))
}

// forgetOtherSplits removes the records of runs with another number of shards, lest a later merge take them for fresh.
func (f folder) forgetOtherSplits(shards int) {
	entries, _ := os.ReadDir(f.join(stateFolder))
	for _, entry := range entries {
		var s Shard
		if _, err := fmt.Sscanf(entry.Name(), shardFile, &s.Index, &s.Count); err == nil && s.Count != shards {
			_ = os.Remove(f.shardPath(s)) // another shard may have been first
		}
	}
}

func (f folder) shardPath(s Shard) string {
	return f.join(stateFolder, fmt.Sprintf(shardFile, s.Index, s.Count))
}

func (f folder) writeShard(s Shard, record shardRecord) error {
	return writeJSON(f.shardPath(s), record)
}

func writeJSON(path string, document any) error {
	files, err := atomicdir.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer files.Abort()
	name := filepath.Base(path)
	if err := files.Write(name, func(w io.Writer) error { return json.NewEncoder(w).Encode(document) }); err != nil {
		return err
	}
	return files.Commit(name)
}

func readJSON(path string, document any) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(data, document)
}

func validText(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }
