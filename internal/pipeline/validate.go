package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"apefit/model"
	"apefit/output"
)

// poorScore is the fit, in percent, below which a validation has failed.
const poorScore = 70

// MismatchError says that a stored result does not belong to the spec.
type MismatchError struct{ message string }

func (e *MismatchError) Error() string { return e.message }

// Validate simulates the model that fitted holds on other logs. A horizon of 0 is a twentieth of the longest log.
func Validate(ctx context.Context, spec *model.Spec, paths []string, fitted *output.Result, horizon float64, options Options) (*output.Validation, error) {
	theta, autos, err := fittedValues(spec, fitted)
	if err != nil {
		return nil, err
	}
	r, err := load(ctx, spec, paths, options)
	if err != nil {
		return nil, err
	}
	defer r.close()
	s := setting{autos: autos, smoothing: 2 * fitted.Estimator.Kappa}
	if err := cmp.Or(r.pass(s, func(block) error { return nil }), r.checkKept()); err != nil {
		return nil, err
	}
	if horizon == 0 {
		for _, l := range r.logs {
			horizon = max(horizon, l.duration/20, 10*l.Step())
		}
	}
	w := r.logWarnings()
	scorers, err := r.simulate(s, theta, horizon)
	if err != nil {
		return nil, err
	}
	v := &output.Validation{Format: output.Format, Version: Version, Horizon: horizon, Parameters: fitted.Parameters, Inputs: r.inputs(), Spec: spec.Resolved(autos)}
	for _, scorer := range scorers {
		score := scorer.finish()
		switch v.Equations = append(v.Equations, score); {
		case score.Diverged:
			w.add("diverged", "%q: %s", score.Text, score.Note)
		case score.Note != "":
			w.add("not_simulated", "%q: %s", score.Text, score.Note)
		case *cmp.Or(score.FitPercent, new(0.0)) < poorScore && *cmp.Or(score.HorizonFitPercent, new(0.0)) < poorScore:
			w.add("poor_fit", "%q scores under %d%% on this log, where 100%% is perfect and 0%% no better than the mean", score.Text, poorScore)
		}
	}
	for i, e := range r.equations {
		if len(e.Terms) > 0 && !slices.ContainsFunc(fitted.Equations, func(f output.Equation) bool { return sameText(f.Text, e.Text) }) {
			w.add("other_model", "equation %d, %q, is not one that was fitted", i+1, e.Text)
		}
	}
	for _, key := range []string{"constants", "signals"} {
		if fitted.Spec != "" && !sameText(section(fitted.Spec, key), section(v.Spec, key)) {
			w.add("other_model", "the spec's %s are not those that were fitted with, so the parameters may mean something else", key)
		}
	}
	v.Warnings = w
	folder, err := r.createFolder(autos)
	if folder != nil {
		err = folder.CommitValidation(v)
	}
	if err != nil {
		return nil, err
	}
	return v, nil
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

// fittedValues returns Θ, with NaN for what was not identified, and the auto values.
func fittedValues(spec *model.Spec, fitted *output.Result) (theta, autos []float64, err error) {
	missing := func(name string) error {
		return &MismatchError{fmt.Sprintf("the result in --from has no value of %s, so it comes from another spec; run `apefit fit` with this one first", name)}
	}
	for _, p := range spec.Parameters {
		i := slices.IndexFunc(fitted.Parameters, func(f output.Parameter) bool { return f.Name == p.Name })
		if i < 0 {
			return nil, nil, missing(p.Name)
		}
		theta = append(theta, *cmp.Or(fitted.Parameters[i].Estimate, new(math.NaN())))
	}
	for _, auto := range spec.Autos() {
		value, ok := fitted.Constants[auto.Name]
		if !ok {
			return nil, nil, missing(auto.Name)
		}
		autos = append(autos, value)
	}
	return theta, autos, nil
}

func (r *run) simulate(s setting, theta []float64, horizon float64) ([]*scorer, error) {
	axis := r.timeline()
	var scorers []*scorer
	for _, e := range r.equations {
		scorers = append(scorers, &scorer{Score: output.Score{Text: e.Text}, axis: axis})
	}
	var times []float64
	for _, l := range r.logs {
		stream, err := l.program.Simulate(theta, horizon, l.streamOptions(s), func(traces *model.Traces) error {
			times = axis.place(times, traces.Time, l.index, l.Origin)
			for i, trace := range traces.Equations {
				scorers[i].add(times, l.index, trace)
			}
			return r.ctx.Err()
		})
		if err != nil {
			return nil, err
		}
		if err := l.play(stream); err != nil {
			return nil, err
		}
	}
	return scorers, nil
}
