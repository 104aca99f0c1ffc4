package output

import (
	"io"

	"apefit/internal/atomicdir"
)

const (
	trajectoryFile = "trajectory.parquet"
	windowsFile    = "windows.parquet"
	parametersFile = "parameters.parquet"
	reportFile     = "report.html"
	resultFile     = "result.json"
	suggestedFile  = "suggested.yaml"

	comparisonTable = "comparison.parquet"
	comparisonPage  = "comparison.html"
	comparisonFile  = "comparison.json"

	validationPage = "validation.html"
	validationFile = "validation.json"
)

// Metadata goes, with Format, into the key-value metadata of every Parquet file.
type Metadata struct {
	Version, Spec string
	Inputs        []Input
	// Parameters names the entries of Θ, in order.
	Parameters []string
}

// Folder is the output of one run. Its Write methods may be called concurrently, each from one goroutine.
// They must have returned before it is committed or aborted.
type Folder struct {
	area *atomicdir.Dir
	meta Metadata

	windows                *stream
	trajectory, comparison *stream // nil until their first rows
}

// Create starts a run in dir, which it makes if need be. Nothing that is there is touched before the commit.
func Create(dir string, meta Metadata) (*Folder, error) {
	area, err := atomicdir.Open(dir)
	if err != nil {
		return nil, err
	}
	// Starting a file now reveals an unwritable folder before the work is done.
	folder := &Folder{area: area, meta: meta}
	if folder.windows, err = folder.newStream(windowsFile, windowColumns); err != nil {
		area.Abort()
		return nil, err
	}
	return folder, nil
}

// Commit finishes a fit or a check: it writes parameters.parquet and result.json, and replaces every file of an earlier
// one. If it fails it aborts the run.
func (f *Folder) Commit(result *Result) error {
	defer f.Abort()
	if err := f.writeParameters(result.Parameters); err != nil {
		return err
	}
	for _, s := range []*stream{f.trajectory, f.windows} {
		if err := s.close(); err != nil {
			return err
		}
	}
	if err := f.writeSuggested(result.Suggestions); err != nil {
		return err
	}
	if err := f.writeJSON(resultFile, result); err != nil {
		return err
	}
	return f.area.Commit(trajectoryFile, windowsFile, parametersFile, frequencyFile, suggestedFile, reportFile, resultFile)
}

// Abort removes what was written, and the folder if Create made it. It does nothing after a commit.
func (f *Folder) Abort() { f.area.Abort() }

func (f *Folder) writeJSON(name string, document any) error {
	return f.area.Write(name, func(w io.Writer) error { return WriteJSON(w, document) })
}
