package nbe

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestFilterFollowsTheStepResponseOnUnevenSteps(t *testing.T) {
	rng, f, now := rand.New(rand.NewPCG(1, 1)), NewFilter(0.3, 1, 1), 0.0
	for range 50 {
		h, row := logUniform(rng, 1e-5, 0.5), []float64{2}
		now += h
		if f.Step(h, row); math.Abs(row[0]-2*(1-math.Exp(-now/0.3))) > 1e-12 {
			t.Fatalf("at %g s the output is %g", now, row[0])
		}
	}
}

func TestApplyEqualsStep(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for order := 1; order <= 3; order++ {
		steps, column := make([]float64, 100), make([]float64, 100)
		for k := range steps {
			steps[k], column[k] = float64(rng.IntN(8))*0.01, rng.NormFloat64()
		}
		single, bulk, filtered := NewFilter(0.05, order, 1), NewFilter(0.05, order, 1), slices.Clone(column)
		bulk.Apply(steps[:30], [][]float64{filtered[:30]})
		bulk.Apply(steps[30:], [][]float64{filtered[30:]})
		for k, h := range steps {
			if single.Step(h, column[k:k+1]); math.Abs(column[k]-filtered[k]) > 1e-14 {
				t.Fatalf("order %d, row %d: %g by Step and %g by Apply", order, k, column[k], filtered[k])
			}
		}
	}
}
