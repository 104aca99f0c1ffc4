package apefit

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"apefit/internal/plant"
)

func plantOf(rates func(dx, x []float64, u float64), states ...string) plant.Plant {
	return plant.Plant{States: states, Input: "u", Rates: func(dx, x []float64, u, _ float64) { rates(dx, x, u) }}
}

var rigs = []rig{
	{
		name: "oscillator", spec: "parameters: [b, c, k]\nequations: der(der(y)) = b*u - c*der(y) - k*y", truth: []float64{3, 0.4, 30}, sensors: []string{"y"},
		build:      func(p []float64) plant.Plant { return plant.Spring(p[0], p[1], p[2], 0, 0) },
		experiment: plant.Experiment{Rate: 50, Duration: 20, Initial: []float64{0, 0}, Command: spring.rich},
	},
	{
		name: "short period", spec: aircraft.spec, truth: aircraft.truth, sensors: []string{"alpha", "q"},
		build:      func(p []float64) plant.Plant { return plant.ShortPeriod(p[0], p[1], p[2], p[3], p[4]) },
		experiment: plant.Experiment{Rate: 50, Duration: 20, Initial: []float64{0, 0}, Command: plant.Tones(1, 0.13, 0.37, 0.71, 1.23)},
	},
	{
		name: "pendulum", spec: "parameters: [J, c, l]\nequations: [der(y) = w, J*der(w) = u - c*w - 9.81*l*sin(y)]", truth: []float64{0.5, 0.4, 0.7}, sensors: []string{"y", "w"},
		build: func(p []float64) plant.Plant {
			return plantOf(func(dx, x []float64, u float64) { dx[0], dx[1] = x[1], (u-p[1]*x[1]-9.81*p[2]*math.Sin(x[0]))/p[0] }, "y", "w")
		},
		experiment: plant.Experiment{Rate: 50, Duration: 20, Initial: []float64{0.5, 0}, Command: plant.Tones(1, 0.11, 0.29, 0.73, 1.1)},
	},
	{
		name: "inverted pendulum in a loop", truth: []float64{2, 0.8, 9}, sensors: []string{"y", "w"}, sensitive: true,
		spec: "parameters: [b, c, k]\nsignals: {torque: {expr: u, hold: true}}\nequations: [der(y) = w, der(w) = b*torque - c*w + k*sin(y)]",
		build: func(p []float64) plant.Plant {
			return plantOf(func(dx, x []float64, u float64) { dx[0], dx[1] = x[1], p[0]*u-p[1]*x[1]+p[2]*math.Sin(x[0]) }, "y", "w")
		},
		experiment: plant.Experiment{
			Rate: 50, Duration: 20, Initial: []float64{0.1, 0}, Command: plant.Tones(2, 0.11, 0.29, 0.73, 1.1), Hold: true,
			Feedback: func(x []float64) float64 { return -12*x[0] - 2*x[1] },
		},
	},
	{
		name: "Lorenz", truth: []float64{10, 28, 8.0 / 3}, sensors: []string{"x", "y", "z"}, sensitive: true,
		spec: "parameters: [sigma, rho, beta]\nequations: [der(x) = sigma*(y - x), der(y) = x*(rho - z) - y, der(z) = x*y - beta*z]",
		build: func(p []float64) plant.Plant {
			return plantOf(func(dx, x []float64, _ float64) {
				dx[0], dx[1], dx[2] = p[0]*(x[1]-x[0]), x[0]*(p[1]-x[2])-x[1], x[0]*x[1]-p[2]*x[2]
			}, "x", "y", "z")
		},
		experiment: plant.Experiment{Rate: 100, Duration: 15, Initial: []float64{-5, -7, 20}},
	},
	{
		name: "servo with Coulomb friction", truth: []float64{8, 2, 1.5}, sensors: []string{"y"},
		spec: "parameters: [b, c, f]\nequations: der(der(y)) = b*u - c*der(y) - f*sign(der(y))",
		build: func(p []float64) plant.Plant {
			return plantOf(func(dx, x []float64, u float64) { dx[0], dx[1] = x[1], p[0]*u-p[1]*x[1]-math.Copysign(p[2], x[1]) }, "y", "v")
		},
		experiment: plant.Experiment{Rate: 100, Duration: 20, Initial: []float64{0, 0.5}, Command: plant.Tones(1, 0.2, 0.45, 0.9), Substeps: 20},
	},
	{
		name: "heater with a hidden state", truth: []float64{2, 0.25, 0.9}, sensors: []string{"y"},
		spec: "states: [core]\nparameters: [gain, loss, tau]\nequations: [der(core) = gain*u - loss*(core - y) - 0.1*core, tau*der(y) = core - y]",
		build: func(p []float64) plant.Plant {
			return plantOf(func(dx, x []float64, u float64) {
				dx[0], dx[1] = p[0]*u-p[1]*(x[0]-x[1])-0.1*x[0], (x[0]-x[1])/p[2]
			}, "core", "y")
		},
		experiment: plant.Experiment{Rate: 25, Duration: 40, Initial: []float64{1, 0}, Command: plant.Tones(1, 0.04, 0.11, 0.27)},
	},
}

// TestAsAccurateAsMaximumLikelihood pools each rig's parameters over a few logs with 10% noise. With -runs it takes the
// parameters one by one, and checks the intervals too.
func TestAsAccurateAsMaximumLikelihood(t *testing.T) {
	t.Parallel()
	count := max(*runs, 3)
	for i, r := range rigs {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			rng, n := rand.New(rand.NewPCG(*seed, uint64(i))), len(r.truth)
			ours, best, covered := make([]float64, n), make([]float64, n), make([]float64, n)
			refined, warned := 0, 0
			for range count {
				clean, noisy := r.run(r.truth, r.experiment.Initial), r.run(r.truth, r.experiment.Initial)
				var sigmas []float64
				for s, name := range r.sensors {
					sigmas = append(sigmas, 0.1*deviation(clean.Column(name)))
					noisy.AddNoise(rng, name, sigmas[s], 0)
				}
				result, likely := fitFiles(t, r.spec, Options{Workers: 1, NoDiagnosis: true, NoFrequency: true}, save(t, only(noisy, r.sensors))), r.mostLikely(clean, noisy, sigmas)
				if slices.ContainsFunc(estimates(result), math.IsNaN) {
					t.Fatal(describe(result))
				}
				if result.Objective == "output" {
					refined++
				}
				if len(result.Warnings) > 0 {
					warned++
					t.Log(describe(result))
				}
				for k, p := range result.Parameters {
					ours[k], best[k] = math.Hypot(ours[k], *p.Estimate-r.truth[k]), math.Hypot(best[k], likely[k]-r.truth[k])
					if *p.CILow <= r.truth[k] && r.truth[k] <= *p.CIHigh {
						covered[k] += 100 / float64(count)
					}
				}
			}
			ratios := make([]float64, n)
			for k := range ratios {
				ratios[k] = ours[k] / best[k]
			}
			t.Logf("RMS error over that of maximum likelihood %.2f, coverage %.1f%%; output error in %d and warnings in %d of %d runs", ratios, covered, refined, warned, count)
			if *runs == 0 {
				ratios = []float64{mean(ratios)}
			} else if mean(covered) < 90 || mean(covered) > 99 {
				t.Error("want a coverage of 90–99%")
			}
			if slices.Max(ratios) > 1.5 {
				t.Error("want errors within 1.5× of those of maximum likelihood")
			}
		})
	}
}

// only returns the clock, the input and some states.
func only(log *plant.Log, states []string) *plant.Log {
	kept := &plant.Log{Names: slices.Concat(log.Names[:2], states)}
	for _, name := range kept.Names {
		kept.Columns = append(kept.Columns, log.Column(name))
	}
	return kept
}

func TestGustsAndFeedbackAreNoWorseThanByEquationError(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		for _, condition := range conditions[1:3] {
			var chosen, equation float64
			for range max(*runs, 4) {
				path := save(t, condition.simulate(s, rng))
				a, b := fitFiles(t, s.spec, Options{Workers: 1, NoDiagnosis: true, NoFrequency: true}, path), fitFiles(t, s.spec+"estimator: {objective: equation}", Options{Workers: 1, NoDiagnosis: true, NoFrequency: true}, path)
				for k, truth := range s.truth {
					chosen, equation = math.Hypot(chosen, estimates(a)[k]/truth-1), math.Hypot(equation, estimates(b)[k]/truth-1)
				}
			}
			t.Logf("%s: the default's RMS error is %.2f times equation error's", condition.name, chosen/equation)
			if !(chosen < 1.05*equation) {
				t.Error("want no more")
			}
		}
	})
}

// The table's rows for a hidden state take minutes, so they run only with -runs.
func TestCoverageWithAHiddenState(t *testing.T) {
	if *runs == 0 {
		t.Skip("needs -runs")
	}
	r := rigs[len(rigs)-1]
	for i, name := range []string{"coloured sensor noise", "coloured disturbance"} {
		rng, covered := rand.New(rand.NewPCG(*seed, uint64(i))), make([]float64, len(r.truth))
		for range *runs {
			e, correlation := r.experiment, 0.9
			e.Plant = r.build(r.truth)
			if undisturbed := e.Rates; i == 1 {
				e.Disturbance, correlation = plant.Gusts(rng, 0.1, 0.2, e.Duration), 0
				e.Rates = func(dx, x []float64, u, w float64) { undisturbed(dx, x, u+w, 0) }
			}
			log := e.Run()
			log.AddNoise(rng, "y", 0.02*deviation(log.Column("y")), correlation)
			for k, p := range fitLogs(t, r.spec, only(log, r.sensors)).Parameters {
				if p.Identified && *p.CILow <= r.truth[k] && r.truth[k] <= *p.CIHigh {
					covered[k] += 100 / float64(*runs)
				}
			}
		}
		t.Logf("%s: coverage %.1f%%", name, covered)
		if mean(covered) < 90 || mean(covered) > 99 {
			t.Error("want 90–99%")
		}
	}
}

func TestHiddenStatesGiveTheSameBytesOnAnyNumberOfThreads(t *testing.T) {
	t.Parallel()
	r := rigs[len(rigs)-1]
	log := r.run(r.truth, r.experiment.Initial)
	log.AddNoise(rand.New(rand.NewPCG(*seed, 0)), "y", 0.1, 0)
	path, one, all := save(t, only(log, r.sensors)), t.TempDir(), t.TempDir()
	fitFiles(t, r.spec, Options{Dir: one, Workers: 1}, path)
	fitFiles(t, r.spec, Options{Dir: all}, path)
	for _, name := range []string{"result.json", "trajectory.parquet", "windows.parquet", "report.html"} {
		if readText(t, filepath.Join(one, name)) != readText(t, filepath.Join(all, name)) {
			t.Errorf("%s differs", name)
		}
	}
}
