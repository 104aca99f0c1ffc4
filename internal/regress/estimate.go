// Package regress finds the equation-error estimate that a whole log supports: which parameters it identifies, their
// values and their errors. It works on the bands that package screen returns. Each rule has a file of its own:
//
//	evidence.go     which sensors are seen to carry a signal
//	noise.go        the bound on the noise in ΣΦᵀΦ
//	feedback.go     the fit that a digital controller fakes
//	verdict.go      which columns are excited
//	instrument.go   the instrumental-variable estimate
//	sandwich.go     its covariance
//	consistency.go  whether parts of the data disagree
//	combine.go      from the equations' coefficients to the parameters
package regress

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/moments"
	"apefit/internal/screen"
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

// Result is the estimate. Theta is complete, but only what Determines accepts is supported by the log.
type Result struct {
	Theta         []float64
	Covariance    *mat.SymDense
	Identified    []bool
	Fits          []*Fit // one for each equation; nil where it has no parameters or too few rows
	Disagreements []Disagreement

	determined *mat.Dense
	scales     []float64
	freedom    []float64
}

// Analyse estimates the given number of parameters from the equations.
func Analyse(parameters int, given []Equation, options Options) *Result {
	r := &Result{
		Theta: make([]float64, parameters), Identified: make([]bool, parameters),
		Covariance: mat.NewSymDense(parameters, nil), Fits: make([]*Fit, len(given)),
	}
	equations := solveEach(given, options)
	r.combine(equations)
	r.Disagreements = disagreements(equations)
	for _, e := range equations {
		r.Fits[e.index] = e.fit(r.Theta)
	}
	return r
}

// equation is an Equation under analysis.
type equation struct {
	model.Equation
	index    int
	screened screen.Equation
	bands    []*screen.Band

	signalBand int  // the coarsest band in which some column is still smooth
	responds   bool // something in it stands above the noise

	verdict excite.Verdict
	judged  *screen.Band  // the band that gave the verdict
	noise   *mat.SymDense // in that band

	chosen *screen.Band // the best band for the excited columns
	part   *part        // their estimate
}

// solveEach screens, judges and solves each equation that has enough rows.
func solveEach(given []Equation, options Options) []*equation {
	var equations []*equation
	for i, g := range given {
		if e := newEquation(i, g, options); len(e.bands) > 0 {
			equations = append(equations, e)
		}
	}
	ev := gatherEvidence(equations)
	for _, e := range equations {
		ev.judge(e)
		e.chosen = screen.Best(e.bands, e.verdict.Excited)
		e.part = e.instrumented(e.instrumentBlocks(), e.verdict.Excited)
	}
	return equations
}

func newEquation(index int, given Equation, options Options) *equation {
	e := &equation{Equation: given.Equation, index: index, screened: screen.Equation{Bands: given.Bands}}
	for c := range e.Terms {
		e.screened.Terms = append(e.screened.Terms, screen.Term{Constant: e.constant(c), Exogenous: e.exogenous(c)})
	}
	e.bands = e.screened.Screen(screen.Options{Rests: options.Gate, Outliers: options.Outliers, Concurrent: options.Concurrent})
	return e
}

// constant reports whether a term uses no sensor.
func (e *equation) constant(term int) bool { return len(e.Terms[term].Sources) == 0 }

// exogenous reports whether a term uses a sensor that Y does not.
func (e *equation) exogenous(term int) bool {
	return slices.ContainsFunc(e.Terms[term].Sources, func(s string) bool { return !slices.Contains(e.Known.Sources, s) })
}
