package apefit

import (
	"math/rand/v2"
	"strings"
	"testing"

	"apefit/internal/plant"
	"apefit/output"
)

func validate(t *testing.T, spec string, fitted *output.Result, log *plant.Log, horizon float64) []output.Score {
	t.Helper()
	v, err := Validate(t.Context(), parse(t, spec), []string{save(t, log)}, fitted, Options{Horizon: horizon, Dir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	return v.Equations
}

// known is a result with the given parameters, named a, b, ….
func known(values ...float64) *output.Result {
	r := &output.Result{}
	for i := range values {
		r.Parameters = append(r.Parameters, output.Parameter{Quantity: output.Quantity{Name: string(rune('a' + i)), Estimate: &values[i]}})
	}
	return r
}

func TestValidationTellsThePlantFromAnother(t *testing.T) {
	changed := map[string]plant.Plant{
		"spring": plant.Spring(1.5, 4, 20, 30, 0), "offset": plant.Spring(1, 3, 9, 0, 1.8), "aircraft": plant.ShortPeriod(-2.4, -0.3, -6, -3.6, -4.5),
	}
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		specs := []string{s.spec}
		if s.name != "aircraft" {
			specs = append(specs, s.spec+"- der(y) = v\n", strings.NewReplacer("der(v)", "der(der(y))", "*v", "*der(y)").Replace(s.spec))
		}
		for _, spec := range specs {
			fitted := fitLogs(t, spec, s.sensed(s.experiment(60, s.rich).Run(), rng, 0.01, 0))
			e := s.experiment(40, func(t float64) float64 { return s.rich(1.3*t + 4) })
			for _, score := range validate(t, spec, fitted, s.sensed(e.Run(), rng, 0.01, 0), 0) {
				if score.Method != "simulation" || *score.FitPercent < 90 || *score.HorizonFitPercent < 90 {
					t.Errorf("%s scores %g%% on the same plant, and %g%% restarted", score.Text, *score.FitPercent, *score.HorizonFitPercent)
				}
			}
			e.Plant = changed[s.name]
			scores := validate(t, spec, fitted, s.sensed(e.Run(), rng, 0.01, 0), 0)
			if last := scores[len(scores)-1]; *last.FitPercent > 70 {
				t.Errorf("%s scores %g%% on another plant", last.Text, *last.FitPercent)
			}
		}
	})
}

func TestSimulationOfImplicitCoupledAndStiffEquations(t *testing.T) {
	log := spring.experiment(20, spring.rich).Run()
	for _, equations := range []string{
		"[a*der(v) + 4*v + 40*y + 60*y^3 = 6*u, der(y) = v]",
		"[der(v) + der(y) = 3*u - (a - 1)*v - 20*y - 30*y^3, der(y) - der(v) = 3*v - 3*u + 20*y + 30*y^3]",
		"[der(v) = 1000*(u/u*der(y) - v) + 3*u - a*v - 20*y - 30*y^3]",
	} {
		if score := validate(t, "parameters: [a]\nwhere: time > 1\nequations: "+equations, known(2), log, 0)[0]; score.FitPercent == nil || *score.FitPercent < 99.5 {
			t.Errorf("%s: %+v", equations, score)
		}
	}
}

func TestWhatCannotBeSimulatedIsSaidToBeSo(t *testing.T) {
	log := spring.experiment(60, spring.rich).Run()
	if score := validate(t, "parameters: [a]\nequations: der(v) = 3*u + a*v - 20*y - 30*y^3", known(0.5), log, 0.05)[0]; !score.Diverged || score.FitPercent != nil || *score.HorizonFitPercent < 80 {
		t.Errorf("an unstable model gives %+v", score)
	}
	for spec, says := range map[string]string{
		"equations: tanh(der(v)) = a*u": "highest derivative", "equations: der(v) = a*old\nsignals: {old: {expr: v, delay: 0.1}}": "delay",
	} {
		if score := validate(t, "parameters: [a]\n"+spec, known(1), log, 0)[0]; score.FitPercent != nil || !strings.Contains(score.Note, says) {
			t.Errorf("%s gives %+v", spec, score)
		}
	}
	decay := spring.released(10).Run()
	if score := validate(t, spring.spec, fitLogs(t, spring.spec, decay), log, 0)[0]; !strings.Contains(score.Note, "did not identify b") {
		t.Errorf("an unidentified gain gives %+v", score)
	}
}

func TestEquationWithNoDerivativeIsScoredByPrediction(t *testing.T) {
	log := &plant.Log{Names: []string{"t", "x", "y"}, Columns: [][]float64{{0, 0.1, 0.2, 0.3}, {1, 2, 3, 4}, {2, 4, 6, 10}}}
	score := validate(t, "parameters: [a]\nequations: a*x = y", known(2), log, 0)[0]
	if score.Method != "prediction" || score.Output != "y" || *score.RMS != 1 {
		t.Fatalf("%+v", score)
	}
	expectNear(t, "the fit", []float64{*score.FitPercent}, []float64{66.194}, 1e-4) // 100·(1 − 2/√35)
}
