package regress

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/numeric"
)

// confidence is the probability with which an interval holds the truth.
const confidence = 0.95

// Information is what the rows say about the coefficients: moving those from their estimate by δ adds ‖Root·δ‖² to the sum
// of squared residuals, each over its variance.
type Information struct {
	Root *mat.Dense // nil if the rows say nothing

	parts      []*part
	whitenings []*mat.Dense // turn a part's score into the error of its rows of Root·Θ
}

// Errors returns those of gain·Root·Θ, whatever the colour of the residuals.
func (i *Information) Errors(gain *mat.Dense) Errors {
	n, _ := gain.Dims()
	var gains []mat.Matrix
	from := 0
	for _, white := range i.whitenings {
		rows, _ := white.Dims()
		own := new(mat.Dense)
		own.Mul(gain.Slice(0, n, from, from+rows), white)
		gains, from = append(gains, own), from+rows
	}
	u := sandwich(i.parts, gains)
	u.widen(i.parts, gains)
	return Errors{u.covariance, u.freedom}
}

// Errors is a covariance matrix, with the degrees of freedom of each variance.
type Errors struct {
	Covariance *mat.SymDense
	freedom    []float64
}

// NoErrors returns those of n values that are known exactly.
func NoErrors(n int) Errors { return Errors{mat.NewSymDense(n, nil), make([]float64, n)} }

// Plus adds an independent error whose covariance is known, and need not be estimated.
func (e Errors) Plus(known mat.Symmetric) Errors {
	const plenty = 1e4 // degrees of freedom
	sum := NoErrors(len(e.freedom))
	sum.Covariance.AddSym(e.Covariance, known)
	for j, freedom := range e.freedom {
		sum.freedom[j] = plenty
		if share := e.Covariance.At(j, j) / sum.Covariance.At(j, j); share > 0 { // by Satterthwaite's formula
			sum.freedom[j] = min(freedom/share/share, plenty)
		}
	}
	return sum
}

// Times returns the errors with their covariance multiplied by a factor.
func (e Errors) Times(factor float64) Errors {
	var scaled mat.SymDense
	scaled.ScaleSym(factor, e.Covariance)
	return Errors{&scaled, e.freedom}
}

// Of returns the standard error of a function with the given gradient, and the half-width of its 95% interval.
func (e Errors) Of(gradient []float64) (stdError, halfWidth float64) {
	g := mat.NewVecDense(len(gradient), gradient)
	stdError = math.Sqrt(max(mat.Inner(g, e.Covariance, g), 0))
	var total, freedom float64
	for j, x := range gradient {
		share := x * x * e.Covariance.At(j, j)
		total, freedom = total+share, freedom+share*e.freedom[j]
	}
	if !(total > 0) {
		return 0, 0
	}
	return stdError, stdError * numeric.TQuantile(1-confidence, freedom/total)
}
