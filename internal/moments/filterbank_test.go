package moments_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/moments"
	"apefit/internal/moments/momentstest"
)

func white(rng *rand.Rand, rows int) []float64 {
	return momentstest.Column(rows, func(int) float64 { return rng.NormFloat64() })
}

func expectClose(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if !(math.Abs(got-want) <= share*math.Abs(want)) {
		t.Errorf("%s is %.12g, want %.12g", what, got, want)
	}
}

func TestBandsAgainstPlainFiltering(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	x, y := white(rng, 5000), white(rng, 5000)
	for i, band := range momentstest.Bands(x, y)[:6] {
		lag := map[bool]int{true: 4, false: 3}[i < 2]
		var gram, lagged, change float64
		for k := range x {
			gram += x[k] * y[k]
			if k < lag {
				lagged += x[k] * y[k]
			} else {
				lagged += x[k-lag] * y[k]
			}
			if k > 0 {
				change += (x[k] - x[k-1]) * (x[k] - x[k-1])
			}
		}
		s := moments.Total(band.Blocks)
		expectClose(t, "the number of rows", s.Rows, float64(len(x)), 0)
		expectClose(t, "Σxy", s.Gram[1], gram, 1e-9)
		expectClose(t, "the lagged sum", s.Lagged[1], lagged, 1e-9)
		expectClose(t, "Σ(Δx)²", s.Change[0], change, 1e-9)
		x, y = halved(x), halved(y)
	}
}

func halved(x []float64) (out []float64) {
	for k := 3; k < len(x); k += 2 {
		out = append(out, (x[k-3]+3*x[k-2]+3*x[k-1]+x[k])/8)
	}
	return out
}

func TestRoughnessOfWhiteNoiseIsItsEnergy(t *testing.T) {
	x := white(rand.New(rand.NewPCG(1, 2)), 1<<17)
	for _, band := range momentstest.Bands(x, x)[2:6] {
		s := moments.Total(band.Blocks)
		expectClose(t, "the roughness", s.Roughness(0), s.Energy(0), 0.35)
	}
}

func TestEquationHoldsInEveryBandOnJitteredRows(t *testing.T) {
	const rows = 3000
	rng := rand.New(rand.NewPCG(1, 3))
	a, b := white(rng, rows), white(rng, rows)
	y := momentstest.Column(rows, func(k int) float64 { return 2*a[k] - 3*b[k] })
	spans, now := momentstest.Column(rows, func(int) float64 { return 0.6 + 0.8*rng.Float64() }), 0.0
	centres := momentstest.Column(rows, func(k int) float64 { now += spans[k]; return now - spans[k]/2 })
	bank := moments.NewFilterBank(3, 1, 1<<12, 0)
	bank.SetStep(1)
	bank.Add(centres, spans, [][]float64{a, b, y})
	bank.Break()
	for _, band := range bank.Bands[:8] {
		fit := moments.Total(band.Blocks).LeastSquares([]int{0, 1})
		expectClose(t, "a's coefficient", fit.Theta[0], 2, 1e-10)
		expectClose(t, "b's coefficient", fit.Theta[1], -3, 1e-10)
		if len(band.Blocks) > 32 {
			t.Errorf("%d blocks, beyond the budget", len(band.Blocks))
		}
	}
}

func TestLeastSquaresAgainstQR(t *testing.T) {
	const rows = 200
	rng := rand.New(rand.NewPCG(1, 4))
	a, b := white(rng, rows), white(rng, rows)
	y := momentstest.Column(rows, func(k int) float64 { return 2*a[k] - b[k] + rng.NormFloat64() })
	solve := func(columns ...[]float64) (theta mat.VecDense, rss float64) {
		phi := mat.NewDense(rows, len(columns), nil)
		for j, column := range columns {
			phi.SetCol(j, column)
		}
		if err := theta.SolveVec(phi, mat.NewVecDense(rows, y)); err != nil {
			t.Fatal(err)
		}
		var residual mat.VecDense
		residual.MulVec(phi, &theta)
		residual.SubVec(&residual, mat.NewVecDense(rows, y))
		return theta, mat.Dot(&residual, &residual)
	}
	theta, rss := solve(a, b)
	_, withoutA := solve(b)
	fit := moments.Total(momentstest.Bands(a, b, y)[0].Blocks).LeastSquares([]int{0, 1})
	expectClose(t, "θ", fit.Theta[0], theta.AtVec(0), 1e-12)
	expectClose(t, "the RSS", fit.RSS, rss, 1e-12)
	expectClose(t, "the effect", fit.Effect(0), withoutA/rss-1, 1e-10)
}
