package apefit

import (
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"apefit/internal/testenv"
	"apefit/output"
)

// fitCase fits the spec of a simulated case to its logs.
func fitCase(t *testing.T, name string, logs ...string) *output.Result {
	t.Helper()
	spec := readText(t, testenv.Shared(t, "cases/"+name+"/spec.yaml"))
	for i, log := range logs {
		logs[i] = testenv.Shared(t, "cases/"+name+"/"+log)
	}
	r := fitFiles(t, spec, Options{}, logs...)
	t.Log(describe(r))
	return r
}

func expectInside(t testing.TB, r *output.Result, truth ...float64) {
	t.Helper()
	for i, p := range r.Parameters {
		if !p.Identified || truth[i] < *p.CILow || truth[i] > *p.CIHigh {
			t.Errorf("want %s = %g inside its interval; got %s", p.Name, truth[i], describe(r))
		}
	}
}

func TestCaseOfALoopOnItsOwnNoise(t *testing.T) {
	r := fitCase(t, "closed-loop-noise", "log.csv")
	expectLost(t, r, "b", "d")
	if !strings.Contains(r.Parameters[0].Cure, "reference") {
		t.Errorf("the cure is %q", r.Parameters[0].Cure)
	}
}

func TestCaseOfManyShortRuns(t *testing.T) {
	expectNear(t, "the estimate", estimates(fitCase(t, "short-clean-runs", "log.csv")), []float64{0.9, 1, 0.15}, 0.01)
}

func TestCaseOfSpikesInStepTests(t *testing.T) {
	r := fitCase(t, "spikes-negative-ka", "ramp1.csv", "ramp2.csv", "step1.csv", "step2.csv")
	expectInside(t, r, 0.6, 2.2, 0.03)
	if message := warning(r, "outliers"); !strings.Contains(message, "replaced spikes") || r.Rows.Outliers > 0 {
		t.Errorf("%d rows are left out, and the warning is %q", r.Rows.Outliers, message)
	}
}

func TestCaseOfAMissingCubic(t *testing.T) {
	r := fitCase(t, "vdp-r2", "log.csv")
	s := expectSuggestion(t, r, output.TermEffect)
	if !strings.HasSuffix(s.Spec, "*x^2*v\n") {
		t.Fatalf("the suggestion is\n%s", s.Spec)
	}
	expectNear(t, "the suggestion", []float64{*s.Parameters[0].Estimate, *s.Parameters[1].Estimate, *s.Parameters[2].Estimate}, []float64{1, 1, -1}, 0.001)
	if r2 := *r.Equations[0].R2; math.Abs(r2-0.23) > 0.01 || r.Rows.Used != r.Rows.Read {
		t.Errorf("R² is %g, of %v", r2, r.Rows)
	}
}

func TestCaseOfALargeOffset(t *testing.T) {
	r := fitCase(t, "large-offset", "log.csv")
	expectGood(t, r, []float64{3}, 0.002)
	expectNear(t, "final", finals(r), estimates(r), 0.005)
}

func TestCaseOfACommandLoggedOnChange(t *testing.T) {
	r := fitCase(t, "change-only-hold", "log.csv")
	expectGood(t, r, []float64{0.6, 2.2, 0.45}, 0.01)
	expectNear(t, "the estimate", estimates(r), estimates(fitCase(t, "change-only-hold", "dense.csv")), 1e-9)
}

func TestCaseOfAClockThatStepsBack(t *testing.T) {
	r := fitCase(t, "topic-steps-back", "log.ulg")
	expectNear(t, "k and the samples", append(estimates(r), float64(r.Samples)), []float64{2, 12000}, 0.02)
}

func TestTankDriveKeepsItsSteps(t *testing.T) {
	const spec = "parameters: [Ks, Kv, Ka]\nequations: volts = Ks*sign(v) + Kv*v + Ka*der(v)\nwhere: on > 0 and abs(v) > 0.05\n"
	for _, signals := range []string{"", "signals: {volts: {hold: true}}"} {
		r := fitPublic(t, spec+signals, "wpilog/tankdrive_left.csv")
		expectNear(t, "Kv", estimates(r)[1:], []float64{2.679}, 0.02)
		expectNear(t, "Ka", estimates(r)[2:], []float64{0.409}, 0.25)
		expectWarning(t, r, "poor_fit")
		if r.Verdict != output.Sufficient || r.Rows.Outliers > 0 {
			t.Errorf("%s, with %v", r.Verdict, r.Rows)
		}
	}
}

func TestHeaterKeepsItsStep(t *testing.T) {
	log := readCSV(t, testenv.Shared(t, "data/tclab/step.csv"))
	for i, name := range log.Names { // the step came just before the first row
		rest := slices.Repeat(log.Columns[i][:1], 100)
		for k := range rest {
			rest[k] = map[string]float64{"Time": float64(k - 100), "T1": rest[k]}[name]
		}
		log.Columns[i] = append(rest, log.Columns[i]...)
	}
	r := expectSymptom(t, "parameters: [tau, K]\nsignals: {Q1: {hold: true}}\nequations: tau*der(T1) + T1 - 22.84 = K*Q1\ntime: {column: Time, unit: s}", log, "poor_fit", output.LagEffect)
	expectInside(t, r, 152, 0.781)
	if r.Rows.Outliers > 0 || len(r.Warnings) != 1 || r.Warnings[0].Code != "poor_fit" {
		t.Errorf("want the step kept and its delay felt; got %v and %s", r.Rows, describe(r))
	}
}

func TestBatteryKeepsItsEdgesWhateverItsOffset(t *testing.T) {
	for _, lag := range []string{"1", "10", "40"} {
		spec := "parameters: [R0, R1, ocv]\nsignals:\n  I: {expr: Current, hold: true}\n  I1: {expr: Current, hold: true, lag: " + lag + "}\nequations: ocv - R0*I - R1*I1 = Voltage"
		plain, shifted := fitPublic(t, spec, "battery/pulse.csv"), fitPublic(t, spec+" - 4.17", "battery/pulse.csv")
		expectNear(t, "R0, R1 and R²", append(estimates(shifted)[:2], *shifted.Equations[0].R2), append(estimates(plain)[:2], *plain.Equations[0].R2), 1e-6)
		if plain.Rows.Outliers > 0 || *plain.Equations[0].R2 > 0.995 {
			t.Errorf("with a lag of %s s, R² is %g of %v", lag, *plain.Equations[0].R2, plain.Rows)
		}
	}
}

func TestShipLeavesOutItsRelease(t *testing.T) {
	r := fitPublic(t, "parameters: [B1, B2, C1]\nequations: der(der(phi)) + B1*der(phi) + B2*der(phi)*abs(der(phi)) + C1*phi = 0", "ship/roll_decay.csv")
	expectNear(t, "C1", estimates(r)[2:], []float64{6.10}, 0.005)
	if out := r.Excitation.Outliers; !(*r.Parameters[1].CILow > 0) || len(out) != 1 || out[0].Start > 24 || out[0].End < 25.5 {
		t.Errorf("want a positive B2, without the release; got %s", describe(r))
	}
}

func TestCyclersSlowRowsAreNoGaps(t *testing.T) {
	dir := t.TempDir()
	r := fitFiles(t, "parameters: [R0, e0, e1]\nsignals: {q: {expr: Current, lag: 1e6}}\nequations: Voltage = e0 + e1*q + R0*Current\nwhere: time > 15400 and time < 50000",
		Options{Dir: dir, NoReport: true}, testenv.Shared(t, "data/battery/leaf_hppc.csv"))
	if times := readTable(t, filepath.Join(dir, "trajectory.parquet"))["t"]; warning(r, "gap") != "" || r.Rows.Gaps > 0 || len(times) != r.Samples {
		t.Errorf("%v; %s", r.Rows, describe(r))
	}
}

func TestWhereThatMissesTheFlightDrawsAWarning(t *testing.T) {
	spec := example(t, "px4-thrust")
	threshold := strings.Replace(spec, "command < -0.02 ", "command < -0.2 ", 1) // above the hover of a powerful vehicle
	expectWarning(t, fitPublic(t, threshold, "px4/ekf_failure.ulg"), "where")
	for _, kept := range [][2]string{{threshold, "battery_brownout"}, {spec, "battery_brownout"}, {spec, "ekf_failure"}} {
		if got := warning(fitPublic(t, kept[0], "px4/"+kept[1]+".ulg"), "where"); got != "" {
			t.Errorf("%s: a where that keeps the flight draws a warning: %s", kept[1], got)
		}
	}
}
