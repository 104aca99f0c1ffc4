package nbe

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestFilterFollowsTheStepResponseOnUnevenSteps(t *testing.T) {
	rng, f, now := rand.New(rand.NewPCG(1, 1)), NewFilter(0.3, 1, 1), 0.0
	for range 50 {
		h, row := logUniform(rng, 1e-5, 0.5), []float64{2}
		now += h
		f.Step(h, row)
		if math.Abs(row[0]-2*(1-math.Exp(-now/0.3))) > 1e-12 {
			t.Fatalf("at %g s the output is %g", now, row[0])
		}
	}
}

func TestApplyEqualsStep(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for order := 1; order <= 3; order++ {
		steps, columns, rows := make([]float64, 100), make([][]float64, 6), make([][]float64, 100)
		for k := range steps {
			steps[k] = 0.02
			if k >= 30 {
				steps[k] = float64(rng.IntN(8)) * 0.01
			}
			for c := range columns {
				rows[k] = append(rows[k], rng.NormFloat64())
				if c == 1 && k < 30 || c == 3 && k >= 30 { // one column starts late, and one is left to decay
					rows[k][c] = 0
				}
				columns[c] = append(columns[c], rows[k][c])
			}
		}
		single, bulk := NewFilter(0.05, order, 6), NewFilter(0.05, order, 6)
		var later [][]float64
		for _, column := range columns {
			later = append(later, column[30:])
		}
		bulk.Apply(steps[:30], columns)
		bulk.Apply(steps[30:], later)
		for k, h := range steps {
			single.Step(h, rows[k])
			for c, x := range rows[k] {
				if math.Abs(x-columns[c][k]) > 1e-14 {
					t.Fatalf("order %d, row %d: %g by Step and %g by Apply", order, k, x, columns[c][k])
				}
			}
		}
	}
}
