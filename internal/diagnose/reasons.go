package diagnose

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"apefit/excite"
	"apefit/internal/dataset"
	"apefit/internal/nls"
	"apefit/internal/regress"
	"apefit/internal/wording"
	"apefit/model"
)

// explain says why a parameter is not identified, and what would identify it.
func (a *examination) explain(parameter int) (reason, cure string) {
	for i, fit := range a.Fits {
		terms := a.Equations[i].Terms
		column := slices.IndexFunc(terms, func(t model.Term) bool { return t.Parameter == parameter })
		if column < 0 || fit == nil {
			continue
		}
		if !fit.Responds || fit.FedBack && len(fit.Verdict.Excited) == 0 {
			if reason, cure := a.explainNoResponse(a.Equations[i], fit, column); reason != "" {
				return reason, cure
			}
		}
		for _, r := range fit.Verdict.Relations {
			if r.Column == column && len(r.On) == 0 {
				reason, cure = a.explainStill(terms[column], fit, column)
				return reason, a.fitFirst(fit, column, cure) + a.offerDesign()
			}
			if r.Column == column || slices.Contains(r.On, column) {
				reason, cure = a.explainRelation(a.Equations[i], fit, r)
				return reason, a.fitFirst(fit, r.Column, cure) + a.offerDesign()
			}
		}
	}
	return "the log has too few usable samples", "log for longer, or loosen where"
}

// explainNoResponse speaks for an equation that explains nothing, unless the column is exactly still, which is the plainer reason.
// An offset is lost with the terms that vary.
func (a *examination) explainNoResponse(e model.Equation, fit *regress.Fit, column int) (reason, cure string) {
	var moving, doubtful []string
	for c, term := range e.Terms {
		switch {
		case fit.Still[c] || c != column && len(e.Terms[column].Sources) > 0:
		case fit.Lively[c]:
			moving = append(moving, term.Text)
		default:
			doubtful = append(doubtful, term.Text)
		}
	}
	const checkEquation = "check the equation's columns, units, delays and lags, and look for a missing term"
	switch {
	case moving == nil && doubtful == nil:
		return "", ""
	case fit.FedBack:
		return "the input moves with what may be the state's noise, as a controller's does with too little reference, and a fit would then give the controller's law",
			"in a loop, add a reference that stands well above the sensor's noise, such as a doublet or a sweep; otherwise use a slower or a larger input"
	case doubtful == nil:
		return fmt.Sprintf("the log shows motion in %s, but the equation explains no more of %s than chance would", wording.Listed(moving), fit.SolvedFor.Text), checkEquation
	}
	return fmt.Sprintf("the equation explains no more than chance would: either %s never moves beyond its noise, or the equation does not fit this log", strings.Join(doubtful, " or ")),
		"if the signals do move, " + checkEquation + "; otherwise log a manoeuvre, such as a doublet or a sweep" + a.offerDesign()
}

// fitFirst puts before a cure that asks for a new log what this log may still give.
func (a *examination) fitFirst(fit *regress.Fit, column int, cure string) string {
	switch {
	case len(fit.Outliers) > 0:
		return "if the stretches that were left out are the manoeuvre, keep them with `estimator: {outliers: false}`; otherwise " + cure
	case slices.ContainsFunc(a.data.Logs, func(l *dataset.Log) bool { return l.KeptMotion < leastKeptMotion }):
		return "loosen where, which removes most of the motion; or " + cure
	case fit.Lively[column] && fit.Poor() && len(fit.Verdict.Excited) > 0:
		return "mend the equation first, since its misfit counts as noise; then, if need be, " + cure
	}
	return cure
}

func (a *examination) explainStill(term model.Term, fit *regress.Fit, column int) (reason, cure string) {
	name, subject := a.Coefficients[term.Parameter], term.Text
	if len(term.Sources) == 1 && !strings.Contains(subject, "(") {
		subject, _, _ = strings.Cut(subject, "^")
	}
	cure = fmt.Sprintf("log a manoeuvre in which %s moves well above its noise, such as a doublet or a sweep, or make %s a constant", subject, name)
	return term.Text + " never moves" + beyondNoise(fit, column), cure
}

// beyondNoise qualifies "never moves" for a column that is not exactly still.
func beyondNoise(fit *regress.Fit, column int) string {
	if fit.Still[column] {
		return ""
	}
	return " in a way that can be told from noise"
}

func (a *examination) explainRelation(e model.Equation, fit *regress.Fit, r excite.Relation) (reason, cure string) {
	name := func(column int) string { return a.Coefficients[e.Terms[column].Parameter] }
	own := e.Terms[r.Column]
	names := []string{name(r.Column)}
	var relation string
	var combinations, others []string
	for k, on := range r.On {
		names = append(names, name(on))
		coefficient, text := r.Coefficients[k], e.Terms[on].Text
		if own.Negated != e.Terms[on].Negated {
			coefficient = -coefficient
		}
		if text == "1" {
			text = ""
		} else {
			others = append(others, text)
		}
		relation = addTerm(relation, coefficient, text, a.digits(coefficient))

		combination := name(on)
		for _, other := range fit.Verdict.Relations {
			if at := slices.Index(other.On, on); at >= 0 {
				combination = addTerm(combination, other.Coefficients[at], name(other.Column), a.digits(other.Coefficients[at]))
			}
		}
		combinations = append(combinations, combination+" = "+wording.Figure(fit.Combined[slices.Index(fit.Verdict.Excited, on)], 3))
	}
	verb := "is"
	if len(combinations) > 1 {
		verb = "are"
	}
	since := own.Text + " ≈ " + relation
	fix := "or make " + name(r.Column) + " a constant"
	switch {
	case len(others) == 0:
		since, cure = own.Text+" never moves from "+relation+beyondNoise(fit, r.Column), fmt.Sprintf("log a run in which %s changes, %s", own.Text, fix)
	case slices.ContainsFunc(r.On, func(on int) bool { return slices.Equal(e.Terms[on].Sources, own.Sources) }):
		cure = fmt.Sprintf("log a run over a wider range of %s, with more than one frequency, %s", wording.Listed(own.Sources), fix)
	default:
		cure = fmt.Sprintf("make %s move independently of %s, with a reference signal under feedback or with more than one frequency, %s", own.Text, wording.Listed(others), fix)
	}
	return fmt.Sprintf("%s cannot be told apart, since %s; only %s %s determined", wording.Listed(names), since, wording.Listed(combinations), verb), cure
}

// digits returns the fewest with which a relation's factor is written to within its noise, so that a derived quantity that
// copies it is determined.
func (a *examination) digits(factor float64) int {
	const fewest, most = 2, 6
	digits := fewest
	for ; digits < most; digits++ {
		if shown, _ := strconv.ParseFloat(strconv.FormatFloat(factor, 'e', digits-1, 64), 64); math.Abs(shown-factor) <= max(a.Slack, nls.Blur)*math.Abs(factor) {
			break
		}
	}
	return digits
}

// addTerm appends ± coefficient·text to a sum.
func addTerm(sum string, coefficient float64, text string, digits int) string {
	term := wording.Figure(math.Abs(coefficient), digits)
	if text != "" {
		term += "·" + text
	}
	switch {
	case sum == "" && coefficient < 0:
		return "−" + term
	case sum == "":
		return term
	case coefficient < 0:
		return sum + " − " + term
	}
	return sum + " + " + term
}
