package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"apefit/internal/plant"
)

// scene is what happens to a rig. Times are in units of 1/ω, and sizes in those of the input or of a signal's deviation.
type scene struct {
	delay, lag, limit, dead, trim float64
	slew, play                    float64 // the actuator's rate limit and backlash
	hold, steps, short, feedback  bool
	declared                      bool                    // the spec knows of the hold
	term                          func(x float64) float64 // of the last state, against the input
	clean                         bool                    // of sensor noise, which is otherwise at least 1%
	gusts, noise, colour          float64
	sensor                        func(rng *rand.Rand, x []float64, deviation float64) // acts on each logged state
	inputNoise                    float64
	stamp                         func(rng *rand.Rand, k int) float64 // of row k, in samples
}

// The groups of flaws.
const (
	right   = "right model"
	single  = "one effect"
	double  = "two effects"
	foreign = "no cure on offer"
)

type flaw struct {
	name, group string
	scene
}

func drag(x float64) float64     { return 0.15 * x * math.Abs(x) }
func friction(x float64) float64 { return 0.12 * math.Tanh(200*x) }

func stale(_ *rand.Rand, x []float64, _ float64) {
	for k := range x {
		x[k] = x[k-k%5]
	}
}

// lagging is a first-order filter with a mean age of two samples.
func lagging(_ *rand.Rand, x []float64, _ float64) {
	for k := 1; k < len(x); k++ {
		x[k] = x[k-1] + (x[k]-x[k-1])/3
	}
}

// pointwise returns a sensor that acts on each sample alone.
func pointwise(read func(k int, x, deviation float64) float64) func(*rand.Rand, []float64, float64) {
	return func(_ *rand.Rand, x []float64, deviation float64) {
		for k := range x {
			x[k] = read(k, x[k], deviation)
		}
	}
}

var flaws = []flaw{
	{"1% noise", right, scene{}},
	{"no noise", right, scene{clean: true}},
	{"10% noise", right, scene{noise: 0.1}},
	{"coloured noise", right, scene{noise: 0.05, colour: 0.9}},
	{"noisy input", right, scene{inputNoise: 0.05}},
	{"steps", right, scene{steps: true}},
	{"three periods", right, scene{short: true}},
	{"quantisation", right, scene{sensor: pointwise(func(_ int, x, d float64) float64 { return math.Round(8*x/d) * d / 8 })}},
	{"vibration", right, scene{sensor: pointwise(func(k int, x, d float64) float64 { return x + 0.1*d*math.Sin(1.3*float64(k)) })}},
	{"gusts", right, scene{gusts: 0.15}},
	{"gusts and feedback", right, scene{gusts: 0.15, feedback: true}},
	{"digital loop", right, scene{hold: true, declared: true, feedback: true}},
	{"stamps jitter", right, scene{stamp: func(rng *rand.Rand, k int) float64 { return float64(k) + 0.6*(rng.Float64()-0.5) }}},

	{"delay", single, scene{delay: 0.1}},
	{"long delay", single, scene{delay: 1}},
	{"delay, steps", single, scene{delay: 0.2, steps: true}},
	{"lag", single, scene{lag: 0.15}},
	{"sensor lag", single, scene{sensor: lagging}},
	{"hold", single, scene{hold: true}},
	{"hold in a loop", single, scene{hold: true, feedback: true}},
	{"stale samples", single, scene{sensor: stale}},
	{"saturation", single, scene{limit: 1.2}},
	{"dead band", single, scene{dead: 0.2}},
	{"trim", single, scene{trim: 0.3}},
	{"sensor bias", single, scene{sensor: pointwise(func(_ int, x, d float64) float64 { return x + 0.3*d })}},
	{"x·abs(x)", single, scene{term: drag}},
	{"sign(x)", single, scene{term: friction}},
	{"delay, 5% noise", single, scene{delay: 0.15, noise: 0.05}},
	{"lag, gusts", single, scene{lag: 0.3, gusts: 0.05}},

	{"delay and lag", double, scene{delay: 0.15, lag: 0.3}},
	{"delay and trim", double, scene{delay: 0.1, trim: 0.3}},
	{"lag and saturation", double, scene{lag: 0.15, limit: 1.2}},
	{"lag and sign(x)", double, scene{lag: 0.15, term: friction}},
	{"stale samples and x·abs(x)", double, scene{sensor: stale, term: drag}},

	{"rate limit", foreign, scene{slew: 1.5}},
	{"backlash", foreign, scene{play: 0.15}},
	{"clock ticks slowly", foreign, scene{stamp: func(_ *rand.Rand, k int) float64 { return float64(k - k%4) }}},
	{"sensor clips", foreign, scene{sensor: pointwise(func(_ int, x, d float64) float64 { return min(max(x, -1.5*d), 1.5*d) })}},
	{"sensor drops to zero", foreign, scene{sensor: func(rng *rand.Rand, x []float64, _ float64) {
		for range 5 {
			clear(x[rng.IntN(len(x)-10):][:10])
		}
	}}},
	{"stamps in bursts", foreign, scene{stamp: func(_ *rand.Rand, k int) float64 { return float64(k-k%4) + 3 + 0.05*float64(k%4) }}},
	{"sensor freezes", foreign, scene{sensor: func(rng *rand.Rand, x []float64, _ float64) {
		from := len(x)/4 + rng.IntN(len(x)/2)
		copy(x[from:], slices.Repeat(x[from:from+1], len(x)/20))
	}}},
}

// simulate returns the rig's log in a scene, and the spec that goes with it.
func (r rig) simulate(s scene, rng *rand.Rand) (*plant.Log, string) {
	const samplesPerRadian, radians, tones = 15, 150, 9
	duration, spec := radians/r.omega, r.spec
	if s.short {
		duration = 6 * math.Pi / r.omega
	}
	var frequencies, phases [tones]float64
	for i := range tones {
		frequencies[i], phases[i] = r.omega*math.Pow(9, (float64(i)+rng.Float64())/tones-0.5), 2*math.Pi*rng.Float64()
	}
	command := plant.Signal(func(t float64) (u float64) {
		for i := range tones {
			u += math.Sqrt(2.0/tones) * math.Sin(frequencies[i]*t+phases[i])
		}
		return u
	})
	if s.steps {
		command = plant.Steps(rng, 1, 2/r.omega, duration)
	}
	if s.steps || s.declared {
		spec = "signals: {u: {hold: true}}\n" + spec
	}
	n := len(r.states)
	last, scale := n-1, 1.0
	sense := make([]float64, n) // in which the input moves the last state
	r.rates(sense, make([]float64, n), 1)
	experiment := func(s scene) plant.Experiment {
		e := plant.Experiment{Rate: samplesPerRadian * r.omega, Duration: duration, Command: command, Hold: s.hold || s.steps}
		e.Input, e.States = "u", append(slices.Clone(r.states), "actuator", "clock")
		e.Rates = func(dx, x []float64, u, w float64) {
			if s.delay > 0 {
				u = command(max(x[n+1]-s.delay/r.omega, 0))
			}
			if s.limit > 0 {
				u = min(max(u, -s.limit), s.limit)
			}
			u -= min(max(u, -s.dead), s.dead)
			dx[n], dx[n+1] = 0, 1
			const brisk = 50 // the bandwidth of an actuator that is not meant to lag
			switch miss := u - x[n]; {
			case s.lag > 0:
				dx[n], u = miss*r.omega/s.lag, x[n]
			case s.slew > 0:
				dx[n], u = r.omega*min(max(brisk*miss, -s.slew), s.slew), x[n]
			case s.play > 0:
				dx[n], u = r.omega*brisk*(miss-min(max(miss, -s.play), s.play)), x[n]
			}
			if s.term != nil {
				u -= s.term(x[last] / scale)
			}
			r.rates(dx, x, u+s.trim+w)
		}
		if s.gusts > 0 {
			e.Disturbance = plant.Gusts(rng, s.gusts, 1/r.omega, duration)
		}
		if s.feedback {
			e.Feedback = func(x []float64) float64 { return -x[last] / scale }
		}
		return e
	}
	scale = math.Copysign(stat.StdDev(experiment(scene{}).Run().Columns[2+last], nil), sense[last])
	log := experiment(s).Run()
	logged := 2 + n
	if r.states[last] == unlogged {
		logged--
	}
	log.Names, log.Columns = log.Names[:logged], log.Columns[:logged]
	for _, x := range log.Columns[2:] {
		deviation := stat.StdDev(x, nil)
		if !s.clean {
			floats.Add(x, plant.Noise(rng, len(x), max(s.noise, 0.01)*deviation, s.colour))
		}
		if s.sensor != nil {
			s.sensor(rng, x, deviation)
		}
	}
	for k := range log.Columns[0] {
		if s.stamp != nil {
			log.Columns[0][k] = s.stamp(rng, k) / (samplesPerRadian * r.omega)
		}
	}
	log.AddNoise(rng, "u", s.inputNoise, 0)
	floats.AddConst(r.level, log.Columns[1])
	return log, spec
}
