package estimate

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/regress"
)

// Unknowns is the vector of all that was fitted, the parameters and then the auto values, with its errors. Values is
// complete, but only what Determined accepts is supported by the logs.
type Unknowns struct {
	Values []float64

	linear *regress.Result
	// The auto values' covariance, and the derivative of the whole vector by each of them.
	autos       *mat.SymDense
	sensitivity *mat.Dense
}

// Unit returns the gradient of one unknown.
func (u *Unknowns) Unit(i int) []float64 {
	gradient := make([]float64, len(u.Values))
	gradient[i] = 1
	return gradient
}

// Determined reports whether the logs determine a quantity with the given gradient.
func (u *Unknowns) Determined(gradient []float64) bool {
	return u.linear.Determines(gradient[:len(u.linear.Theta)])
}

// Uncertainty returns a quantity's standard error, and the half-width of its 95% interval.
func (u *Unknowns) Uncertainty(gradient []float64) (stdError, halfWidth float64) {
	const normalQuantile = 1.96
	stdError, halfWidth = u.linear.Error(gradient[:len(u.linear.Theta)])
	fromAutos := math.Sqrt(max(u.throughAutos(gradient, gradient), 0))
	return math.Hypot(stdError, fromAutos), math.Hypot(halfWidth, normalQuantile*fromAutos)
}

// Correlation returns that between the estimates of two parameters.
func (u *Unknowns) Correlation(i, j int) float64 {
	covariance := func(i, j int) float64 { return u.linear.Covariance.At(i, j) + u.throughAutos(u.Unit(i), u.Unit(j)) }
	return min(max(covariance(max(i, j), min(i, j))/math.Sqrt(covariance(i, i)*covariance(j, j)), -1), 1)
}

// throughAutos returns what the auto values' errors add to the covariance of two quantities.
func (u *Unknowns) throughAutos(a, b []float64) float64 {
	if u.autos == nil {
		return 0
	}
	var x, y mat.VecDense
	x.MulVec(u.sensitivity.T(), mat.NewVecDense(len(a), a))
	y.MulVec(u.sensitivity.T(), mat.NewVecDense(len(b), b))
	return mat.Inner(&x, u.autos, &y)
}
