package spool

import (
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"apefit/internal/pagecache"
)

func TestSeriesReadLikeSlices(t *testing.T) {
	for _, budget := range []int{0, 3 * 8 * blockValues, 1 << 30} {
		rng := rand.New(rand.NewPCG(1, uint64(budget)))
		store := New(budget, pagecache.ReadBack)
		defer store.Close()
		series, want := []*Series{store.NewSeries(), store.NewSeries()}, make([][]float64, 2)
		for range 40 {
			i, values := rng.IntN(2), make([]float64, rng.IntN(2*blockValues))
			for k := range values {
				values[k] = rng.NormFloat64()
			}
			if err := series[i].Append(values); err != nil {
				t.Fatal(err)
			}
			want[i] = append(want[i], values...)
			from := rng.IntN(len(want[i]))
			got := make([]float64, rng.IntN(len(want[i])-from+1))
			if err := series[i].Read(got, from); err != nil || series[i].Len() != len(want[i]) || !slices.Equal(got, want[i][from:from+len(got)]) {
				t.Fatalf("with a budget of %d, %d values from %d on differ: %v", budget, len(got), from, err)
			}
		}
	}
}

func TestMissingScratchFolderNamesTheCure(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("TMPDIR is for Unix")
	}
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
	err := New(0, pagecache.ReadBack).NewSeries().Append(make([]float64, blockValues))
	if err == nil || !strings.Contains(err.Error(), "set TMPDIR") {
		t.Errorf("got %v", err)
	}
}
