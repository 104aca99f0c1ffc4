// Package plant simulates the logs of the examples, the tests and the benchmarks. It shares no code with the estimator.
package plant

import (
	"math"
	"slices"
)

// Plant is ẋ = f(x, u, w), with one input u and one disturbance w.
type Plant struct {
	States []string
	Input  string
	Rates  func(dx, x []float64, u, w float64)
}

// Spring is ÿ = b·u − c·ẏ − k·y − k3·y³ + offset + w.
func Spring(b, c, k, k3, offset float64) Plant {
	return Plant{[]string{"y", "v"}, "u", func(dx, x []float64, u, w float64) {
		y, v := x[0], x[1]
		dx[0], dx[1] = v, b*u-c*v-k*y-k3*y*y*y+offset+w
	}}
}

// ShortPeriod is an aircraft's pitching motion: α̇ = Za·α + q + Zd·δ, q̇ = Ma·α + Mq·q + Md·δ + w.
func ShortPeriod(za, zd, ma, mq, md float64) Plant {
	return Plant{[]string{"alpha", "q"}, "elevator", func(dx, x []float64, u, w float64) {
		dx[0], dx[1] = za*x[0]+x[1]+zd*u, ma*x[0]+mq*x[1]+md*u+w
	}}
}

// Motor is volts = Ks·sign(v) + Kv·v + Ka·v̇. It stays at rest while the voltage is below Ks.
func Motor(ks, kv, ka float64) Plant {
	return Plant{[]string{"v"}, "volts", func(dx, x []float64, u, w float64) {
		friction := math.Copysign(ks, x[0])
		if x[0] == 0 {
			friction = min(max(u, -ks), ks)
		}
		dx[0] = (u-friction-kv*x[0])/ka + w
	}}
}

// Paper is the paper's experiment on ÿ + 10ẏ + 20y + y^power = u + w, under persistent or finite excitation.
func Paper(power float64, persistent bool, rate float64) Experiment {
	command := Tones(2, 0.1).Between(0, 10)
	if persistent {
		command = Tones(5, 0.05)
	}
	return Experiment{Rate: rate, Duration: 100, Command: command, Plant: Plant{[]string{"y", "v"}, "u", func(dx, x []float64, u, w float64) {
		dx[0], dx[1] = x[1], u-10*x[1]-20*x[0]-math.Pow(x[0], power)+w
	}}}
}

// Signal is a function of time.
type Signal func(t float64) float64

// Experiment is one run of a plant.
type Experiment struct {
	Plant
	Rate, Duration float64   // Hz, s
	Initial        []float64 // rest if nil
	Command        Signal
	// Feedback is added to the command. It sees the true state.
	Feedback    func(x []float64) float64
	Hold        bool // the input keeps each sample's value until the next
	Disturbance Signal
	Substeps    int // Runge–Kutta steps in a sample; 4 if zero
}

// Run returns the columns t, the input and the states.
func (e Experiment) Run() *Log {
	rows := int(math.Round(e.Duration*e.Rate)) + 1
	log := &Log{Names: append([]string{"t", e.Input}, e.States...)}
	for range log.Names {
		log.Columns = append(log.Columns, make([]float64, rows))
	}
	x := make([]float64, len(e.States))
	copy(x, e.Initial)
	substeps := e.Substeps
	if substeps == 0 {
		substeps = 4
	}
	var held float64
	step := rungeKutta(len(x), func(dx, x []float64, t float64) {
		u := held
		if !e.Hold {
			u = e.input(t, x)
		}
		e.Rates(dx, x, u, e.Disturbance.at(t))
	})
	for k := range rows {
		t := float64(k) / e.Rate
		held = e.input(t, x)
		log.Columns[0][k], log.Columns[1][k] = t, held
		for i, value := range x {
			log.Columns[2+i][k] = value
		}
		h := 1 / e.Rate / float64(substeps)
		for i := range substeps {
			step(x, t+float64(i)*h, h)
		}
	}
	return log
}

func (e *Experiment) input(t float64, x []float64) float64 {
	if e.Feedback == nil {
		return e.Command.at(t)
	}
	return e.Command.at(t) + e.Feedback(x)
}

func (s Signal) at(t float64) float64 {
	if s == nil {
		return 0
	}
	return s(t)
}

// rungeKutta returns the classical fourth-order step.
func rungeKutta(n int, rates func(dx, x []float64, t float64)) func(x []float64, t, h float64) {
	slope, probe, start := make([]float64, n), make([]float64, n), make([]float64, n)
	return func(x []float64, t, h float64) {
		copy(start, x)
		clear(slope)
		for stage, advance := range [4]float64{0, 0.5, 0.5, 1} {
			for i := range probe {
				probe[i] = start[i] + advance*h*slope[i]
			}
			rates(slope, probe, t+advance*h)
			for i := range x {
				x[i] += h * [4]float64{1, 2, 2, 1}[stage] / 6 * slope[i]
			}
		}
	}
}

// Log is a table of named columns. The first is the clock.
type Log struct {
	Names   []string
	Columns [][]float64
}

// Column returns the values of the named column, which must exist.
func (l *Log) Column(name string) []float64 { return l.Columns[slices.Index(l.Names, name)] }
