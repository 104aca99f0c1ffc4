package numeric

import (
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// Quantile returns the value whose rank is nearest to share·(n − 1), counted from 0. It leaves the values in their order.
func Quantile(values []float64, share float64) float64 {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[int(share*float64(len(sorted)-1)+0.5)]
}

// TQuantile returns the value that the size of Student's t exceeds with the given probability.
func TQuantile(probability, freedom float64) float64 {
	return distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(1 - probability/2)
}

// Indices returns 0, 1, …, n − 1.
func Indices(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}
