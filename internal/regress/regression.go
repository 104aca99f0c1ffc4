package regress

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/excite"
	"apefit/internal/screen"
	"apefit/model"
)

// regression is an equation in canonical form, as the rules see it.
type regression struct {
	model.Equation // with the terms in their canonical places
	canonical
	derivative int // the column of the highest derivative; Y's if there is no one such
	screened   screen.Equation
	bands      []*screen.Band

	signalBand int  // the coarsest band in which some column is still smooth
	responds   bool // something in it stands above the noise

	verdict  excite.Verdict
	judged   *screen.Band  // the band that gave the verdict
	noise    *mat.SymDense // in that band
	artefact artefact

	chosen     *screen.Band // the best band for the excited columns
	quadrature float64      // see quadratureError
	part       *part        // their estimate
}

// newRegression screens an equation that is solved for one of its columns: a term, or Y.
func newRegression(given Equation, pivot int, options Options) *regression {
	e := new(regression)
	if len(given.Bands) == 0 {
		return e
	}
	e.Equation, e.canonical, e.screened.Bands = canonicalForm(given, pivot)
	e.derivative = e.place(derivativeTerm(given.Equation))
	for c := range e.Terms {
		e.screened.Terms = append(e.screened.Terms, screen.Term{Constant: e.constant(c), Exogenous: e.exogenous(c)})
	}
	e.bands = e.screened.Screen(screen.Options{Rests: options.Gate, Outliers: options.Outliers, Concurrent: options.Concurrent})
	e.artefact = e.feedbackArtefact()
	return e
}

// solve gives the verdict, and estimates the excited columns.
func (e *regression) solve(ev evidence) {
	ev.judge(e)
	sound := slices.DeleteFunc(slices.Clone(e.bands), func(b *screen.Band) bool { return e.artefact.bands[b.Index] && b != e.judged })
	e.chosen = screen.Best(sound, e.verdict.Excited)
	e.part = e.instrumented(e.instrumentBlocks(), e.verdict.Excited)
	e.quadrature = e.quadratureError()
	e.part.doubt = doubt{e.derivative, e.quadrature + e.feedbackBias()}
}

// constant reports whether a term uses no sensor.
func (e *regression) constant(term int) bool { return len(e.Terms[term].Sources) == 0 }

// varying counts the terms that are not constant.
func (e *regression) varying(columns []int) int {
	return len(slices.DeleteFunc(slices.Clone(columns), e.constant))
}

// exogenous reports whether a term uses a sensor that Y does not.
func (e *regression) exogenous(term int) bool {
	return slices.ContainsFunc(e.Terms[term].Sources, func(s string) bool { return !slices.Contains(e.Known.Sources, s) })
}
