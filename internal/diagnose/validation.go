package diagnose

import (
	"cmp"
	"slices"
	"strings"

	"apefit/internal/dataset"
	"apefit/output"
)

// poorScore is the fit, in percent, below which a validation has failed.
const poorScore = 70

// Validation returns the warnings about testing the model that fitted holds. The spec is resolved, as in a result.
func Validation(data *dataset.Dataset, tally dataset.Tally, scores []output.Score, fitted *output.Result, spec string) []output.Warning {
	equations := data.Spec.Equations()
	w := logWarnings(data, equations, tally)
	for _, score := range scores {
		switch {
		case score.Diverged:
			w.add("diverged", "%q: %s", score.Text, score.Note)
		case score.Note != "":
			w.add("not_simulated", "%q: %s", score.Text, score.Note)
		case *cmp.Or(score.FitPercent, new(0.0)) < poorScore && *cmp.Or(score.HorizonFitPercent, new(0.0)) < poorScore:
			w.add("poor_fit", "%q scores under %d%% on this log, where 100%% is perfect and 0%% no better than the mean", score.Text, poorScore)
		}
	}
	for i, e := range data.Model.Equations {
		if !e.Implicit && (e.Left.HasParameter() || e.Right.HasParameter()) && !slices.ContainsFunc(fitted.Equations, func(f output.Equation) bool { return sameText(f.Text, e.Text) }) {
			w.add("other_model", "equation %d, %q, is not one that was fitted", i+1, e.Text)
		}
	}
	for _, key := range []string{"constants", "signals"} {
		if fitted.Spec != "" && !sameText(section(fitted.Spec, key), section(spec, key)) {
			w.add("other_model", "the spec's %s are not those that were fitted with, so the parameters may mean something else", key)
		}
	}
	return w
}

func sameText(a, b string) bool {
	return strings.ReplaceAll(a, " ", "") == strings.ReplaceAll(b, " ", "")
}

// section returns what stands under one key of a resolved spec.
func section(resolved, key string) (text string) {
	_, rest, _ := strings.Cut("\n"+resolved, "\n"+key+":\n")
	for line := range strings.Lines(rest) {
		if line[0] != ' ' {
			break
		}
		text += line
	}
	return text
}
