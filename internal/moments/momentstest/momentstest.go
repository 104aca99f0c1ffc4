// Package momentstest makes block moments from plain columns, for the tests of the rules that work on them.
package momentstest

import (
	"slices"

	"apefit/internal/moments"
)

// Bands reduces one segment of rows that are a second apart, starting at 0. The last column is Y.
func Bands(columns ...[]float64) []*moments.Band {
	rows := len(columns[0])
	centres := make([]float64, rows)
	for k := range centres {
		centres[k] = float64(k)
	}
	bank := moments.NewFilterBank(len(columns), 1, 1<<20, rows)
	bank.SetStep(1)
	bank.Add(centres, slices.Repeat([]float64{1}, rows), columns)
	bank.Break()
	return bank.Bands
}

// Column returns f(0), f(1), …, f(rows − 1).
func Column(rows int, f func(k int) float64) []float64 {
	column := make([]float64, rows)
	for k := range column {
		column[k] = f(k)
	}
	return column
}
