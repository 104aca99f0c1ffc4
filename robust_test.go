package apefit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/plant"
	"apefit/output"
)

func TestQuietHalfHourDoesNotOverwriteTheManoeuvre(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		r := fitLogs(t, s.spec, s.sensed(s.experiment(1820, s.rich.Between(0, 20)).Run(), rng, 0.01, 0))
		expectGood(t, r, s.truth, 0.02)
		expectNear(t, "final", finals(r), s.truth, 0.05)
		if p := r.Parameters[0]; *p.CIHigh-*p.Estimate > 3**p.StdError {
			t.Errorf("the manoeuvre was not looked at closely: %s has %g ± %g, up to %g", p.Name, *p.Estimate, *p.StdError, *p.CIHigh)
		}
	})
}

func TestUnitsDoNotMatter(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		log := s.sensed(s.experiment(200, s.rich.Between(20, 50)).Run(), rng, 0.02, 0)
		spec := s.spec + "time: {column: t, unit: s}"
		base := fitLogs(t, spec, log)
		compare := func(what, spec string, factor func(name string) float64) {
			r := fitLogs(t, spec, log)
			wantEstimates, wantFinals := estimates(base), finals(base)
			for i, p := range base.Parameters {
				wantEstimates[i], wantFinals[i] = factor(p.Name)*wantEstimates[i], factor(p.Name)*wantFinals[i]
			}
			expectGood(t, r, wantEstimates, 0.002)
			expectNear(t, what+": final", finals(r), wantFinals, 0.002)
		}
		floats.Scale(1e6, log.Column(s.plant.Input))
		gainsShrink := func(name string) float64 {
			if slices.Contains(s.gains, name) {
				return 1e-6
			}
			return 1
		}
		compare("input × 1e6", spec, gainsShrink)
		floats.Scale(1e3, log.Column("t"))
		compare("clock × 1e3", strings.Replace(spec, "+ q +", "+ q/1000 +", 1), func(name string) float64 { return gainsShrink(name) / 1e3 })
	})
}

func TestCrashIsLeftOutAndReported(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		log := s.sensed(s.experiment(60, s.rich).Run(), rng, 0.02, 0)
		clean := fitLogs(t, s.spec, log)
		for _, name := range s.plant.States {
			column := log.Column(name)
			floats.Add(column[5700:], plant.Noise(rng, 301, 8*deviation(column), 0.9))
		}
		r := fitLogs(t, s.spec, log)
		expectNear(t, "the estimate", estimates(r), estimates(clean), 0.03)
		expectNear(t, "final", finals(r), estimates(clean), 0.05)
		expectWarning(t, r, "outliers")
		if spans := r.Excitation.Outliers; len(spans) != 1 || spans[0].Start < 53 || spans[0].Start > 57.1 || spans[0].End < 59 {
			t.Errorf("the crash at 57–60 s is reported at %v", spans)
		}
	})
}

func TestSpikesAreLeftOutAndReported(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		for _, size := range []float64{1, 10, 1000} {
			log := s.sensed(s.experiment(60, s.rich).Run(), rng, 0.02, 0)
			clean := fitLogs(t, s.spec, log)
			sizes := []float64{deviation(log.Columns[1]), deviation(log.Columns[2]), deviation(log.Columns[3])}
			for range 30 {
				c := rng.IntN(3)
				log.Columns[1+c][rng.IntN(6001)] += size * sizes[c] * math.Copysign(1+rng.Float64(), rng.Float64()-0.5)
			}
			r := fitLogs(t, s.spec, log)
			expectNear(t, fmt.Sprint("the estimate with spikes of ", size), estimates(r), estimates(clean), 0.03)
			expectWarning(t, r, "outliers")
		}
	})
}

func TestParameterThatChangesIsWarnedOf(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		weakened := func(t float64) float64 {
			if t > 30 {
				return 0.7 * s.rich(t)
			}
			return s.rich(t)
		}
		log := s.sensed(s.experiment(60, weakened).Run(), rng, 0.02, 0)
		log.Columns[1] = s.experiment(60, s.rich).Run().Columns[1]
		expectWarning(t, fitLogs(t, s.spec, log), "changed")
	})
}

func TestMissingTermDrawsAWarning(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	log := spring.sensed(spring.experiment(60, plant.Tones(4, 0.17, 0.41, 0.83, 1.37)).Run(), rng, 0.01, 0)
	expectSymptom(t, "parameters: [b, c, k]\nequations: der(v) = b*u - c*v - k*y", log, "inconsistent", output.TermEffect)
	expectWarning(t, fitLogs(t, "parameters: [b, c]\nequations: der(v) = b*u - c*v", log), "poor_fit")
	log = loaded.sensed(loaded.experiment(60, func(t float64) float64 { return loaded.rich(t - 0.08) }).Run(), rng, 0.01, 0)
	log.Columns[1] = loaded.experiment(60, loaded.rich).Run().Columns[1]
	expectSymptom(t, loaded.spec, log, "inconsistent", output.DelayEffect)
	log = loaded.sensed(loaded.experiment(60, loaded.rich).Run(), rng, 0.01, 0)
	if r := expectSymptom(t, "parameters: [b, c, k]\nequations: der(v) = b*u - c*v - k*y", log, "inconsistent", output.ConstantEffect); !strings.Contains(warning(r, "inconsistent"), "offset") {
		t.Errorf("a missing offset gives %s", describe(r))
	}
}

func TestInputAsRoughAsNoiseIsStillAnInput(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	log := &plant.Log{Names: []string{"t", "w", "f"}, Columns: make([][]float64, 3)}
	for k := range 5000 {
		w := rng.Float64()
		for i, x := range []float64{float64(k) / 100, w, 1 + 2*w + 5*w*w + 0.1*rng.NormFloat64()} {
			log.Columns[i] = append(log.Columns[i], x)
		}
	}
	expectGood(t, fitLogs(t, "parameters: [k0, k1, k2]\nequations: f = k0 + k1*w + k2*w^2", log), []float64{1, 2, 5}, 0.05)
}

func TestReportedSettingsReproduceTheReplay(t *testing.T) {
	log := aircraft.sensed(aircraft.experiment(60, aircraft.rich).Run(), rand.New(rand.NewPCG(*seed, 0)), 0.02, 0)
	first := fitLogs(t, aircraft.spec, log)
	e := first.Estimator
	settings := fmt.Sprintf("estimator:\n k0: %v\n l0: %v\n ell0: %v\n gamma_max: %v\n m_max: %v\n rate: %v\n weights: [%v, %v]\n scales:\n",
		e.K0, e.L0, e.Ell0, e.GammaMax, e.MMax, e.Rate, e.Weights[0], e.Weights[1])
	for name, scale := range e.Scales {
		settings += fmt.Sprintf("  %s: %v\n", name, scale)
	}
	expectNear(t, "final", finals(fitLogs(t, aircraft.spec+settings+fmt.Sprint(" kappa: ", e.Kappa), log)), finals(first), 1e-9)
	if other := fitLogs(t, aircraft.spec+"estimator: {rate: 0.001}", log); warning(other, "not_converged") == "" || other.Estimator.Rate != 0.001 {
		t.Errorf("a rate of 0.001 cannot converge in a minute; got %s", describe(other))
	}
}
