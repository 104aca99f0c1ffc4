package output

import (
	"fmt"
	"math"
	"slices"
	"testing"
)

// sampled returns n samples of a sine, dt apart.
func sampled(from, dt float64, n int) (t, v []float64) {
	for i := range n {
		t, v = append(t, from+dt*float64(i)), append(v, math.Sin(0.01*float64(i)))
	}
	return t, v
}

func breaks(s *Series) (times []float64) {
	t, v := s.points()
	for i := range t {
		if math.IsNaN(v[i]) {
			times = append(times, math.Round(t[i]))
		}
	}
	return times
}

func TestShortSeriesKeepsEverySample(t *testing.T) {
	times, values := sampled(0, 0.01, seriesSamples)
	s := NewSeries("y", 0, 40)
	s.Add(times, values)
	if x, y := s.points(); !slices.Equal(x, times) || !slices.Equal(y, values) {
		t.Errorf("kept %d of %d samples", len(x), len(times))
	}
}

func TestLongSeriesKeepsPeaksWhateverTheBatches(t *testing.T) {
	times, values := sampled(1.7e9, 0.001, 200_000)
	values[123_456], values[123_457] = 50, -60
	thinned := func(batch int) (x, y []float64) {
		s := NewSeries("y", times[0], times[len(times)-1])
		for from := 0; from < len(times); from += batch {
			to := min(from+batch, len(times))
			s.Add(times[from:to], values[from:to])
		}
		return s.points()
	}
	x, y := thinned(len(times))
	peak := slices.Index(y, 50)
	if len(x) > 2*seriesBuckets || !slices.IsSorted(x) || peak < 0 || x[peak] != times[123_456] || y[peak+1] != -60 {
		t.Fatalf("%d points, with the peak at %d", len(x), peak)
	}
	for _, batch := range []int{1, 999} {
		if otherX, otherY := thinned(batch); !slices.Equal(otherX, x) || !slices.Equal(otherY, y) {
			t.Errorf("batches of %d give other points", batch)
		}
	}
}

func TestSeriesBreaks(t *testing.T) {
	for _, rate := range []int{10, 1000} {
		t.Run(fmt.Sprint(rate, "Hz"), func(t *testing.T) {
			s := NewSeries("y", 0, 100)
			times, values := sampled(0, 1/float64(rate), 40*rate)
			values[10*rate], values[20*rate] = math.NaN(), math.Inf(1)
			s.Add(times, values)
			s.Add(sampled(60, 1, 40)) // a slower log is no row of gaps
			if got, want := breaks(s), []float64{10, 20, 50}; !slices.Equal(got, want) {
				t.Errorf("breaks at %v, want %v", got, want)
			}
		})
	}
}

func TestSeriesWithAWrongRangeKeepsItsExtremes(t *testing.T) {
	for _, span := range [][2]float64{{5, 5}, {9, 1}, {math.NaN(), math.Inf(1)}, {100, 200}} {
		s := NewSeries("y", span[0], span[1])
		times, values := sampled(0, 0.001, 10_000)
		s.Add(times, values)
		if _, y := s.points(); !slices.Contains(y, slices.Max(values)) || !slices.Contains(y, slices.Min(values)) {
			t.Errorf("the range %v gives %v", span, y)
		}
	}
}

func BenchmarkSeriesAdd(b *testing.B) {
	times, values := sampled(0, 0.001, 1_000_000)
	for b.Loop() {
		NewSeries("y", 0, 1000).Add(times, values)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(times)), "ns/sample")
}
