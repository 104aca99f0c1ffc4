// Package datasettest loads simulated logs for the tests of the later stages.
package datasettest

import (
	"path/filepath"
	"testing"

	"apefit/internal/dataset"
	"apefit/internal/plant"
	"apefit/model"
)

// Load returns the logs under a spec, which is given as text.
func Load(t testing.TB, spec string, logs ...*plant.Log) *dataset.Dataset {
	t.Helper()
	parsed, err := model.Parse("spec.yaml", []byte(spec))
	if err != nil {
		t.Fatal(err)
	}
	var paths []string
	for _, log := range logs {
		paths = append(paths, filepath.Join(t.TempDir(), "log.parquet"))
		if err := log.WriteParquet(paths[len(paths)-1]); err != nil {
			t.Fatal(err)
		}
	}
	data, err := dataset.Load(t.Context(), parsed, paths, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(data.Close)
	return data
}
