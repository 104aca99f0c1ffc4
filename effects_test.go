package apefit

import (
	"errors"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"apefit/internal/plant"
	"apefit/output"
)

// expectSuggestion demands one kind of effect first, and returns it.
func expectSuggestion(t *testing.T, r *output.Result, kind string) output.Suggestion {
	t.Helper()
	if len(r.Suggestions) == 0 || r.Suggestions[0].Kind != kind || !strings.Contains(warning(r, "missing_effect"), r.Suggestions[0].Message) {
		t.Fatalf("want a suggestion of the kind %s, got %s", kind, describe(r))
	}
	return r.Suggestions[0]
}

// expectSymptom demands a warning without the diagnosis, and with it the cause alone. It returns the first result.
func expectSymptom(t *testing.T, spec string, log *plant.Log, code, kind string) *output.Result {
	t.Helper()
	path := save(t, log)
	plain, diagnosed := fitFiles(t, spec, Options{NoDiagnosis: true}, path), fitFiles(t, spec, Options{}, path)
	expectWarning(t, plain, code)
	expectSuggestion(t, diagnosed, kind)
	if len(plain.Suggestions) > 0 || len(diagnosed.Warnings) != 1 || !reflect.DeepEqual(plain.Parameters, diagnosed.Parameters) {
		t.Errorf("want the same estimates and one warning, got %s\nfor %s", describe(diagnosed), describe(plain))
	}
	return plain
}

func TestSuggestedSpecGivesWhatItPromisesAndThenGoes(t *testing.T) {
	log := spring.sensed(spring.experiment(30, func(t float64) float64 { return spring.rich(t - 0.04) }).Run(), rand.New(rand.NewPCG(*seed, 0)), 0.01, 0)
	log.Columns[1] = spring.experiment(30, spring.rich).Run().Columns[1]
	path, options := save(t, log), Options{Dir: t.TempDir()}
	s := expectSuggestion(t, fitFiles(t, "# Rig 3\n"+spring.spec, options, path), output.DelayEffect)
	text, err := os.ReadFile(filepath.Join(options.Dir, "suggested.yaml"))
	if err != nil || string(text) != s.Spec || !strings.HasPrefix(s.Spec, "# Rig 3\n") {
		t.Fatalf("suggested.yaml is %q, %v", text, err)
	}
	page := readText(t, filepath.Join(options.Dir, "report.html"))
	for _, want := range []string{"Autocorrelation", "Against u", `"quantity":"v"`, `"name":"with the suggestion"`} {
		if !strings.Contains(page, want) {
			t.Errorf("the report lacks %s", want)
		}
	}
	r := fitFiles(t, s.Spec, options, path)
	expectGood(t, r, spring.truth, 0.02)
	for i, q := range s.Parameters {
		expectNear(t, "the promised "+q.Name, []float64{*q.Estimate}, estimates(r)[i:i+1], 1e-9)
	}
	if _, err := os.Stat(filepath.Join(options.Dir, "suggested.yaml")); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the earlier suggestion is still there: %v", err)
	}
}

func TestDelayIsFoundHoweverTheModelIsWritten(t *testing.T) {
	log := loaded.sensed(loaded.experiment(20, func(t float64) float64 { return loaded.rich(t - 0.08) }).Run(), rand.New(rand.NewPCG(*seed, 0)), 0.002, 0)
	log.Columns[1] = loaded.experiment(20, loaded.rich).Run().Columns[1]
	path := save(t, log)
	for _, rest := range []string{
		"equations: der(v) = b*either(U, u) - c*v - k*y + d",
		"equations: der(v) = b*u - c*v - k*y + d\nwhere: abs(u) < 9",
		"signals: {f: &same {expr: u}, g: *same}\nequations: der(v) = b*g - c*v - k*y + d",
	} {
		s := expectSuggestion(t, fitFiles(t, "parameters: [b, c, k, d]\n"+rest, Options{}, path), output.DelayEffect)
		expectNear(t, "the suggestion for "+rest, []float64{*s.Parameters[0].Estimate, *s.Parameters[1].Estimate}, loaded.truth[:2], 0.02)
	}
	// Which signal is late cannot be told in this form. A delay of y would need a simulation of its integral.
	const integrated = "parameters: [b, c, k, d]\nequations: v = b*integral(u) - c*(y - 0.2) - k*integral(y) + d*time"
	expectSuggestion(t, fitFiles(t, integrated, Options{}, path), output.DelayEffect)
}

// The estimate of a long log averages its terms over more than a period, which the search must not do to its signals.
func TestLongLogIsSearchedWithinItsSignalsBandwidth(t *testing.T) {
	for _, delay := range []float64{0, 0.03} {
		e := spring.experiment(600, func(t float64) float64 { return 3 * spring.rich(t-delay) })
		e.Rate, e.Substeps = 1000, 1
		log := spring.sensed(e.Run(), rand.New(rand.NewPCG(*seed, 0)), 0.01, 0)
		for k, time := range log.Columns[0] {
			log.Columns[1][k] = 3 * spring.rich(time)
		}
		r, err := Check(t.Context(), parse(t, spring.spec), []string{save(t, log)}, Options{NoFrequency: true})
		if err != nil {
			t.Fatal(err)
		}
		if delay == 0 {
			expectGood(t, r, spring.truth, 0.002)
			continue
		}
		for i, q := range expectSuggestion(t, r, output.DelayEffect).Parameters {
			expectNear(t, q.Name, []float64{*q.Estimate}, spring.truth[i:i+1], 0.01)
		}
	}
}

func TestRealLogsAreToldWhatTheyLack(t *testing.T) {
	thrust := strings.NewReplacer("9.81", "9.18", "# where", "where", ", lag: tau", "", "  tau: auto", "  # tau").Replace(example(t, "crazyflie-thrust"))
	for _, c := range []struct{ log, spec, kind, says string }{
		{"crazyflie/log10.csv", thrust, output.LagEffect, "w1, w2, w3 and w4 act through a lag of 0.07"},
		{"dryer/dryer.csv", "parameters: [a2, a1, K, y0]\nsignals: {u: {hold: true}}\nequations: a2*der(der(y)) + a1*der(y) + y = K*u + y0", output.DelayEffect, "a delay of 0.1"},
		// Neither of its stiffening and its quadratic damping stands clear of chance without the other.
		{"ship/roll_decay.csv", "parameters: [B1, C1, d]\nequations: der(der(phi)) + B1*der(phi) + C1*phi = d\nwhere: time > 26", output.TermEffect, "*der(phi)*abs(der(phi)) is missing"},
	} {
		if s := expectSuggestion(t, fitPublic(t, c.spec, c.log), c.kind); !strings.Contains(s.Message, c.says) {
			t.Errorf("%s is told that %s", c.log, s.Message)
		}
	}
}
