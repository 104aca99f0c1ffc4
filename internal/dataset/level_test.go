package dataset

import (
	"math"
	"slices"
	"testing"
)

func sampled(rows int, f func(t float64) float64) (values []float64) {
	for k := range rows {
		values = append(values, f(float64(k)/100))
	}
	return values
}

func TestTrims(t *testing.T) {
	for _, c := range []struct {
		name string
		f    func(t float64) float64
		want float64
	}{
		{"a step from rest", func(t float64) float64 { return 0.4 + min(math.Floor(t), 1) }, 0.4},
		{"motion about a level", func(t float64) float64 { return 5 + math.Cos(2*math.Pi*t) }, 5},
		{"motion about 0 that ends within a period", func(t float64) float64 { return math.Sin(1 + t) }, 0},
		{"a ramp from 0", func(t float64) float64 { return t }, 0},
	} {
		if got := findTrims([][]float64{sampled(1000, c.f)}, []float64{0})[0]; math.Abs(got-c.want) > 1e-9 {
			t.Errorf("%s: the trim is %g, want %g", c.name, got, c.want)
		}
	}
}

func TestOnlyATrueDerivativeIsFound(t *testing.T) {
	s := stretch{t: sampled(1000, func(t float64) float64 { return t })}
	for _, f := range []func(float64) float64{math.Sin, func(t float64) float64 { return 1.5 * math.Cos(t) }, math.Cos} {
		s.columns = append(s.columns, sampled(1000, f))
	}
	if got := findDerivatives([]stretch{s}, []int{0, 1, 2}); !slices.Equal(got, []int{2, -1, -1}) {
		t.Errorf("the derivatives of sin, 1.5·cos and cos are columns %v", got)
	}
}
