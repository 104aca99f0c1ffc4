package page

import (
	"math"
	"slices"
	"testing"
)

func TestNumbersForPeople(t *testing.T) {
	for _, c := range [][2]string{
		{Measured(10.0123, 0.02), "10.012"},
		{Measured(1.034e-5, 2e-6), "1.03e−5"},
		{Measured(-2.5, 0), "−2.5000"},
		{Number(999.96, 4), "1000"},
		{Number(1234567, 3), "1.23e6"},
		{Number(math.Inf(1), 3), Missing},
		{Count(1234567, "log"), "1,234,567 logs"},
		{Count(1, "log"), "1 log"},
		{Clip("aΘb", 2), "a…"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestThinningKeepsPeaksAndBreaks(t *testing.T) {
	var line Line
	for i := range 3000 {
		line.X, line.Y = append(line.X, float64(i)), append(line.Y, math.Sin(float64(i)))
	}
	line.Y[700], line.Y[701], line.Y[2000] = 9, -9, math.NaN()
	thin := line.thinned(30)
	if len(thin.X) > 30 || !slices.IsSorted(thin.X) {
		t.Errorf("thinned to %v", thin.X)
	}
	for _, x := range []float64{700, 701, 2000} {
		if !slices.Contains(thin.X, x) {
			t.Errorf("lost the point at %v", x)
		}
	}
}

func TestValuesKeepTheirVariation(t *testing.T) {
	got := string(numbers([]float64{101325.012, math.Inf(-1), 101325.034}))
	if want := "[101325.012,null,101325.034]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEpochTimesCountFromTheStart(t *testing.T) {
	axis := Axis{From: 1.7e9 + 0.25, To: 1.7e9 + 60}.encode()
	if got := float64(axis.ticks(1.7e9+1.001)) * axis.Tick; axis.Origin != 1.7e9 || math.Abs(got-1.001) > 1e-9 {
		t.Errorf("1.001 s after the start is %v after %v", got, axis.Origin)
	}
}
