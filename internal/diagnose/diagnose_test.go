package diagnose

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"apefit/internal/dataset/datasettest"
	"apefit/internal/estimate"
	"apefit/internal/online"
	"apefit/internal/plant"
	"apefit/output"
)

func diagnosis(t *testing.T, spec string, log *plant.Log) (*Diagnosis, *estimate.Estimate) {
	t.Helper()
	data := datasettest.Load(t, spec, log)
	found, err := estimate.Find(t.Context(), data, estimate.Options{})
	if err != nil {
		t.Fatal(err)
	}
	return Fit(data, found, &online.Result{}), found
}

func noisy(e plant.Experiment, sigma float64) *plant.Log {
	log, rng := e.Run(), rand.New(rand.NewPCG(1, 1))
	for _, name := range e.States {
		log.AddNoise(rng, name, sigma, 0)
	}
	return log
}

func message(d *Diagnosis, code string) string {
	for _, w := range d.Warnings {
		if w.Code == code {
			return w.Message
		}
	}
	return ""
}

const spring = "parameters: [b, c, k]\nequations: der(v) = b*u - c*v - k*y\n"

var shaken = plant.Experiment{Plant: plant.Spring(3, 2, 20, 0, 0), Rate: 100, Duration: 30, Command: plant.Tones(1, 0.2, 0.5, 1.1)}

// The relative variance of c/(2√k) is r_c² + r_k²/4 − ρ·r_c·r_k, with r the relative errors.
func TestDerivedErrorIsTheDeltaMethods(t *testing.T) {
	d, found := diagnosis(t, spring+"derived: {zeta: c/(2*sqrt(k))}", noisy(shaken, 0.005))
	relative := func(q output.Quantity) float64 { return *q.StdError / *q.Estimate }
	c, k := relative(d.Parameters[1]), relative(d.Parameters[2])
	if got, want := relative(d.Derived[0]), math.Sqrt(c*c+k*k/4-found.Correlation(1, 2)*c*k); math.Abs(got/want-1) > 1e-3 {
		t.Errorf("the relative error is %g, want %g", got, want)
	}
	if d.Verdict != output.Sufficient || len(d.Warnings) > 0 {
		t.Errorf("%s, with %v", d.Verdict, d.Warnings)
	}
}

// Under u = −2·y the plant is ÿ = −c·ẏ − (k + 2·b)·y.
func TestDeterminedCombinationHasAValueUnderNoise(t *testing.T) {
	loop := plant.Experiment{
		Plant: plant.Spring(3, 0.4, 20, 0, 0), Rate: 100, Duration: 15, Initial: []float64{1, 0},
		Command: func(float64) float64 { return 0 }, Feedback: func(x []float64) float64 { return -2 * x[0] },
	}
	d, _ := diagnosis(t, spring+"derived: {sum: k + 2*b, other: k + b}", noisy(loop, 0.005))
	b, k, sum, other := d.Parameters[0], d.Parameters[2], d.Derived[0], d.Derived[1]
	if d.Verdict != output.Insufficient || b.Identified || k.Identified || other.Identified || !strings.Contains(other.Reason, "b and k") {
		t.Errorf("%s, with %+v, %+v and %+v", d.Verdict, b, k, other)
	}
	if !sum.Identified || math.Abs(*sum.Estimate-26) > min(0.1, 4**sum.StdError) {
		t.Errorf("%+v, want 26", sum)
	}
}

func TestIntervalStaysWithinItsBound(t *testing.T) {
	d, _ := diagnosis(t, "parameters: {b: {}, c: {min: 2.2}, k: {}}\nequations: der(v) = b*u - c*v - k*y", noisy(shaken, 0.005))
	if c := d.Parameters[1]; *c.Estimate != 2.2 || *c.CILow != 2.2 || message(d, "at_bound") == "" {
		t.Errorf("c is %g from %g, with %v", *c.Estimate, *c.CILow, d.Warnings)
	}
}

func TestUndeclaredHoldIsWarnedOfBesideAnAuto(t *testing.T) {
	const spec = "parameters: [b, a]\nconstants: {n: auto}\nequations: der(w) = b*u - a*w*(1 + n*abs(w))^2\n"
	motor := plant.Plant{States: []string{"w"}, Input: "u", Rates: func(dx, x []float64, u, _ float64) {
		dx[0] = 8*u - 3*x[0]*math.Pow(1+0.3*math.Abs(x[0]), 2)
	}}
	log := noisy(plant.Experiment{Plant: motor, Rate: 50, Duration: 30, Hold: true, Command: plant.Steps(rand.New(rand.NewPCG(1, 2)), 1, 0.4, 30)}, 0.001)
	if d, _ := diagnosis(t, spec, log); len(d.Autos) != 1 || !strings.HasPrefix(message(d, "hold"), "u ") {
		t.Errorf("with the autos %+v, the warnings are %v", d.Autos, d.Warnings)
	}
	if d, _ := diagnosis(t, spec+"signals: {u: {hold: true}}", log); len(d.Warnings) > 0 {
		t.Errorf("with the hold declared, the warnings are %v", d.Warnings)
	}
}
