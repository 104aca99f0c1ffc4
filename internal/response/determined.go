package response

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/simulate"
)

// determined reports, by pair, whether the logs determine the model's response. They may, though they leave parameters
// open: a trim has no part in it, and a·b may be known without a and b. It is tested at one s that is special to no plant.
// A last entry stands for the poles, which a model without inputs has too.
func (r *Result) determined(data *dataset.Dataset, found *estimate.Estimate, means []float64) []bool {
	known := slices.Repeat([]bool{true}, len(r.Inputs)*len(r.Outputs)+1)
	if found.Complete() {
		return known
	}
	s := cmplx.Rect(1/math.Sqrt(data.Step()*data.Duration()), 1.2)
	probe := func(x []float64) []complex128 {
		plant, _ := simulate.Open(data.Model, data.Logs[0].Vector(x)) // it opened before, and the values play no part in that
		t, err := plant.Linearise(means)
		if err != nil {
			return slices.Repeat([]complex128{cmplx.NaN()}, len(known))
		}
		for _, integral := range r.Integrals {
			integral.addTo(t)
		}
		var poles complex128
		for _, p := range t.Poles() {
			poles += 1/(s-p) + 1/(s-p)/(s-p)*s
		}
		return append(t.Transfer(s, len(r.Inputs)), poles)
	}
	var points [][]float64
	var slopes [][][]float64
	slopesAt := func(x []float64) [][]float64 {
		i := slices.IndexFunc(points, func(p []float64) bool { return slices.Equal(p, x) })
		if i < 0 {
			i, points, slopes = len(points), append(points, x), append(slopes, gradients(probe, x, len(known)))
		}
		return slopes[i]
	}
	for k := range known {
		known[k] = found.Supports(func(x []float64) []float64 { return slopesAt(x)[k] })
		for i, slope := range slopesAt(found.Values)[k] {
			known[k] = known[k] && (slope == 0 || found.Standings[i] != estimate.Vague)
		}
	}
	return known
}

// gradients returns those of the real parts of so many functions, by central differences.
func gradients(f func(x []float64) []complex128, x []float64, functions int) [][]float64 {
	const share, rounding = 1e-5, 1e-12
	all := make([][]float64, functions)
	for i := range x {
		h, moved := share*cmp.Or(math.Abs(x[i]), 1), slices.Clone(x)
		moved[i] = x[i] + h
		above := f(moved)
		moved[i] = x[i] - h
		for k, below := range f(moved) {
			change := real(above[k] - below)
			if math.Abs(change) < rounding*cmplx.Abs(below) {
				change = 0
			}
			all[k] = append(all[k], change/(2*h))
		}
	}
	return all
}
