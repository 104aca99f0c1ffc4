package apefit

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"apefit/internal/plant"
	"apefit/output"
)

// The swept plant is ÿ = b·u − c·ẏ − k·y, which resonates at 2 Hz with a damping of 0.05.
const (
	sweptB, sweptC, sweptK = 100, 1.26, 158
	sweptLow, sweptHigh    = 0.3, 8
	sweptSpec              = "parameters: [b, c, k]\nequations:\n- der(der(y)) = b*u - c*der(y) - k*y\n"
)

func resonance(s complex128) complex128 { return sweptB / (s*s + sweptC*s + sweptK) }

func swept() plant.Experiment {
	return plant.Experiment{Plant: plant.Spring(sweptB, sweptC, sweptK, 0, 0), Rate: 100, Duration: 100, Command: plant.Sweep(1, sweptLow, sweptHigh, 90).Between(3, 100)}
}

// noisy adds 1% of noise to the columns.
func noisy(log *plant.Log, columns ...string) *plant.Log {
	rng := rand.New(rand.NewPCG(*seed, 17))
	for _, name := range columns {
		log.AddNoise(rng, name, 0.01*deviation(log.Column(name)), 0)
	}
	return log
}

// curves is one response of frequency.parquet.
type curves struct {
	hz, coherence      []float64
	measured, modelled []complex128
}

// checkResponses returns the responses in the order of Frequency.Responses. All their values must be known.
func checkResponses(t *testing.T, spec string, log *plant.Log) (*output.Result, []curves) {
	t.Helper()
	dir := t.TempDir()
	r, err := Check(t.Context(), parse(t, spec), []string{save(t, log)}, Options{Dir: dir})
	if err != nil {
		t.Fatal(err)
	}
	table := readTable(t, filepath.Join(dir, "frequency.parquet"))
	for name, column := range table {
		if len(column) != len(table["hz"]) || len(table) != 6 {
			t.Fatalf("%s has %d of %d values, in %d columns: %s", name, len(column), len(table["hz"]), len(table), describe(r))
		}
	}
	all := make([]curves, len(r.Frequency.Responses))
	for k, hz := range table["hz"] {
		c := &all[k*len(all)/len(table["hz"])]
		c.hz, c.coherence = append(c.hz, hz), append(c.coherence, table["coherence"][k])
		c.measured = append(c.measured, cmplx.Rect(table["gain"][k], table["phase_deg"][k]*math.Pi/180))
		c.modelled = append(c.modelled, cmplx.Rect(table["model_gain"][k], table["model_phase_deg"][k]*math.Pi/180))
	}
	return r, all
}

// expect holds gain and phase together to the truth, from one frequency to another.
func (c curves) expect(t *testing.T, truth func(s complex128) complex128, low, high float64) {
	t.Helper()
	measured, modelled, coherence, points := 0.0, 0.0, 1.0, 0
	for k, hz := range c.hz {
		if want := truth(complex(0, 2*math.Pi*hz)); hz >= low && hz <= high {
			measured, modelled = max(measured, cmplx.Abs(c.measured[k]/want-1)), max(modelled, cmplx.Abs(c.modelled[k]/want-1))
			coherence, points = min(coherence, c.coherence[k]), points+1
		}
	}
	t.Logf("at %d frequencies the measurement is within %.1f%%, the model within %.2f%%, and the coherence above %.3f", points, 100*measured, 100*modelled, coherence)
	if !(measured < 0.1 && modelled < 0.02 && coherence > 0.8 && points > 50) {
		t.Error("want 10%, 2% and 0.8")
	}
}

func (c curves) expectIncoherent(t *testing.T, from float64) {
	t.Helper()
	highest := math.Inf(-1)
	for k, hz := range c.hz {
		if hz >= from {
			highest = max(highest, c.coherence[k])
		}
	}
	t.Logf("from %g Hz on the coherence is below %.2f", from, highest)
	if !(highest >= 0 && highest < 0.4) {
		t.Error("want 0.4")
	}
}

func TestSweepThroughAResonance(t *testing.T) {
	t.Parallel()
	r, c := checkResponses(t, sweptSpec, noisy(swept().Run(), "u", "y"))
	c[0].expect(t, resonance, sweptLow, sweptHigh)
	c[0].expectIncoherent(t, 1.5*sweptHigh)
	u := r.Frequency.Responses[0]
	if u.Input != "u" || u.Output != "y" || len(u.Bands) != 1 || u.Bands[0].Low > sweptLow || math.Abs(u.Bands[0].High/sweptHigh-1) > 0.25 ||
		!strings.HasPrefix(u.Message, "Usable from 0.") || !strings.Contains(r.Frequency.Note, "controller") {
		t.Errorf("the summary is %+v", r.Frequency)
	}
	pole := r.Linear.Poles[0]
	expectNear(t, "the pole", []float64{pole.Hz, *pole.Damping}, []float64{math.Sqrt(sweptK) / (2 * math.Pi), sweptC / (2 * math.Sqrt(sweptK))}, 0.01)
}

func TestSweepWithACorrelatedSecondInput(t *testing.T) {
	t.Parallel()
	const share = -0.6 // of b, with which the second input acts
	e := swept()
	own := plant.Gusts(rand.New(rand.NewPCG(*seed, 1)), 0.7, 0.05, e.Duration)
	second := func(t float64) float64 { return 0.7*e.Command(t) + own(t) }
	e.Disturbance, e.Rate = func(t float64) float64 { return share * sweptB * second(t) }, 400
	log := e.Run()
	log.Names, log.Columns = append(log.Names, "w"), append(log.Columns, nil)
	for _, now := range log.Columns[0] {
		log.Columns[4] = append(log.Columns[4], second(now))
	}
	_, c := checkResponses(t, "parameters: [b, g, c, k]\nequations:\n- der(der(y)) = b*u + g*w - c*der(y) - k*y\n", noisy(log, "u", "w", "y"))
	c[0].expect(t, resonance, sweptLow, sweptHigh)
	c[0].expectIncoherent(t, 1.5*sweptHigh)
	c[1].expect(t, func(s complex128) complex128 { return share * resonance(s) }, sweptLow, sweptHigh/2)
}

func TestResponsesOfOtherLogsAndModels(t *testing.T) {
	t.Parallel()
	t.Run("a held input", func(t *testing.T) {
		e := swept()
		e.Hold = true
		_, c := checkResponses(t, "signals: {u: {expr: u, hold: true}}\n"+sweptSpec, noisy(e.Run(), "y"))
		c[0].expect(t, resonance, sweptLow, sweptHigh)
	})
	t.Run("a delay", func(t *testing.T) {
		log := swept().Run()
		copy(log.Column("u"), log.Column("u")[4:])
		r, c := checkResponses(t, "signals: {u: {expr: u, delay: auto}}\n"+sweptSpec, noisy(log, "y"))
		c[0].expect(t, func(s complex128) complex128 { return resonance(s) * cmplx.Exp(-0.04*s) }, sweptLow, sweptHigh)
		expectNear(t, "the delay", r.Linear.Delays, []float64{0.04}, 0.01)
	})
	t.Run("a position without an equation", func(t *testing.T) {
		r, c := checkResponses(t, "parameters: [b, c, k]\nequations:\n- der(v) = b*u - c*v - k*y\n", noisy(swept().Run(), "y", "v"))
		if len(c) != 2 || strings.Join(r.Linear.States, " ") != "v y" {
			t.Fatalf("the linear model is %+v", r.Linear)
		}
		c[0].expect(t, func(s complex128) complex128 { return s * resonance(s) }, sweptLow, sweptHigh)
		c[1].expect(t, resonance, sweptLow, sweptHigh)
	})
	t.Run("a gap and uneven stamps", func(t *testing.T) {
		e, rng := swept(), rand.New(rand.NewPCG(*seed, 2))
		once := e.Command
		e.Rate, e.Duration, e.Substeps, e.Command = 500, 200, 1, func(t float64) float64 { return once(math.Mod(t, 100)) }
		fine := e.Run()
		log := &plant.Log{Names: fine.Names, Columns: make([][]float64, len(fine.Names))}
		for k := 0; k < len(fine.Columns[0]); k += 4 + rng.IntN(3) {
			for j := 0; j < len(log.Columns) && math.Abs(fine.Columns[0][k]-55) > 1.3; j++ {
				log.Columns[j] = append(log.Columns[j], fine.Columns[j][k])
			}
		}
		_, c := checkResponses(t, sweptSpec, noisy(log, "y"))
		c[0].expect(t, resonance, sweptLow, sweptHigh)
	})
}

// With a static gain of 1, the command is nearly the velocity's integral too, below the resonance.
func TestACommandIsNotTakenForThePosition(t *testing.T) {
	t.Parallel()
	const omega = 2 * math.Pi * 12
	for _, top := range []float64{2, 25} {
		e := plant.Experiment{Plant: plant.Spring(omega*omega, 0.1*omega, omega*omega, 0, 0), Rate: 200, Duration: 60, Command: plant.Sweep(1, 0.3, top, 60)}
		log := e.Run()
		for _, more := range []string{"", "- der(y) = v\n"} {
			r := fitLogs(t, "parameters: [b, c, k]\nestimator: {objective: equation}\nequations:\n- der(v) = b*u - c*v - k*y\n"+more, log)
			if f := r.Frequency.Responses; len(f) != 2 || f[0].Input != "u" || f[1].Input != "u" {
				t.Errorf("up to %g Hz, with %q, the responses are %+v", top, more, f)
			}
		}
	}
}

func TestWhatTheFitLeavesOpenHasNoLinearModel(t *testing.T) {
	t.Parallel()
	log := noisy(swept().Run(), "y")
	log.Names, log.Columns = append(log.Names, "still"), append(log.Columns, make([]float64, len(log.Columns[0])))
	r := fitLogs(t, "parameters: [b, g, c, k]\nequations:\n- der(der(y)) = b*u + g*still - c*der(y) - k*y\n", log)
	if f := r.Frequency.Responses; r.Linear.Reason == "" || r.Linear.A != nil || len(f[0].Bands) != 1 || !strings.HasPrefix(f[1].Message, "Not measured") {
		t.Errorf("got %+v and %+v", r.Linear, f)
	}
	// Neither factor is determined, but the response is.
	_, c := checkResponses(t, "parameters: [a, b, c, k]\nequations:\n- der(der(y)) = a*b*u - c*der(y) - k*y\n", log)
	c[0].expect(t, resonance, sweptLow, sweptHigh)
}

func TestNoFrequencyLeavesNothingOfAnEarlierRun(t *testing.T) {
	t.Parallel()
	dir, path := t.TempDir(), save(t, noisy(swept().Run(), "y"))
	for _, off := range []bool{false, true} {
		r := fitFiles(t, sweptSpec, Options{Dir: dir, NoFrequency: off}, path)
		_, err := os.Stat(filepath.Join(dir, "frequency.parquet"))
		drawn := strings.Contains(readText(t, filepath.Join(dir, "report.html")), "Step response")
		if (err != nil) != off || drawn == off || (r.Frequency == nil) != off || (r.Linear == nil) != off {
			t.Errorf("with NoFrequency %v: the file %v, charts %v, %+v", off, err, drawn, r.Linear)
		}
	}
}
