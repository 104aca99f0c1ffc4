package apefit

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"apefit/internal/plant"
	"apefit/output"
)

func TestRichNoisyLogIsSufficient(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		r := fitLogs(t, s.spec, s.sensed(s.experiment(60, s.rich).Run(), rng, 0.02, 0))
		expectGood(t, r, s.truth, 0.02)
		if r.Excitation.Kind != "persistent" || r.Windows < 4 {
			t.Errorf("%s excitation in %d windows", r.Excitation.Kind, r.Windows)
		}
	})
}

func TestManoeuvreInHalfAnHourOfNoise(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		for _, correlation := range []float64{0, 0.8} {
			r := fitLogs(t, s.spec, s.sensed(s.experiment(1800, s.rich.Between(700, 715)).Run(), rng, 0.01, correlation))
			expectGood(t, r, s.truth, 0.04)
			spans := r.Excitation.Spans
			if r.Excitation.Kind != "finite" || r.Windows == 0 || spans[0].Start < 698 || spans[len(spans)-1].End > 722 {
				t.Errorf("%s excitation at %v", r.Excitation.Kind, spans)
			}
		}
	})
}

func TestNoiseAloneIsInsufficient(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		for _, correlation := range []float64{0, 0.7, 0.95} {
			r := fitLogs(t, s.spec, s.sensed(s.experiment(1800, nil).Run(), rng, 0.01, correlation, append(s.plant.States, s.plant.Input)...))
			var all []string
			for _, p := range r.Parameters {
				all = append(all, p.Name)
			}
			expectLost(t, r, all...)
			if r.Windows != 0 || r.Excitation.Kind != "none" {
				t.Errorf("%d windows in noise", r.Windows)
			}
		}
	})
}

func (s subject) released(duration float64) plant.Experiment {
	e := s.experiment(duration, nil)
	e.Initial = []float64{s.rest[0] + 4*deviation(s.experiment(30, s.rich).Run().Columns[2]), 0}
	return e
}

func expectOthersNear(t *testing.T, r *output.Result, truth []float64, share float64) {
	t.Helper()
	for i, p := range r.Parameters {
		if p.Identified {
			expectNear(t, p.Name, []float64{*p.Estimate}, truth[i:i+1], share)
		}
	}
}

func TestFreeDecayLosesOnlyTheGain(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		for _, columns := range [][]string{s.plant.States, append(s.plant.States, s.plant.Input)} {
			r := fitLogs(t, s.spec, s.sensed(s.released(20).Run(), rng, 0.005, 0, columns...))
			expectLost(t, r, s.gains...)
			expectOthersNear(t, r, s.truth, 0.05)
			for _, p := range r.Parameters {
				if !p.Identified && !strings.HasPrefix(p.Reason, s.plant.Input+" never moves") {
					t.Errorf("%s: %s", p.Name, p.Reason)
				}
			}
		}
	})
}

func TestPureFeedbackTanglesGainAndStiffness(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		e := s.released(20)
		e.Feedback = func(x []float64) float64 { return s.loop * x[0] }
		for _, columns := range [][]string{s.plant.States, append(s.plant.States, s.plant.Input)} {
			r := fitLogs(t, s.spec, s.sensed(e.Run(), rng, 0.005, 0, columns...))
			expectLost(t, r, slices.Concat(s.gains, s.tangled)...)
			expectOthersNear(t, r, s.truth, 0.05)
		}
	})
}

func TestReasonNamesTheRelationAndWhatIsDetermined(t *testing.T) {
	e := spring.released(20)
	e.Feedback = func(x []float64) float64 { return -2 * x[0] }
	r := fitLogs(t, spring.spec+"derived: {total: k + 2*b, wn: sqrt(k)}", e.Run())
	if want := "b and k cannot be told apart, since u ≈ −2.0·y; only k + 2.0·b = 26.0 is determined"; r.Parameters[0].Reason != want {
		t.Errorf("the reason is %q, want %q", r.Parameters[0].Reason, want)
	}
	if total, wn := r.Derived[0], r.Derived[1]; !total.Identified || wn.Identified {
		t.Errorf("k + 2b is determined and √k is not; got %+v and %+v", total, wn)
	}
}

func TestOneSteadyToneIsInsufficient(t *testing.T) {
	// The spring is left out: its cubic term adds a second harmonic, and with it a little information.
	linear := subject{
		name: "linear", plant: plant.Spring(3, 2, 20, 0, 0), rich: spring.rich, rest: spring.rest,
		spec: "parameters: [b, c, k]\nequations:\n- der(v) = b*u - c*v - k*y\n",
	}
	rng := rand.New(rand.NewPCG(*seed, 0))
	for _, c := range []struct {
		subject
		size float64
		lost []string
	}{{linear, 2, []string{"b", "c", "k"}}, {loaded, 2, []string{"b", "c", "k", "d"}}, {aircraft, 0.04, []string{"Ma", "Mq", "Md"}}} {
		log := c.sensed(c.experiment(80, plant.Tones(c.size, 0.4)).Run(), rng, 0.01, 0)
		expectLost(t, fitLogs(t, c.spec+"where: time > 20", log), c.lost...)
	}
}

func TestShortDoubletIsSufficient(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		e := s.experiment(8, plant.Pulses(2*deviation(s.experiment(30, s.rich).Run().Columns[1]), 1, 1, 1))
		e.Rate, e.Hold = 50, true
		r := fitLogs(t, s.spec+"signals: {"+s.plant.Input+": {hold: true}}", s.sensed(e.Run(), rng, 0.01, 0))
		expectGood(t, r, s.truth, 0.05)
		expectNear(t, "final", finals(r), s.truth, 0.06)
	})
}

func TestNineSamplesAPeriod(t *testing.T) {
	const hertz, omega = 68, 2 * math.Pi * 68
	for _, noise := range []float64{0, 0.01} {
		log := plant.Experiment{Plant: plant.Spring(0, 2, omega*omega, 0, 0), Rate: 9 * hertz, Duration: 1.5, Initial: []float64{1, 0}, Substeps: 20}.Run()
		log.AddNoise(rand.New(rand.NewPCG(*seed, 0)), "y", noise, 0)
		r := fitLogs(t, "parameters: [k, c]\nequations: der(der(y)) = -k*y - c*der(y)\nderived: {f: sqrt(k)/(2*pi)}", log)
		expectGood(t, r, []float64{omega * omega}, 0.02)
		if r.Derived[0].Identified {
			expectNear(t, "the frequency", []float64{*r.Derived[0].Estimate}, []float64{hertz}, 0.01)
		}
	}
}

func TestMotorFromRampsAndSteps(t *testing.T) {
	for i, truth := range [][]float64{{0.6, 2.2, 0.45}, {0.25, 1.1, 0.12}, {1, 3, 0.6}, {0.2, 2, 0.15}} {
		rng := rand.New(rand.NewPCG(*seed, uint64(i)))
		var logs []*plant.Log
		for _, sign := range []float64{1, -1} {
			ramp := plant.Experiment{Duration: 25, Command: func(t float64) float64 { return sign * (1.1*truth[0] + 0.25*t) }}
			step := plant.Experiment{Duration: 2, Command: func(float64) float64 { return sign * 6 }}
			for _, e := range []plant.Experiment{ramp, step} {
				e.Plant, e.Rate, e.Substeps = plant.Motor(truth[0], truth[1], truth[2]), 200, 8
				logs = append(logs, e.Run())
				logs[len(logs)-1].AddNoise(rng, "v", 0.02, 0.7*float64(i%2))
			}
		}
		r := fitLogs(t, "parameters: [Ks, Kv, Ka]\nequations: volts = Ks*sign(v) + Kv*v + Ka*der(v)", logs...)
		expectGood(t, r, truth, 0.1)
	}
}

func TestRestAwayFromZeroIdentifiesNothing(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	for _, correlation := range []float64{0, 0.9} {
		e := spring.experiment(100, func(float64) float64 { return 4 })
		log := spring.sensed(e.Run(), rng, 0.01, correlation, "u", "y", "v")
		expectLost(t, fitLogs(t, spring.spec+"where: time > 30", log), "b", "c", "k", "k3")
		expectLost(t, fitLogs(t, strings.Replace(paperModel, "u -", "3*u -", 1)+"where: time > 30", log), "c", "k", "k3")
	}
}

func TestDigitalFeedbackWithNoReferenceIsInsufficient(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	for _, late := range []bool{false, true} {
		log := &plant.Log{Names: []string{"t", "u", "x"}, Columns: make([][]float64, 3)}
		x, before := 20.0, 20.0
		for k := range 1200 {
			measured := x + 0.05*rng.NormFloat64()
			u := 55 - measured
			if late {
				u = 55 - before
			}
			for i, value := range []float64{0.5 + float64(k), u, measured} {
				log.Columns[i] = append(log.Columns[i], value)
			}
			x, before = x+(2.5*u+20-x)*(1-math.Exp(-0.02)), measured
		}
		for _, hold := range []string{"true", "false"} {
			expectLost(t, fitLogs(t, "parameters: [a, b, d]\nequations: der(x) = -a*x + b*u + d\nsignals: {u: {hold: "+hold+"}}", log), "a", "b", "d")
		}
	}
}
