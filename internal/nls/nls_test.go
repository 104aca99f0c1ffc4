package nls

import (
	"errors"
	"math"
	"testing"

	"apefit/internal/numeric"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// residuals makes a problem of a function that fills m residuals.
func residuals(m int, f func(r, x []float64)) Problem[int] {
	return func(x []float64, _ *Point[int]) (*Point[int], error) {
		r, j := make([]float64, m), mat.NewDense(m, len(x), nil)
		f(r, x)
		fd.Jacobian(j, f, x, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-7})
		p := &Point[int]{Cost: floats.Dot(r, r), Score: make([]float64, len(x)), Information: mat.NewSymDense(len(x), nil), Resolution: 1e-20}
		mat.NewVecDense(len(x), p.Score).MulVec(j.T(), mat.NewVecDense(m, r))
		floats.Scale(-1, p.Score)
		p.Information.SymOuterK(1, j.T())
		return p, nil
	}
}

var (
	open       = Unknown{Min: math.Inf(-1), Max: math.Inf(1)}
	divisor    = Unknown{Min: math.Inf(-1), Max: math.Inf(1), Divisor: true}
	rosenbrock = residuals(2, func(r, x []float64) { r[0], r[1] = 10*(x[1]-x[0]*x[0]), 1-x[0] })
)

func TestKnownMinima(t *testing.T) {
	for name, c := range map[string]struct {
		problem     Problem[int]
		unknowns    []Unknown
		start, want []float64
	}{
		"Rosenbrock's valley": {rosenbrock, []Unknown{open, open}, []float64{-1.2, 1}, []float64{1, 1}},
		"against a bound":     {rosenbrock, []Unknown{{Min: -2, Max: 0.5}, open}, []float64{-1.2, 1}, []float64{0.5, 0.25}},
		"from beyond a bound": {rosenbrock, []Unknown{{Min: 0, Max: 3}, open}, []float64{9, 1}, []float64{1, 1}},
		"one held fixed":      {rosenbrock, []Unknown{{Min: 2, Max: 2}, open}, []float64{0, 0}, []float64{2, 4}},
		"a prior as sure as the data": {residuals(1, func(r, x []float64) { r[0] = 2 * (x[0] - 1) }),
			[]Unknown{{Min: -9, Max: 9, PriorMean: 3, PriorStd: 0.5}}, []float64{0}, []float64{2}},
		"divisors from afar": {residuals(2, func(r, x []float64) { r[0], r[1] = 1/(x[0]*x[1])-0.5, 100/x[1]-0.1 }),
			[]Unknown{divisor, divisor}, []float64{50, 0.5}, []float64{0.002, 1000}},
		"past a region with no value": {residuals(1, func(r, x []float64) { r[0] = math.Log(x[0]) + 3 }), []Unknown{open}, []float64{5}, []float64{math.Exp(-3)}},
	} {
		found, err := Minimize(c.problem, c.unknowns, c.start, 200)
		if err != nil || !found.Converged || !floats.EqualApprox(found.X, c.want, 1e-6) {
			t.Errorf("%s: %v, converged %t, error %v; want %v", name, found.X, found.Converged, err, c.want)
		}
	}
}

func TestFailureIsNotConvergence(t *testing.T) {
	if found, _ := Minimize(rosenbrock, []Unknown{open, open}, []float64{-1.2, 1}, 3); found.Converged {
		t.Errorf("three trials converge at %v", found.X)
	}
	root := residuals(1, func(r, x []float64) { r[0] = math.Sqrt(x[0]) })
	if found, _ := Minimize(root, []Unknown{open}, []float64{-1}, 50); found.Converged {
		t.Errorf("a start with no value converges at %v", found.X)
	}
	stop := errors.New("stop")
	if _, err := Minimize(func([]float64, *Point[int]) (*Point[int], error) { return nil, stop }, []Unknown{open}, []float64{1}, 50); err != stop {
		t.Errorf("the problem's error comes back as %v", err)
	}
}

func TestSpaceOfAProduct(t *testing.T) {
	// The functions a·b and c, at (2, 3, 5), in units that differ widely. Nothing depends on d.
	j := mat.NewDense(3, 4, []float64{3e6, 2e6, 0, 0, 3, 2, 1, 0, 0, 0, 1e-3, 0})
	var gram mat.SymDense
	gram.SymOuterK(1, j.T())
	space := NewSpace(&gram, numeric.UnitScales(&gram), Rounding)
	if space.Rank() != 2 || !space.Contains([]float64{3, 2, 7, 0}) || space.Contains([]float64{1, 0, 0, 0}) || space.Contains([]float64{0, 0, 0, 1}) {
		t.Errorf("the space is spanned by %v", space.Gradients())
	}
	if got := space.Combinations(); len(got) != 1 || !floats.EqualApprox(got[0], []float64{1, 2.0 / 3, 0, 0}, 1e-9) {
		t.Errorf("the combinations are %v", got)
	}
	var again mat.Dense
	again.Product(&gram, space.Inverse(&gram), &gram)
	if !mat.EqualApprox(&again, &gram, 1e-6) {
		t.Errorf("G·G⁺·G is\n%v", mat.Formatted(&again))
	}
}
