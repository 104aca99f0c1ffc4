package apefit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"apefit/internal/plant"
	"apefit/output"
)

// loop is ṗ = b·u − d·p under a digital PID controller that sees p through noise.
type loop struct {
	name                   string
	b, d, rate             float64
	proportional, integral float64
	derivative             float64
	late                   int     // samples by which the controller lags its sensor
	colour                 float64 // the correlation of the noise from one sample to the next
	filter                 float64 // the share of its last value that the controller's low-pass keeps
}

var loops = []loop{
	{name: "rate loop", b: 120, d: 1, rate: 250, proportional: 0.15, integral: 0.04},
	{name: "slow and late", b: 4, d: 0.8, rate: 100, proportional: 1.2, late: 1},
	{name: "filtered", b: 30, d: 3, rate: 200, proportional: 0.4, integral: 0.5, filter: 0.7},
	{name: "coloured noise", b: 120, d: 1, rate: 250, proportional: 0.15, integral: 0.04, colour: 0.8},
	{name: "PID", b: 120, d: 1, rate: 250, proportional: 0.15, integral: 0.04, derivative: 0.003},
	{name: "filtered PID", b: 60, d: 2, rate: 500, proportional: 0.2, integral: 0.1, derivative: 0.004, filter: 0.6, colour: 0.7},
}

// run returns 2,500 rows. The reference is in standard deviations of the noise.
func (l loop) run(rng *rand.Rand, reference plant.Signal) *plant.Log {
	const noise = 0.01
	log := &plant.Log{Names: []string{"t", "u", "p"}, Columns: make([][]float64, 3)}
	sensor := plant.Noise(rng, 2500, noise, l.colour)
	var p, seen, sum float64
	decay := math.Exp(-l.d / l.rate)
	for k := range 2500 {
		now := float64(k) / l.rate
		log.Columns[0], log.Columns[2] = append(log.Columns[0], now), append(log.Columns[2], p+sensor[k])
		before := seen
		seen = l.filter*seen + (1-l.filter)*log.Columns[2][max(k-l.late, 0)]
		miss := noise*reference(now) - seen
		sum += miss / l.rate
		u := l.proportional*miss + l.integral*sum - l.derivative*(seen-before)*l.rate
		log.Columns[1], p = append(log.Columns[1], u), decay*p+(1-decay)*l.b/l.d*u
	}
	return log
}

// farOutside reports whether the truth lies beyond three half-widths of some interval.
func farOutside(r *output.Result, truth []float64) bool {
	for i, p := range r.Parameters {
		if p.Identified && math.Abs(*p.Estimate-truth[i]) > 3*(*p.CIHigh-*p.Estimate) {
			return true
		}
	}
	return false
}

var sizes = []float64{0, 0.3, 50} // no reference, a very weak one and a real one

// The first loop takes 50 seeds of each case, and the others 3, or as many as -runs says.
func TestNoiseThatIsFedBackIsNoExcitation(t *testing.T) {
	t.Parallel()
	for i, l := range loops {
		seeds := max(*runs, []int{50, 3, 3, 3, 3, 3}[i])
		for j, size := range sizes {
			for _, hold := range []bool{true, false} {
				t.Run(fmt.Sprintf("%s/reference %g/hold %t", l.name, size, hold), func(t *testing.T) {
					t.Parallel()
					rng := rand.New(rand.NewPCG(*seed, uint64(10*i+j)))
					sufficient, wrong := 0, 0
					for k := range seeds {
						reference := plant.Tones(size, 0.3, 0.9, 2.1)
						if k%2 == 1 {
							reference = plant.Steps(rng, size, 0.2, 2500/l.rate)
						}
						form, truth := "parameters: [b, d]\nequations: der(p) = b*u - d*p", []float64{l.b, l.d}
						if k%5 == 3 {
							form, truth = "parameters: [J, D]\nequations: J*der(p) + D*p = u", []float64{1 / l.b, l.d / l.b}
						}
						spec := fmt.Sprintf("%s\nsignals: {u: {hold: %t}}", form, hold)
						r, err := Check(t.Context(), parse(t, spec), []string{save(t, l.run(rng, reference))}, Options{Workers: 1, NoDiagnosis: true, NoFrequency: true})
						if err != nil {
							t.Fatal(err)
						}
						if r.Verdict == output.Sufficient {
							sufficient++
						}
						// With a real reference and no hold, the half sample by which the command is early is a fault of the spec.
						if r.Verdict == output.Sufficient && farOutside(r, truth) && (hold || size < 50) {
							wrong++
							t.Log(describe(r), *r.Parameters[0].StdError, *r.Parameters[1].StdError)
						}
					}
					t.Logf("%d of %d are sufficient", sufficient, seeds)
					if wrong > 0 || size == 50 && sufficient < seeds {
						t.Errorf("%d of %d are sufficient, %d of them with the truth far outside the intervals", sufficient, seeds, wrong)
					}
				})
			}
		}
	}
}

func TestControllersLawUnderGustsDrawsAWarning(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	roll := plant.Plant{States: []string{"p"}, Input: "u", Rates: func(dx, x []float64, u, w float64) { dx[0] = 4*u - x[0] + w }}
	log := plant.Experiment{Plant: roll, Rate: 100, Duration: 60, Disturbance: plant.Gusts(rng, 1, 0.5, 60), Feedback: func(x []float64) float64 { return -x[0] }}.Run()
	log.AddNoise(rng, "p", 0.001, 0)
	expectLost(t, fitLogs(t, "parameters: [b, d]\nequations: der(p) = b*u - d*p", log), "b", "d")
	expectWarning(t, fitLogs(t, "parameters: [J, D]\nequations: J*der(p) + D*p = u", log), "static")
}
