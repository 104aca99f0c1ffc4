package main

import (
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"apefit"
	"apefit/output"
)

// The quick part of the trial: each flaw that has a name, on one rig, and some right models.
func TestFlawsAreNamedAndCured(t *testing.T) {
	for _, c := range []struct{ rig, flaw, kind string }{
		{"roll rate", "delay", output.DelayEffect},
		{"hover", "long delay", output.DelayEffect},
		{"oscillator", "lag", output.LagEffect},
		{"roll rate", "hold", output.HoldEffect},
		{"oven", "stale samples", output.StaleEffect},
		{"boat", "saturation", output.SaturationEffect},
		{"tank", "dead band", output.DeadBandEffect},
		{"oven", "trim", output.ConstantEffect},
		{"oscillator", "sensor bias", output.BiasEffect},
		{"short period", "x·abs(x)", output.TermEffect},
		{"heater", "lag", output.LagEffect},
		{"valve", "delay", output.DelayEffect},
		{"roll rate", "delay and trim", output.ConstantEffect},
		{"oscillator", "coloured noise", ""},
		{"short period", "gusts and feedback", ""},
		{"boat", "quantisation", ""},
		{"stage", "vibration", ""},
	} {
		r := rigs[slices.IndexFunc(rigs, func(r rig) bool { return r.name == c.rig })]
		f := flaws[slices.IndexFunc(flaws, func(f flaw) bool { return f.name == c.flaw })]
		o, err := try(r, f, rand.New(rand.NewPCG(1, 0)), t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		kind := ""
		if len(o.result.Suggestions) > 0 {
			kind = o.result.Suggestions[0].Kind
		}
		other := slices.ContainsFunc(o.result.Warnings, func(w output.Warning) bool { return w.Code != "missing_effect" })
		if kind != c.kind || kind != "" && (other || o.after > tolerance) {
			t.Errorf("want %q and no other warning, but %s, %s: %s", c.kind, c.rig, c.flaw, o)
		}
	}
}

// On this log the test for changes once came to negative degrees of freedom.
func TestStampsInBurstsGetAResultAndAWarning(t *testing.T) {
	i := slices.IndexFunc(flaws, func(f flaw) bool { return f.name == "stamps in bursts" })
	j := slices.IndexFunc(rigs, func(r rig) bool { return r.name == "stage" })
	rows, spec := rigs[j].simulate(flaws[i].scene, rand.New(rand.NewPCG(101, 547)))
	path := filepath.Join(t.TempDir(), "log.csv")
	if err := rows.WriteCSV(path); err != nil {
		t.Fatal(err)
	}
	r, err := check(spec, path, apefit.Options{NoDiagnosis: true, NoFrequency: true})
	if err != nil || len(r.Changes) > 0 || len(r.Warnings) != 1 || r.Warnings[0].Code != "clock" {
		t.Fatalf("want a result with no changes and a warning of the clock, got %v and %v", r, err)
	}
	cured, err := check(spec+"time: {rate: 90}\n", path, apefit.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if worst, _ := miss(cured, rigs[j].truth); worst > 0.005 || len(cured.Warnings) > 0 {
		t.Errorf("with the rate given, the error is %.2g, and the warnings are %v", worst, cured.Warnings)
	}
}
