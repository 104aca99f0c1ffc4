// Package report turns what the stages found into the documents and charts of package output, and has them written.
package report

import (
	"apefit/internal/dataset"
	"apefit/output"
)

// files is what every kind of run says about itself, and its folder.
type files struct {
	output.Metadata
	folder *output.Folder // nil if no files are wanted
}

func newFiles(data *dataset.Dataset, unknowns []float64, version, dir string) (f *files, err error) {
	f = &files{Metadata: output.Metadata{Version: version, Spec: data.Spec.Resolved(unknowns[data.Parameters:]), Parameters: names(data)}}
	for _, l := range data.Logs {
		f.Inputs = append(f.Inputs, output.Input{Name: l.Name(), SHA256: l.SHA256})
	}
	if dir != "" {
		f.folder, err = output.Create(dir, f.Metadata)
	}
	return f, err
}

// Abort removes what was written, unless Finish has succeeded.
func (f *files) Abort() {
	if f.folder != nil {
		f.folder.Abort()
	}
}

func names(data *dataset.Dataset) []string {
	var names []string
	for _, p := range data.Unknowns[:data.Parameters] {
		names = append(names, p.Name)
	}
	return names
}

func spans(located []dataset.Span) []output.Span {
	var all []output.Span
	for _, s := range located {
		all = append(all, output.Span(s))
	}
	return all
}
