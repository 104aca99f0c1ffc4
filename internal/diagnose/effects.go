package diagnose

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"apefit/internal/dataset"
	"apefit/internal/effect"
	"apefit/internal/estimate"
	"apefit/internal/wording"
	"apefit/output"
)

// symptoms are the warnings that a missing effect draws.
var symptoms = []string{"outliers", "inconsistent", "poor_fit", "hold", "not_converged"}

// Suggest words what a search for missing effects found. An effect's warning takes the place of the symptoms that it cures.
func (d *Diagnosis) Suggest(data *dataset.Dataset, found *estimate.Estimate, findings *effect.Findings) {
	w := warnings(d.Warnings)
	for _, amendment := range findings.Amendments {
		a := &examination{amendment.Found, amendment.Data}
		s := output.Suggestion{Kind: amendment.Effects[0].Kind, Spec: amendment.Text}
		for j := range a.data.Parameters {
			s.Parameters = append(s.Parameters, a.unknown(j))
		}
		s.Message = a.describeAmendment(amendment, d.Parameters, s.Parameters)
		d.Suggestions = append(d.Suggestions, s)
	}
	if len(d.Suggestions) > 0 {
		left, ofLogs := symptomsOf(findings.Amendments[0], d.Verdict), logWarnings(data, found.Equations, found.Tally)
		w = slices.DeleteFunc(w, func(old output.Warning) bool {
			return slices.Contains(symptoms, old.Code) && !left.has(old.Code) && !slices.Contains(ofLogs, old)
		})
		text := d.Suggestions[0].Message + ". Run suggested.yaml"
		for _, rival := range d.Suggestions[1:] {
			text += ". Another explanation fits about as well: " + rival.Message
		}
		w.add("missing_effect", "%s", text)
	}
	if p := findings.Pattern; p != nil && !w.has("poor_fit") && !w.has("inconsistent") {
		even := ""
		if len(d.Suggestions) > 0 {
			even = "even with that, "
		}
		w.add("patterned_residual", "%sthe signals predict %.0f%% of the residual of %q, and no effect that was tried accounts for it; the estimates may be further off than their intervals say",
			even, math.Floor(100*p.Share), data.Model.Equations[p.Equation].Text)
	}
	d.Warnings = w
}

// symptomsOf returns the warnings of a misfit that an amended spec still draws.
func symptomsOf(amendment *effect.Amendment, verdict string) (w warnings) {
	a := &examination{amendment.Found, amendment.Data}
	a.warnOfOutliers(&w)
	a.warnOfFits(&w, verdict)
	if !a.Exact {
		a.warnOfDisagreements(&w)
	}
	if a.Conflict.Found() {
		w.add("inconsistent", "the objectives conflict")
	}
	return w
}

func (w warnings) has(code string) bool {
	return slices.ContainsFunc(w, func(warning output.Warning) bool { return warning.Code == code })
}

func (a *examination) describeAmendment(amendment *effect.Amendment, before, after []output.Quantity) string {
	const mostMoved = 3
	var effects, moved []string
	for i, e := range amendment.Effects {
		text := a.describeEffect(e)
		if i > 0 && len(e.Signals) > 0 && slices.Equal(e.Signals, amendment.Effects[i-1].Signals) {
			text = strings.TrimPrefix(text, wording.Listed(e.Signals)+" ")
		}
		effects = append(effects, text)
	}
	for _, i := range amendment.Moved[:min(len(amendment.Moved), mostMoved)] {
		switch {
		case after[i].Identified && before[i].Identified:
			moved = append(moved, fmt.Sprintf("%s is %s, not %s", after[i].Name, wording.Figure(*after[i].Estimate, 3), wording.Figure(*before[i].Estimate, 3)))
		case after[i].Identified:
			moved = append(moved, fmt.Sprintf("%s is %s", after[i].Name, wording.Figure(*after[i].Estimate, 3)))
		}
	}
	fall := fmt.Sprintf("With that the residual falls %s-fold", wording.Figure(1/math.Sqrt(amendment.Ratio), 2))
	if amendment.Ratio > 0.25 && !a.Exact { // it is not even halved, and what is left is no sensor's noise
		fall = strings.Replace(fall, "falls", "falls only", 1)
	}
	return strings.Join(effects, ", and ") + ". " + strings.Join(append([]string{fall}, moved...), "; ")
}

func (a *examination) describeEffect(e effect.Effect) string {
	value, size := math.NaN(), "unknown size"
	for i, u := range a.data.Unknowns {
		if u.Name == e.Unknown && a.Standings[i] != estimate.Structural {
			value, size = a.Values[i], wording.Figure(math.Abs(a.Values[i]), 3)
		}
	}
	subject := func(one, several string) string {
		if len(e.Signals) > 1 {
			one = several
		}
		return wording.Listed(e.Signals) + " " + one
	}
	place := ""
	if len(a.data.Model.Equations) > 1 {
		place = fmt.Sprintf(" from equation %d", e.Equation+1)
	}
	switch signed := wording.Figure(value, 3); {
	case e.Kind == output.DelayEffect && value < 0:
		return subject("is", "are") + " logged " + size + " s late"
	case e.Kind == output.DelayEffect:
		return subject("acts", "act") + " after a delay of " + size + " s"
	case e.Kind == output.LagEffect:
		return subject("acts", "act") + " through a lag of " + size + " s"
	case e.Kind == output.HoldEffect:
		return subject("is", "are") + " held between samples"
	case e.Kind == output.StaleEffect:
		return subject("repeats", "repeat") + " stale values, " + wording.Figure(e.Age, 3) + " s old on average"
	case e.Kind == output.SaturationEffect:
		return subject("saturates", "saturate") + map[effect.Side]string{effect.Both: " at ±", effect.Above: " above ", effect.Below: " below "}[e.Side] + signed
	case e.Kind == output.DeadBandEffect:
		return subject("has", "have") + " a dead band of ±" + size
	case e.Kind == output.BiasEffect:
		return subject("has", "have") + " a bias of " + signed
	case e.Kind == output.ConstantEffect:
		return "a constant of " + signed + " is missing" + place
	default:
		return "the term " + signed + "*" + e.Term + " is missing" + place
	}
}
