package apefit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/plant"
	"apefit/output"
)

// varying returns a minute of the subject's rich experiment, with one parameter multiplied by a factor of time.
func (s subject) varying(parameter int, factor func(t float64) float64) *plant.Log {
	e := s.experiment(60, s.rich)
	e.Disturbance = factor // the only way in which time reaches a plant
	e.Rates = func(dx, x []float64, u, w float64) {
		var p [5]float64
		copy(p[:], s.truth)
		p[parameter] *= w
		switch s.name {
		case "spring":
			plant.Spring(p[0], p[1], p[2], p[3], 0).Rates(dx, x, u, 0)
		case "offset":
			plant.Spring(p[0], p[1], p[2], 0, p[3]).Rates(dx, x, u, 0)
		default:
			plant.ShortPeriod(p[0], p[1], p[2], p[3], p[4]).Rates(dx, x, u, 0)
		}
	}
	return e.Run()
}

func stepAt(at, factor float64) func(float64) float64 {
	return func(t float64) float64 {
		if t < at {
			return 1
		}
		return factor
	}
}

// isStep reports whether a result has exactly the given step, within a second and 3%, and no warning but of that.
func isStep(r *output.Result, parameter int, at, before, after float64) bool {
	if len(r.Changes) != 1 || len(r.Warnings) != 1 || r.Warnings[0].Code != "changed" {
		return false
	}
	c := r.Changes[0]
	return c.Parameter == r.Parameters[parameter].Name && c.Drift == 0 && math.Abs(c.T-at) < 1 && math.Abs(c.Before/before-1) < 0.03 && math.Abs(c.After/after-1) < 0.03
}

func TestStepIsNamed(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		p := map[string]int{"spring": 0, "offset": 2, "aircraft": 4}[s.name]
		for _, c := range []struct{ at, factor float64 }{{7.5, 0.7}, {30, 1.07}, {52.5, 1.3}} {
			r := fitLogs(t, s.spec, s.sensed(s.varying(p, stepAt(c.at, c.factor)), rng, 0.01, 0))
			if !isStep(r, p, c.at, s.truth[p], c.factor*s.truth[p]) {
				t.Errorf("%+v gives %+v, %s", c, r.Changes, describe(r))
			}
			expectNear(t, "the end of the replay", finals(r)[p:], []float64{c.factor * s.truth[p]}, 0.03)
		}
	})
}

func TestStepOfInertiaIsOneChangeHoweverWritten(t *testing.T) {
	e := spring.experiment(60, spring.rich)
	e.Disturbance = stepAt(41, 0.7)
	e.Rates = func(dx, x []float64, u, m float64) { dx[0], dx[1] = x[1], (3*u-2*x[1]-20*x[0])/(1.5*m) }
	log := spring.sensed(e.Run(), rand.New(rand.NewPCG(*seed, 0)), 0.01, 0)
	for _, equation := range []string{"m*der(v) + c*v + k*y = 3*u", "der(v) = (3*u - c*v - k*y)/m"} {
		if r := fitLogs(t, "parameters: [m, c, k]\nequations: "+equation, log); !isStep(r, 0, 41, 1.5, 1.05) {
			t.Errorf("%s gives %+v, %s", equation, r.Changes, describe(r))
		}
	}
}

func TestDriftIsNamedAsOne(t *testing.T) {
	log := spring.sensed(spring.varying(0, func(t float64) float64 { return 1 - t/300 }), rand.New(rand.NewPCG(*seed, 0)), 0.01, 0)
	r := fitLogs(t, spring.spec, log)
	if len(r.Changes) != 1 || r.Changes[0].Parameter != "b" || r.Changes[0].Drift < 50 || len(r.Warnings) != 1 {
		t.Fatalf("%+v, %s", r.Changes, describe(r))
	}
	expectNear(t, "the drift and the replay's end", []float64{r.Changes[0].Before, r.Changes[0].After, finals(r)[0]}, []float64{3, 2.4, 2.4}, 0.03)
}

func TestChangeIsPlacedInItsLog(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	steady, stepping := spring.sensed(spring.varying(0, stepAt(0, 1)), rng, 0.01, 0), spring.sensed(spring.varying(0, stepAt(20, 0.8)), rng, 0.01, 0)
	if r := fitLogs(t, spring.spec, steady, stepping); !isStep(r, 0, 20, 3, 2.4) || r.Changes[0].Log != 1 {
		t.Errorf("%+v, %s", r.Changes, describe(r))
	}
}

func TestReplayFollowsAStepUnlessItIsThePapers(t *testing.T) {
	path := save(t, spring.sensed(spring.varying(0, stepAt(30, 0.7)), rand.New(rand.NewPCG(*seed, 0)), 0.01, 0))
	for mode, restarted := range map[string]bool{"robust": true, "paper": false} {
		dir := t.TempDir()
		r := fitFiles(t, spring.spec+"estimator: {mode: "+mode+"}", Options{Dir: dir, NoReport: true}, path)
		table := readTable(t, filepath.Join(dir, "trajectory.parquet"))
		if memory := table["m_norm"]; len(r.Changes) != 1 || slices.Min(memory[3000:3300]) < memory[2999]/10 != restarted {
			t.Errorf("mode %s: ‖M‖ goes from %g to %g, with %+v", mode, memory[2999], slices.Min(memory[3000:3300]), r.Changes)
		}
		if b := table["theta_b"]; restarted {
			expectNear(t, "b at 29 and 36 s", []float64{b[2900], b[3600]}, []float64{3, 2.1}, 0.03)
		}
	}
}

// steadyLogs returns logs of constant parameters, by what might pass for a change in them.
func steadyLogs(s subject, rng *rand.Rand) map[string]*plant.Log {
	run := func(command plant.Signal) *plant.Log { return s.experiment(60, command).Run() }
	late := func(command plant.Signal) *plant.Log {
		log := s.sensed(run(command), rng, 0.01, 0)
		for k, t := range log.Column("t") {
			log.Column(s.plant.Input)[k] = command(t + 0.04)
		}
		return log
	}
	size := deviation(run(s.rich).Column(s.plant.Input))
	gusty := s.experiment(60, s.rich)
	gusty.Disturbance = plant.Gusts(rng, s.gust, 2, 60)
	return map[string]*plant.Log{
		"coloured noise":      s.sensed(run(s.rich), rng, 0.03, 0.98),
		"gusts":               s.sensed(gusty.Run(), rng, 0.01, 0),
		"noise, then motion":  s.sensed(run(func(t float64) float64 { return s.rich(t) * stepAt(30, 8)(t) / 8 }), rng, 0.05, 0.5),
		"a delay":             late(s.rich),
		"a delay and a sweep": late(func(t float64) float64 { return size * math.Sin(t+t*t/10) }),
		"a delay, then pace":  late(func(t float64) float64 { return s.rich(t + max(t-30, 0)) }),
	}
}

func TestSteadyParametersDoNotChange(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	for name, log := range steadyLogs(loaded, rng) {
		if r := fitLogs(t, loaded.spec, log); len(r.Changes) > 0 {
			t.Errorf("%s gives %s", name, describe(r))
		}
	}
	growing := spring.experiment(60, func(t float64) float64 { return spring.rich(t) * stepAt(30, 3)(t) / 2 }).Run()
	if r := fitLogs(t, "parameters: [b, c, k]\nequations: der(v) = b*u - c*v - k*y", spring.sensed(growing, rng, 0.01, 0)); len(r.Changes) > 0 {
		t.Errorf("a missing cubic term gives %s", describe(r))
	}
}

// On a ramp alone, a constant and the speed make up any steady drift.
func TestRampOfADriveIsNoDrift(t *testing.T) {
	if r := fitCase(t, "spikes-negative-ka", "ramp1.csv", "ramp2.csv", "step1.csv", "step2.csv"); len(r.Changes) > 0 {
		t.Error(describe(r))
	}
}

// rotor returns ẇ = b·z − a·w with τ·ż = u(t − d) − z, where z is not logged. One of b, a, τ and d is multiplied by a factor of time.
func rotor(parameter int, factor func(t float64) float64, duration, delay float64, rng *rand.Rand) *plant.Log {
	command := plant.Tones(1, 0.13, 0.37, 0.83, 1.9)
	e := plant.Experiment{Rate: 100, Duration: duration, Command: command, Substeps: 2, Disturbance: func(t float64) float64 { return t }}
	e.Input, e.States = "u", []string{"w", "z"}
	e.Rates = func(dx, x []float64, _, t float64) {
		p := [4]float64{12, 2, 0.12, delay}
		p[parameter] *= factor(t)
		dx[0], dx[1] = p[0]*x[1]-p[1]*x[0], (command(t-p[3])-x[1])/p[2]
	}
	log := e.Run()
	log.Names, log.Columns = log.Names[:3], log.Columns[:3]
	log.AddNoise(rng, "w", 0.01*deviation(log.Column("w")), 0)
	return log
}

const hiddenRotor = "states: [z]\nparameters: {b: {initial: 10}, a: {initial: 1}, tau: {initial: 0.1, max: 0.3}}\nequations: [der(w) = b*z - a*w, tau*der(z) = u - z]\n"

func TestStepOfATimingIsNamed(t *testing.T) {
	t.Parallel()
	const spec = "parameters: {b: {}, a: {}, tau: {max: 0.3}, d: {max: 0.2}}\nsignals: {u: {lag: tau, delay: d}}\nequations: der(w) = b*u - a*w"
	for p, before := range map[int]float64{2: 0.12, 3: 0.08} {
		r := fitLogs(t, spec, rotor(p, stepAt(7.5, 1.3), 60, 0.08, rand.New(rand.NewPCG(*seed, 0))))
		if !isStep(r, p, 7.5, before, 1.3*before) {
			t.Errorf("%+v, %s", r.Changes, describe(r))
		}
	}
}

func TestStepBehindAHiddenStateIsPlacedOnItsLogsClock(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(*seed, 0))
	late := rotor(1, stepAt(52.5, 1.07), 60, 0, rng)
	floats.AddConst(1000, late.Column("t"))
	r := fitLogs(t, strings.Replace(hiddenRotor, "initial: 10", "initial: 10, per: log", 1)+"where: abs(time - 1020) > 3", rotor(0, stepAt(0, 1), 30, 0, rng), late)
	if !isStep(r, 2, 1052.5, 2, 2.14) || r.Changes[0].Log != 1 {
		t.Errorf("%+v, %s", r.Changes, describe(r))
	}
}

func TestStepInALongLogIsPlacedOnAnExcerpt(t *testing.T) {
	t.Parallel()
	if r := fitLogs(t, hiddenRotor, rotor(2, stepAt(2100, 0.7), 2400, 0, rand.New(rand.NewPCG(*seed, 0)))); !isStep(r, 2, 2100, 0.12, 0.084) {
		t.Errorf("%+v, %s", r.Changes, describe(r))
	}
}

func TestBumpDoesNotBlurAStep(t *testing.T) {
	t.Parallel()
	log := rotor(1, stepAt(40, 1.07), 60, 0, rand.New(rand.NewPCG(*seed, 0)))
	for k := range 50 {
		log.Column("w")[1500+k] += 3 * math.Sin(math.Pi*float64(k)/50)
	}
	r := fitLogs(t, "parameters: [b, a]\nsignals: {u: {lag: auto}}\nequations: der(w) = b*u - a*w", log)
	expectWarning(t, r, "outliers")
	r.Warnings = slices.DeleteFunc(r.Warnings, func(w output.Warning) bool { return w.Code == "outliers" })
	if !isStep(r, 1, 40, 2, 2.14) {
		t.Errorf("%+v, %s", r.Changes, describe(r))
	}
}

func TestTwoStepsAreNotTakenForOne(t *testing.T) {
	t.Parallel()
	twice := func(t float64) float64 { return stepAt(20, 0.8)(t) * stepAt(45, 0.9)(t) }
	r := fitLogs(t, hiddenRotor, rotor(0, twice, 60, 0, rand.New(rand.NewPCG(*seed, 0))))
	if len(r.Changes) != 2 || math.Abs(r.Changes[0].T-20) > 2 || math.Abs(r.Changes[1].T-45) > 2 {
		t.Errorf("%+v, %s", r.Changes, describe(r))
	}
}

func TestStepInAGapIsGivenItsRange(t *testing.T) {
	t.Parallel()
	r := fitLogs(t, hiddenRotor+"where: abs(time - 30) > 4", rotor(0, stepAt(27, 0.7), 60, 0, rand.New(rand.NewPCG(*seed, 0))))
	var at, earliest, latest float64
	_, times, _ := strings.Cut(warning(r, "changed"), " at ")
	_, err := fmt.Sscanf(times, "%f s (between %f and %f s)", &at, &earliest, &latest)
	if err != nil || math.Abs(at-30) > 1 || math.Abs(earliest-26) > 1 || math.Abs(latest-34) > 1 {
		t.Error(describe(r))
	}
}

// Thrust no longer balances the weight, which no constant parameters come near to explaining.
func TestStepThatSpoilsTheEstimateIsNamed(t *testing.T) {
	t.Parallel()
	const spec = "states: [n]\nparameters: {kT: {initial: 8}, d: {initial: 1}, tm: {initial: 0.1, max: 0.4}}\n" +
		"equations: [der(w) = kT*n^2 - 9.81 - d*w, tm*der(n) = 1 + u - n]"
	const at, factor = 52.5, 0.7
	e := plant.Experiment{Rate: 100, Duration: 60, Command: plant.Tones(0.12, 0.19, 0.28, 0.4, 0.6, 0.83, 1.2), Disturbance: stepAt(at, factor), Substeps: 2}
	e.Input, e.States = "u", []string{"w", "n"}
	e.Rates = func(dx, x []float64, u, factor float64) {
		dx[0], dx[1] = 9.81*(factor*x[1]*x[1]-1)-0.8*x[0], (1+u-x[1])/0.15
	}
	log := e.Run()
	log.Names, log.Columns = log.Names[:3], log.Columns[:3]
	log.AddNoise(rand.New(rand.NewPCG(*seed, 0)), "w", 0.01*deviation(log.Column("w")), 0)
	if r := fitLogs(t, spec, log); !isStep(r, 0, at, 9.81, 9.81*factor) {
		t.Errorf("%+v, %s", r.Changes, describe(r))
	}
}

// The yaw rate is nearly a sum of the other two states, so a term in it takes up much of a step in the roll equation.
func TestStepIsNotTakenForAMissingTerm(t *testing.T) {
	t.Parallel()
	e := plant.Experiment{Rate: 100, Duration: 60, Command: plant.Tones(1, 0.17, 0.23, 0.36, 0.5, 0.66, 0.95), Disturbance: stepAt(30, 0.7), Substeps: 2}
	e.Input, e.States = "u", []string{"p", "r", "beta"}
	e.Rates = func(dx, x []float64, u, factor float64) {
		dx[0], dx[1], dx[2] = -12*x[2]-5*factor*x[0]+2*u, 6*x[2]-0.9*x[1]-4*u, -0.5*x[2]-x[1]
	}
	log, rng := e.Run(), rand.New(rand.NewPCG(*seed, 0))
	for _, name := range e.States {
		log.AddNoise(rng, name, 0.01*deviation(log.Column(name)), 0)
	}
	const spec = "parameters: [Lb, Lp, Nb, Nr, Nd, Yb]\nequations: [der(p) = Lb*beta + Lp*p + 2*u, der(r) = Nb*beta + Nr*r + Nd*u, der(beta) = Yb*beta - r]"
	if r := fitLogs(t, spec, log); !isStep(r, 1, 30, -5, -3.5) {
		t.Errorf("%+v, %s", r.Changes, describe(r))
	}
}
