package apefit

import (
	"os"
	"path/filepath"
	"testing"
)

func TestOneOfSeveralSensors(t *testing.T) {
	t.Parallel()
	for log, want := range map[string][]float64{
		"instance-column/log.csv": {2, 6}, "instance-column/offset.csv": {2, 6}, "instance-zero/log.bin": {2, 3},
	} {
		path := filepath.Join("testdata", "cases", log)
		spec, err := os.ReadFile(filepath.Join(filepath.Dir(path), "spec.yaml"))
		if err != nil {
			t.Fatal(err)
		}
		expectGood(t, fitFiles(t, string(spec), Options{}, path), want, 0.002)
	}
}
