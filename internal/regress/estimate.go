// Package regress finds the equation-error estimate that a whole log supports: which parameters it identifies, their
// values and their errors. It works on the bands that package screen returns. Each rule has a file of its own:
//
//	canonical.go    the one form in which an equation is judged, however it was written
//	convert.go      the way back to the terms as given
//	evidence.go     which sensors are seen to carry a signal
//	noise.go        the bound on the noise in ΣΦᵀΦ
//	feedback.go     the fit that a digital controller fakes
//	static.go       the controller's law that an equation with no effective derivative may fit
//	pole.go         the error of the quadrature in a fast plant
//	verdict.go      which columns are excited
//	instrument.go   the instrumental-variable estimate
//	sandwich.go     its covariance
//	consistency.go  whether parts of the data disagree
//	information.go  what the rows say about the coefficients, and their errors
//	linearised.go   the same for the sensitivities of output error
//	lowfrequency.go their errors under a disturbance that is slow beside the record
//	combine.go      from the equations' coefficients to the parameters
package regress

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/moments"
	"apefit/internal/nls"
	"apefit/model"
)

// Equation is one equation with its data.
type Equation struct {
	model.Equation
	Bands []*moments.Band // nil for an equation without parameters
}

// Options switch the screening of the data.
type Options struct {
	Gate       bool // set aside the stretches at rest
	Outliers   bool // set aside the stretches that contradict the others
	Concurrent bool // screen the bands side by side, with the same result
}

// Result is the estimate. Theta is complete, but only the functions of it in Determined are supported by the log.
type Result struct {
	Theta      []float64
	Errors     Errors
	Determined nls.Space
	// Slack is the share to which the combinations in Determined are themselves known.
	Slack         float64
	Identified    []bool
	Fits          []*Fit // one for each equation; nil where it has no parameters or too few rows
	Disagreements []Disagreement
	Information

	equations []*equation
}

func newResult(coefficients, equations int) *Result {
	return &Result{Theta: make([]float64, coefficients), Identified: make([]bool, coefficients), Errors: NoErrors(coefficients), Fits: make([]*Fit, equations)}
}

// Analyse estimates the given number of parameters from the equations.
func Analyse(parameters int, given []Equation, options Options) *Result {
	r := newResult(parameters, len(given))
	r.equations = solveEach(given, options)
	r.combine(r.equations)
	r.Disagreements = disagreements(r.equations)
	for _, e := range r.equations {
		r.Fits[e.index] = e.fit(r.Theta)
	}
	return r
}

// At returns the result with its fits described at other parameters, such as those that a model's form allows.
func (r *Result) At(theta []float64) *Result {
	moved := *r
	moved.Theta, moved.Fits = theta, slices.Clone(r.Fits)
	for _, e := range r.equations {
		moved.Fits[e.index] = e.fit(theta)
		moved.Fits[e.index].Resting = r.Fits[e.index].Resting
	}
	return &moved
}

// equation is an Equation with what its rows determine. With g the coefficients of its terms as they were given, that is
//
//	combinations·g = values + part.Inverse·score
//
// so the information about combinations·g is part's Gram matrix over its variance. The part itself is in canonical form:
// its Theta are not the g.
type equation struct {
	model.Equation
	index int
	form  *regression

	verdict      excite.Verdict // on the terms as given
	combined     []float64      // by excited term: its coefficient, plus those of the terms that its relations tie to it
	tied         *mat.Dense     // those sums: combined = tied·g
	combinations *mat.Dense     // a row for each excited term, and a column for each term; nil if none is excited
	values       []float64
	part         *part
	fedBack      bool      // a controller's reaction to its sensor would fake a fit
	solved       canonical // the form that part is in
}

// solveEach screens, judges and solves each equation that has enough rows. It does so in canonical form where the log allows.
func solveEach(given []Equation, options Options) []*equation {
	var equations []*equation
	for i, g := range given {
		if form := newRegression(g, derivativeTerm(g.Equation), options); len(form.bands) > 0 {
			equations = append(equations, &equation{Equation: g.Equation, index: i, form: form})
		}
	}
	for again := true; again; {
		var forms []*regression
		for _, e := range equations {
			forms = append(forms, e.form)
		}
		ev := gatherEvidence(forms)
		again = false
		for _, e := range equations {
			e.form.solve(ev)
			if !e.convert() {
				e.form, again = newRegression(given[e.index], len(e.Terms), options), true
			}
		}
	}
	return equations
}
