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
	for _, held := range []int{0, cheapMemory - 3*8*blockValues, maxMemory} {
		rng := rand.New(rand.NewPCG(1, uint64(held)))
		store := New(pagecache.ReadBack)
		store.held = held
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
				t.Fatalf("with %d bytes held before, %d values from %d on differ: %v", held, len(got), from, err)
			}
		}
	}
}

func TestOnlyALongLogNeedsTheScratchFolder(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("TMPDIR is for Unix")
	}
	t.Setenv("TMPDIR", filepath.Join(t.TempDir(), "missing"))
	series, half := New(pagecache.ReadBack).NewSeries(), make([]float64, maxMemory/8/2+blockValues)
	half[len(half)-1] = 7
	if err := series.Append(half); err != nil {
		t.Fatal(err)
	}
	if err := series.Read(half[:1], len(half)-1); err != nil || half[0] != 7 {
		t.Errorf("the last value is %g, want 7: %v", half[0], err)
	}
	if err := series.Append(half); err == nil || !strings.Contains(err.Error(), "set TMPDIR") {
		t.Errorf("got %v", err)
	}
}
