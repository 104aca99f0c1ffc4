// Package tabletest opens Parquet files in tests, with a reader that shares no code with the writer.
package tabletest

import (
	"testing"

	"github.com/xitongsys/parquet-go-source/local"
	"github.com/xitongsys/parquet-go/reader"
)

// File is the content of a Parquet file.
type File struct {
	Names []string
	// Columns holds each column's values by name, with nil for null.
	Columns  map[string][]any
	Metadata map[string]string
	Groups   int
	// Ranges holds, by name, the encoded least and greatest value of each row group that states them.
	Ranges map[string][][2][]byte
}

// Read reads a whole file, or ends the test.
func Read(t testing.TB, path string) File {
	t.Helper()
	source, err := local.NewLocalFileReader(path)
	if err != nil {
		t.Fatal(err)
	}
	defer source.Close()
	r, err := reader.NewParquetColumnReader(source, 1)
	if err != nil {
		t.Fatalf("%s: %v", path, err)
	}
	defer r.ReadStop()
	file := File{Columns: map[string][]any{}, Metadata: map[string]string{}, Groups: len(r.Footer.RowGroups)}
	for _, pair := range r.Footer.KeyValueMetadata {
		file.Metadata[pair.Key] = pair.GetValue()
	}
	file.Ranges = map[string][][2][]byte{}
	for _, group := range r.Footer.RowGroups {
		for i, chunk := range group.Columns {
			if name, s := r.SchemaHandler.Infos[i+1].ExName, chunk.MetaData.Statistics; s != nil {
				file.Ranges[name] = append(file.Ranges[name], [2][]byte{s.MinValue, s.MaxValue})
			}
		}
	}
	for i, info := range r.SchemaHandler.Infos[1:] {
		file.Names = append(file.Names, info.ExName)
		if r.GetNumRows() == 0 {
			continue
		}
		values, _, _, err := r.ReadColumnByIndex(int64(i), r.GetNumRows())
		if err != nil || int64(len(values)) != r.GetNumRows() {
			t.Fatalf("%s: %d of %d values in %s: %v", path, len(values), r.GetNumRows(), info.ExName, err)
		}
		file.Columns[info.ExName] = values
	}
	return file
}

// Row returns the values of row i, in the order of the columns.
func (f File) Row(i int) []any {
	row := make([]any, len(f.Names))
	for k, name := range f.Names {
		row[k] = f.Columns[name][i]
	}
	return row
}
