package apefit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"apefit/internal/plant"
	"apefit/output"
)

// keepRows returns the log without the rows that keep rejects.
func keepRows(log *plant.Log, keep func(k int) bool) *plant.Log {
	kept := &plant.Log{Names: log.Names, Columns: make([][]float64, len(log.Names))}
	for k := range log.Columns[0] {
		if keep(k) {
			for i, column := range log.Columns {
				kept.Columns[i] = append(kept.Columns[i], column[k])
			}
		}
	}
	return kept
}

func TestMidMotionEpochStampsAndLostRows(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		e := s.experiment(35, s.rich)
		e.Rate = 200
		log := keepRows(e.Run(), func(k int) bool { return k > 1000 && rng.IntN(5) > 0 })
		var text strings.Builder
		fmt.Fprintf(&text, "timestamp_ns,%s\n", strings.Join(log.Names[1:], ","))
		for k, now := range log.Columns[0] {
			fmt.Fprintf(&text, "%d,%v,%v,%v\n", 1_760_000_000_123_456_789+int64(math.Round(now*1e9)), log.Columns[1][k], log.Columns[2][k], log.Columns[3][k])
		}
		r := fitFiles(t, s.spec, Options{}, saveText(t, "log.csv", text.String()))
		expectGood(t, r, s.truth, 0.002)
		expectNear(t, "final", finals(r), s.truth, 0.002)
		if start := r.Excitation.Spans[0].Start - 1_760_000_005; start < 0 || start > 3 {
			t.Errorf("the windows begin at %f s", r.Excitation.Spans[0].Start)
		}
	})
}

func (s subject) held() string { return s.spec + "signals: {" + s.plant.Input + ": {hold: true}}\n" }

func (s subject) steps(rng *rand.Rand, width, duration float64) plant.Signal {
	return plant.Steps(rng, 2*deviation(s.experiment(30, s.rich).Run().Columns[1]), width, duration)
}

func TestHeldInput(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		for _, command := range []plant.Signal{s.rich, s.steps(rng, 0.25, 30), s.steps(rng, 0.005, 30)} {
			e := s.experiment(30, command)
			e.Rate, e.Hold = 200, true
			r := fitLogs(t, s.held(), e.Run())
			expectGood(t, r, s.truth, 0.002)
			expectNear(t, "final", finals(r), s.truth, 0.002)
		}
	})
}

func TestStateAndHeldInputOnJitteredClocksOfTheirOwn(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		const rate, duration = 10000, 30
		command, input := make([]float64, rate*duration+1), make([]bool, rate*duration+1)
		for k, level := 0, s.steps(rng, 0.1, duration); k < len(command); {
			input[k] = true
			value := s.rich(float64(k)/rate) + level(float64(k)/rate)
			for end := min(k+180+rng.IntN(41), len(command)); k < end; k++ {
				command[k] = value
			}
		}
		e := s.experiment(duration, func(t float64) float64 { return command[int(t*rate+0.5)] })
		e.Rate, e.Hold, e.Substeps = rate, true, 1
		log, next := e.Run(), 7
		log = keepRows(log, func(k int) bool {
			state := k == next
			if state {
				next += 34 + rng.IntN(13)
			} else {
				log.Columns[2][k], log.Columns[3][k] = math.NaN(), math.NaN()
			}
			if !input[k] {
				log.Columns[1][k] = math.NaN()
			}
			return state || input[k]
		})
		expectGood(t, fitLogs(t, s.held(), log), s.truth, 0.01)
	})
}

func TestInputLoggedTooSlowly(t *testing.T) {
	e := spring.experiment(60, plant.Tones(3, 0.4, 0.9, 1.7, 3.1))
	e.Rate = 250
	log := e.Run()
	for k := range log.Columns[1] {
		if k%25 != 0 {
			log.Columns[1][k] = math.NaN()
		}
	}
	expectWarning(t, fitLogs(t, spring.spec, log), "slow_signal")
	expectWarning(t, fitLogs(t, spring.held(), log), "slow_signal")
}

func TestPlantNearlyAsFastAsItsSampling(t *testing.T) {
	quick := plant.Plant{States: []string{"x"}, Input: "u", Rates: func(dx, x []float64, u, _ float64) { dx[0] = 80 * (u - x[0]) }}
	log := plant.Experiment{Plant: quick, Rate: 100, Duration: 20, Hold: true, Command: plant.Steps(rand.New(rand.NewPCG(*seed, 0)), 1, 0.2, 20)}.Run()
	const spec = "parameters: [a, b]\nsignals: {u: {hold: true}}\nequations: der(x) = b*u - a*x\n"
	expectWarning(t, fitLogs(t, spec+"estimator: {objective: equation}\n", log), "slow_signal")
	expectGood(t, fitLogs(t, spec, log), []float64{80, 80}, 0.001) // a simulation has no error of quadrature
}

func TestHiddenDelayAndLagAreFound(t *testing.T) {
	forEachSubject(t, func(t *testing.T, s subject, rng *rand.Rand) {
		log := s.sensed(s.experiment(40, func(t float64) float64 { return s.rich(t - 0.043) }).Run(), rng, 0.01, 0)
		log.Columns[1] = s.experiment(40, s.rich).Run().Columns[1]
		signal := s.spec + "signals:\n  " + s.plant.Input + ":\n    delay: "
		r := fitLogs(t, signal+"auto", log)
		expectGood(t, r, s.truth, 0.02)
		if delay := r.Signals[s.plant.Input].Delay; math.Abs(delay-0.043) > 0.003 {
			t.Errorf("the delay is %g s", delay)
		}
		if given := fitLogs(t, signal+"0.043", log); !(*r.Parameters[2].StdError > *given.Parameters[2].StdError*0.9) {
			t.Error("fitting the delay made the errors smaller")
		}
		expectWarning(t, fitLogs(t, signal+"{auto: [0, 0.03]}", log), "auto_at_edge")
	})
}

func TestDelayAndLagTogether(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	command := plant.Steps(rng, 1, 0.3, 40)
	actuated := plant.Plant{States: []string{"x", "force"}, Input: "u", Rates: func(dx, x []float64, u, _ float64) { dx[0], dx[1] = 3*x[1]-2*x[0], (u-x[1])/0.07 }}
	log := plant.Experiment{Plant: actuated, Rate: 100, Duration: 40, Substeps: 40, Command: func(t float64) float64 { return command(max(t-0.043, 0)) }}.Run()
	for k, now := range log.Columns[0] {
		log.Columns[1][k] = command(now)
	}
	log.AddNoise(rng, "x", 0.003, 0)
	r := fitLogs(t, "parameters: [a, b]\nsignals: {u: {hold: true, delay: auto, lag: auto}}\nequations: der(x) = b*u - a*x", log)
	expectGood(t, r, []float64{2, 3}, 0.01)
	expectNear(t, "the delay and the lag", []float64{r.Signals["u"].Delay, r.Signals["u"].Lag}, []float64{0.043, 0.07}, 0.1)
}

// The search runs on the means of groups, and the whole log then takes one step from its answer.
func TestDelayAndLagOfALongLogAreAsGoodAsTheirErrors(t *testing.T) {
	t.Parallel()
	rng, command := rand.New(rand.NewPCG(*seed, 0)), plant.Tones(1, 0.3, 0.9, 2.1, 4.3)
	actuated := plant.Plant{States: []string{"x", "force"}, Input: "u", Rates: func(dx, x []float64, u, _ float64) { dx[0], dx[1] = 3*x[1]-2*x[0], (u-x[1])/0.04 }}
	log := plant.Experiment{Plant: actuated, Rate: 1000, Duration: 150, Substeps: 1, Command: func(t float64) float64 { return command(t - 0.023) }}.Run()
	for k, now := range log.Columns[0] {
		log.Columns[1][k] = command(now)
	}
	log.AddNoise(rng, "x", 0.002, 0)
	const spec = "parameters: {a: {}, b: {}, d: {min: 0, max: 0.2}, tau: {min: 0, max: 0.2}}\nsignals: {u: {delay: d, lag: tau}}\n"
	r := fitLogs(t, spec+"equations: der(x) = b*u - a*x\nestimator: {objective: equation}", log)
	for i, truth := range []float64{2, 3, 0.023, 0.04} {
		p := r.Parameters[i]
		expectBetween(t, p.Name+"'s error in standard errors", (*p.Estimate-truth) / *p.StdError, -3.5, 3.5)
	}
	expectBetween(t, "the lag's standard error", *r.Parameters[3].StdError, 0, 1e-4)
}

func TestDelayOfTheSensorThatIsDifferentiated(t *testing.T) {
	motor := plantOf(func(dx, x []float64, u float64) { dx[0] = (2*u - x[0]) / 0.1 }, "y")
	command := plant.Tones(1, 0.3, 0.9, 2.1, 4.3)
	log := plant.Experiment{Plant: motor, Rate: 200, Duration: 15, Command: func(t float64) float64 { return command(t - 0.0254) }}.Run()
	for k, now := range log.Columns[0] {
		log.Columns[1][k] = command(now)
	}
	log.AddNoise(rand.New(rand.NewPCG(1, 1)), "y", 0.05, 0)
	const late = "parameters: {tau: {}, K: {}, d: {min: -0.1, max: 0}}\nsignals: {y: {delay: d}}\n"
	for _, equations := range []string{"equations: tau*der(y) + y = K*u", "states: [x]\nequations: [tau*der(x) + x = K*u, y = x]"} {
		expectInside(t, fitLogs(t, late+equations, log), 0.1, 2, -0.0254)
	}
}

func TestAutoConstantInsideAFunction(t *testing.T) {
	drag := plant.Plant{States: []string{"v"}, Input: "u", Rates: func(dx, x []float64, u, _ float64) { dx[0] = 2*u - x[0] - 1.5*math.Tanh(x[0]/0.3) }}
	log := plant.Experiment{Plant: drag, Rate: 100, Duration: 40, Command: spring.rich}.Run()
	log.AddNoise(rand.New(rand.NewPCG(*seed, 0)), "v", 0.003, 0)
	r := fitLogs(t, "constants: {vs: auto}\nparameters: [b, c, f]\nequations: der(v) = b*u - c*v - f*tanh(v/vs)", log)
	expectGood(t, r, []float64{2, 1, 1.5}, 0.01)
	expectNear(t, "vs", []float64{r.Constants["vs"]}, []float64{0.3}, 0.02)
}

func TestGapsAndMissingValuesSplitTheLog(t *testing.T) {
	log := keepRows(spring.experiment(40, spring.rich).Run(), func(k int) bool { return k < 1000 || k > 1300 })
	log.Column("y")[2000], log.Column("v")[2500] = math.NaN(), math.Inf(1)
	r := fitLogs(t, spring.spec, log)
	expectNear(t, "the estimate", estimates(r), spring.truth, 1e-5)
	if !strings.Contains(warning(r, "gap"), "9.99–13.01 s") || !strings.Contains(warning(r, "dropped_rows"), "y and v") || r.Samples != 3698 {
		t.Errorf("%d samples; %s", r.Samples, describe(r))
	}
}

func TestLogsOfDifferentRateAndLengthMakeOneFit(t *testing.T) {
	decay, driven := spring.released(6), spring.experiment(40, plant.Tones(0.3, 0.4))
	decay.Rate, driven.Rate = 500, 40
	dir := t.TempDir()
	r := fitFiles(t, spring.spec, Options{Dir: dir}, save(t, decay.Run()), save(t, driven.Run()))
	expectGood(t, r, spring.truth, 0.002)
	expectNear(t, "final", finals(r), spring.truth, 0.01)
	rows := readTable(t, filepath.Join(dir, "trajectory.parquet"))
	if second := slices.Index(rows["log"], 1); second != 3001 || rows["t"][second] != 0 || len(rows["t"]) != 3001+1601 || r.Samples != len(rows["t"]) {
		t.Errorf("the second log begins at row %d of %d", second, len(rows["t"]))
	}
}

func TestEveryThinsTheTrajectoryAndKeepsItsEnd(t *testing.T) {
	path, whole, thin := save(t, spring.experiment(50.05, spring.rich).Run()), t.TempDir(), t.TempDir()
	fitFiles(t, spring.spec, Options{Dir: whole}, path)
	fitFiles(t, spring.spec, Options{Dir: thin, Every: 0.1}, path)
	all, some := readTable(t, filepath.Join(whole, "trajectory.parquet")), readTable(t, filepath.Join(thin, "trajectory.parquet"))
	if len(some["t"]) != 502 {
		t.Fatalf("%d rows", len(some["t"]))
	}
	for name, column := range some {
		for k, x := range column {
			if x != all[name][min(10*k, 5005)] {
				t.Fatalf("%s differs in row %d", name, k)
			}
		}
	}
}

func TestTwoSamplesInAll(t *testing.T) {
	expectLost(t, fitFiles(t, spring.spec, Options{Dir: t.TempDir()}, saveText(t, "two.csv", "t,u,y,v\n0,1,2,3\n0.1,2,1,5\n")), "b", "c", "k", "k3")
}

func TestUndeclaredHoldDrawsAWarning(t *testing.T) {
	e := spring.experiment(30, spring.steps(rand.New(rand.NewPCG(*seed, 0)), 0.3, 30))
	e.Hold, e.Rate = true, 50
	expectSymptom(t, spring.spec, e.Run(), "hold", output.HoldEffect)
}

func TestLagOnTheKnownSideIsFound(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	lagging := plant.Plant{States: []string{"w", "torque"}, Input: "u", Rates: func(dx, x []float64, u, w float64) { dx[0], dx[1] = x[1]/0.4+w, (u-x[1])/0.07 }}
	log := plant.Experiment{Plant: lagging, Rate: 200, Duration: 60, Command: plant.Tones(1, 0.7, 1.9, 3.3), Disturbance: plant.Gusts(rng, 0.4, 0.02, 60)}.Run()
	r := fitLogs(t, "parameters: [J]\nsignals: {u: {lag: auto}}\nequations: J*der(w) = u", log)
	expectNear(t, "J and the lag", append(estimates(r), r.Signals["u"].Lag), []float64{0.4, 0.07}, 0.05)
}

func TestSameLogTwiceDrawsAWarning(t *testing.T) {
	log := spring.experiment(10, spring.rich).Run()
	expectWarning(t, fitLogs(t, spring.spec, log, log), "duplicate")
}

func TestShortRunsOfAPlantThatGrowsFast(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(*seed, 0))
	saddle := plant.Plant{States: []string{"x", "z"}, Input: "u", Rates: func(dx, x []float64, _, _ float64) { dx[0], dx[1] = 0.9*x[0]-0.5*x[1], -0.3*x[1] }}
	log := &plant.Log{Names: []string{"t", "u", "x", "z"}, Columns: make([][]float64, 4)}
	for range 100 { // of 20 rows, with the clock starting again
		for i, column := range (plant.Experiment{Plant: saddle, Rate: 4, Duration: 4.75, Initial: []float64{rng.NormFloat64(), rng.NormFloat64()}}).Run().Columns {
			log.Columns[i] = append(log.Columns[i], column...)
		}
	}
	log.AddNoise(rng, "x", 0.02, 0)
	expectNear(t, "the estimate", estimates(fitLogs(t, "parameters: [a, b]\nequations: der(x) = a*x - b*z", log)), []float64{0.9, 0.5}, 0.01)
}
