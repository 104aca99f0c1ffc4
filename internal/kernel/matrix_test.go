package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func random(rng *rand.Rand, n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = rng.NormFloat64()
	}
	return values
}

func TestMatrixKernelsEqualThePlainOnesAndGonum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for rows := 1; rows <= 64; rows++ {
		width := (rows + Lanes - 1) / Lanes * Lanes
		a, v, tuned, plain := random(rng, rows*width), random(rng, width), random(rng, width), random(rng, width)
		matrix, x := mat.NewDense(rows, width, slices.Clone(a)), mat.NewVecDense(rows, v[:rows])
		var product mat.VecDense
		product.MulVec(matrix.T(), x)
		MulVec(tuned, a, v[:rows])
		mulVecPlain(plain, a, v[:rows])
		if !slices.Equal(tuned, plain) || !floats.EqualApprox(plain, product.RawVector().Data, 1e-12) {
			t.Fatalf("MulVec differs at %d rows", rows)
		}
		plain = slices.Clone(a)
		RankOne(a, 0.9, 0.3, v, rows)
		rankOnePlain(plain, 0.9, 0.3, v, rows)
		matrix.Scale(0.9, matrix)
		matrix.RankOne(matrix, 0.3, x, mat.NewVecDense(width, v))
		if !slices.Equal(a, plain) || !floats.EqualApprox(plain, matrix.RawMatrix().Data, 1e-12) {
			t.Fatalf("RankOne differs at %d rows", rows)
		}
	}
}
