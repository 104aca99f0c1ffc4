package diagnose

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"apefit/internal/dataset"
	"apefit/internal/span"
	"apefit/internal/wording"
	"apefit/output"
)

// poorScore is the fit, in percent, below which a validation has failed.
const poorScore = 70

// Validation returns the warnings about testing the model that fitted holds. The spec is resolved, as in a result.
func Validation(data *dataset.Dataset, tally dataset.Tally, outliers span.Set, scores []output.Score, fitted *output.Result, spec string) []output.Warning {
	equations := data.Spec.Equations()
	w := logWarnings(data, equations, tally)
	if times := (&examination{data: data}).stretches(outliers); len(times) > 0 {
		w.add("outliers", "left out %s, or %.0f%% of the time, where the log contradicts the rest of itself, as in a crash or a bump; `estimator: {outliers: false}` scores everything",
			wording.Some(times), math.Ceil(100*min(outliers.Length()/data.Duration(), 1)))
	}
	for _, score := range scores {
		integrates := score.JudgedBy == output.RestartedRun && !score.Unstable // its free run is expected to drift
		switch {
		case score.Diverged && !integrates:
			w.add("diverged", "%q: %s", score.Text, score.Note)
		case score.Note != "" && !score.Diverged:
			w.add("not_simulated", "%q: %s", score.Text, score.Note)
		case *cmp.Or(score.HeadlinePercent, new(0.0)) < poorScore:
			w.add("poor_fit", "%q scores under %d%% on this log, where 100%% is perfect and 0%% no better than the mean%s", score.Text, poorScore, besideFit(score))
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

func besideFit(score output.Score) string {
	if score.R2 == nil || score.FittedR2 == nil {
		return ""
	}
	return "; its R² is " + wording.Figure(*score.R2, 2) + " here, and was " + wording.Figure(*score.FittedR2, 2) + " in the fit"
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
