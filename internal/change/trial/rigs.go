package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"apefit/internal/plant"
)

// Every log lasts so many seconds, at so many hertz.
const duration, rate = 60, 100

// rig is a plant with its spec. Inputs are of the order of 1, and the first state rises with them.
type rig struct {
	name   string
	states []string // "" ends the logged ones
	rates  func(dx, x, p []float64, u float64)
	spec   string
	truth  []float64
	omega  float64 // the middle of the excited band, in rad/s
}

var rigs = []rig{
	{"spring", []string{"y", "v"}, func(dx, x, p []float64, u float64) {
		dx[0], dx[1] = x[1], p[0]*u-p[1]*x[1]-p[2]*x[0]-p[3]*x[0]*x[0]*x[0]
	}, "parameters: [b, c, k, k3]\nequations: der(v) = b*u - c*v - k*y - k3*y^3", []float64{6, 2, 20, 30}, 4},
	{"stage", []string{"q", ""}, func(dx, x, p []float64, u float64) {
		dx[0], dx[1] = x[1], (u-p[1]*x[1]-p[2]*x[0])/p[0]
	}, "parameters: [M, D, K]\nequations: M*der(der(q)) + D*der(q) + K*q = u", []float64{0.08, 0.3, 2}, 5},
	{"aircraft", []string{"alpha", "q"}, func(dx, x, p []float64, u float64) {
		dx[0], dx[1] = p[0]*x[0]+x[1], p[1]*x[0]+p[2]*x[1]+p[3]*u
	}, "parameters: [Za, Ma, Mq, Md]\nequations: [der(alpha) = Za*alpha + q, der(q) = Ma*alpha + Mq*q + Md*u]", []float64{-1.2, -6, -1.8, 9}, 3},
	{"roll", []string{"p"}, func(dx, x, p []float64, u float64) {
		dx[0] = p[0]*u + p[1]*x[0]
	}, "parameters: [Ld, Lp]\nequations: der(p) = Ld*u + Lp*p", []float64{40, -6}, 7},
	{"climb", []string{"w"}, func(dx, x, p []float64, u float64) {
		dx[0] = (14.715+3*u-p[1]*x[0])/p[0] - 9.81
	}, "parameters: [m, d]\nequations: m*(der(w) + 9.81) = 14.715 + 3*u - d*w", []float64{1.5, 1.2}, 1.5},
	{"boat", []string{"v"}, func(dx, x, p []float64, u float64) {
		dx[0] = (50*u - p[1]*x[0]*math.Abs(x[0])) / p[0]
	}, "parameters: [m, d]\nequations: der(v) = (50*u - d*v*abs(v))/m", []float64{30, 25}, 1.2},
	{"pendulum", []string{"theta", "w"}, func(dx, x, p []float64, u float64) {
		dx[0], dx[1] = x[1], p[0]*u-p[1]*x[1]-p[2]*math.Sin(x[0])
	}, "parameters: [b, c, a]\nequations: [der(theta) = w, der(w) = b*u - c*w - a*sin(theta)]", []float64{5, 1.5, 20}, 4},
	{"drive", []string{"v"}, func(dx, x, p []float64, u float64) {
		dx[0] = (4*u - p[0]*math.Tanh(100*x[0]) - p[1]*x[0]) / p[2]
	}, "parameters: [Ks, Kv, Ka]\nequations: 4*u = Ks*sign(v) + Kv*v + Ka*der(v)\nwhere: abs(v) > 0.05", []float64{0.8, 2.2, 0.6}, 2},
	{"valve", []string{"p"}, func(dx, x, p []float64, u float64) {
		dx[0] = p[0]*u - p[1]*(math.Exp(p[2]*x[0])-1)
	}, "parameters: [b, a, n]\nequations: der(p) = b*u - a*(exp(n*p) - 1)", []float64{2, 3, 0.8}, 2},
	{"wheel", []string{"w", ""}, func(dx, x, p []float64, u float64) {
		dx[0], dx[1] = p[0]*x[1]-p[1]*x[0], (u-x[1])/0.08
	}, "parameters: [b, a]\nsignals: {drive: {expr: u, lag: auto}}\nequations: der(w) = b*drive - a*w", []float64{12, 2}, 3},
	{"heater", []string{"sensor", ""}, func(dx, x, p []float64, u float64) {
		dx[0], dx[1] = (x[1]-x[0])/p[2], (p[0]*u-x[1])/p[1]
	}, "states: [H]\nparameters: {K: {}, slow: {min: 0.5}, fast: {min: 0, max: 0.5}}\nequations: [slow*der(H) = K*u - H, fast*der(sensor) = H - sensor]", []float64{20, 1.2, 0.25}, 2},
}

// manoeuvre makes a command around the frequency ω.
type manoeuvre struct {
	name           string
	command        func(rng *rand.Rand, omega float64) plant.Signal
	held, feedback bool
}

func tones(rng *rand.Rand, omega float64) plant.Signal {
	const count = 6
	var frequencies, phases [count]float64
	for i := range count {
		frequencies[i], phases[i] = omega*math.Pow(8, (float64(i)+rng.Float64())/count-0.5), 2*math.Pi*rng.Float64()
	}
	return func(t float64) (u float64) {
		for i := range count {
			u += math.Sqrt(2.0/count) * math.Sin(frequencies[i]*t+phases[i])
		}
		return u
	}
}

// The first three excite every parameter throughout, so that any change can be placed.
var manoeuvres = []manoeuvre{
	{name: "tones", command: tones},
	{name: "steps", held: true, command: func(rng *rand.Rand, omega float64) plant.Signal { return plant.Steps(rng, 1, 1.5/omega, duration+1) }},
	{name: "closed loop", feedback: true, command: tones},
	{name: "sweep", command: func(_ *rand.Rand, omega float64) plant.Signal {
		const growth = 2.7 / duration
		return func(t float64) float64 { return 1.4 * math.Sin(omega/4*math.Expm1(growth*t)/growth) }
	}},
	{name: "growing", command: func(rng *rand.Rand, omega float64) plant.Signal {
		u := tones(rng, omega)
		return func(t float64) float64 { return u(t) * (0.2 + 1.3*t/duration) }
	}},
	{name: "doublets", held: true, command: func(rng *rand.Rand, omega float64) plant.Signal {
		sizes := plant.Noise(rng, 5, 0.3, 0)
		return func(t float64) float64 { return plant.Pulses(1+sizes[int(t/15)], 4, 3/omega, 3/omega)(math.Mod(t, 15)) }
	}},
	{name: "ramp and step", held: true, command: func(*rand.Rand, float64) plant.Signal {
		return func(t float64) float64 {
			if t < 45 {
				return t / 30
			}
			return plant.Pulses(1.2, 48, 6, 6)(t)
		}
	}},
}

// flaw is what the spec does not know. Times are in units of 1/ω, and sizes in those of the input or of a signal's deviation.
type flaw struct {
	name                                            string
	rough                                           bool // the model is wrong, and not only the sensors
	noise, colour, quantum, gusts                   float64
	delay, lag, trim, dead, cubic, bias, saturation float64
}

var flaws = []flaw{
	{name: "1% noise"},
	{name: "10% noise", noise: 0.1},
	{name: "coloured noise", noise: 0.04, colour: 0.97},
	{name: "quantisation", quantum: 0.1},
	{name: "gusts", gusts: 0.1},
	{name: "delay", rough: true, delay: 0.08},
	{name: "lag", rough: true, lag: 0.15},
	{name: "trim", rough: true, trim: 0.1},
	{name: "dead band", rough: true, dead: 0.1},
	{name: "saturation", rough: true, saturation: 1.3},
	{name: "cubic term", rough: true, cubic: 0.03},
	{name: "sensor bias", rough: true, bias: 0.1},
}

// simulate returns a log and its spec. vary, unless it is nil, turns the true parameters into those at a time.
func (r rig) simulate(m manoeuvre, f flaw, vary func(p []float64, t float64), rng *rand.Rand) (*plant.Log, string) {
	n, command, p := len(r.states), m.command(rng, r.omega), slices.Clone(r.truth)
	scale, gusts := math.Inf(1), plant.Gusts(rng, f.gusts, 2/r.omega, duration)
	e := plant.Experiment{Rate: rate, Duration: duration, Command: command, Hold: m.held, Substeps: 2, Disturbance: func(t float64) float64 { return t }}
	e.Input, e.States = "u", append(slices.Clone(r.states), "actuator")
	e.Rates = func(dx, x []float64, u, t float64) {
		if f.delay > 0 {
			u += command(max(t-f.delay/r.omega, 0)) - command(t)
		}
		if f.saturation > 0 {
			u = min(max(u, -f.saturation), f.saturation)
		}
		u -= min(max(u, -f.dead), f.dead)
		if f.lag > 0 {
			dx[n], u = (u-x[n])*r.omega/f.lag, x[n]
		}
		if vary != nil {
			copy(p, r.truth)
			vary(p, t)
		}
		size := x[0] / scale
		r.rates(dx, x, p, u+f.trim+gusts(t)-f.cubic*size*size*size)
	}
	log := e.Run()
	if m.feedback || f.cubic > 0 {
		scale = stat.StdDev(log.Columns[2], nil)
		if m.feedback {
			e.Feedback = func(x []float64) float64 { return -0.5 * x[0] / scale }
		}
		log = e.Run()
	}
	logged := 2 + slices.Index(append(slices.Clone(r.states), ""), "")
	log.Names, log.Columns = log.Names[:logged], log.Columns[:logged]
	for _, x := range log.Columns[2:] {
		deviation := stat.StdDev(x, nil)
		floats.Add(x, plant.Noise(rng, len(x), max(f.noise, 0.01)*deviation, f.colour))
		floats.AddConst(f.bias*deviation, x)
		for k := 0; k < len(x) && f.quantum > 0; k++ {
			x[k] -= math.Remainder(x[k], f.quantum*deviation)
		}
	}
	if m.held {
		if strings.Contains(r.spec, "expr: u,") {
			return log, strings.Replace(r.spec, "expr: u,", "expr: u, hold: true,", 1)
		}
		return log, "signals: {u: {hold: true}}\n" + r.spec
	}
	return log, r.spec
}
