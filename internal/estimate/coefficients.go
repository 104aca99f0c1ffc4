package estimate

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// CoefficientsAt returns the regressions' coefficients as a function of the unknowns, with its Jacobian.
func (e *Estimate) CoefficientsAt() func(x []float64) ([]float64, *mat.Dense) {
	if e.form != nil {
		return e.form.function()
	}
	return func(x []float64) ([]float64, *mat.Dense) { // output error's are the steps from the estimate
		return floats.SubTo(make([]float64, len(x)), x, e.Values), e.Jacobian
	}
}
