package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/interp"

	"apefit/internal/plant"
)

// battery discharges a 2.5 A·h cell from full to a fifth, in pulses with rests and short charges between them.
func battery(rng *rand.Rand) *plant.Log {
	const r0, r1, c1, capacity = 0.03, 0.015, 2000, 2.5 * 3600
	var ocv interp.PiecewiseLinear
	_ = ocv.Fit([]float64{0.2, 0.4, 0.6, 0.8, 1}, []float64{3.45, 3.62, 3.74, 3.95, 4.18}) // the knots increase
	cell := plant.Plant{States: []string{"soc", "V1"}, Input: "current", Rates: func(dx, x []float64, current, _ float64) {
		dx[0], dx[1] = -current/capacity, (current-x[1]/r1)/c1
	}}
	run := plant.Experiment{Plant: cell, Rate: 1, Duration: 3200, Hold: true, Initial: []float64{1, 0}, Command: func(t float64) float64 {
		switch phase := math.Mod(t, 400); {
		case phase >= 40 && phase < 225:
			return 5
		case phase >= 340 && phase < 350:
			return -2.5
		}
		return 0
	}}.Run()
	var voltage []float64
	for k, current := range run.Column("current") {
		voltage = append(voltage, ocv.Predict(run.Column("soc")[k])-r0*current-run.Column("V1")[k])
	}
	log := &plant.Log{Names: []string{"time (s)", "current", "voltage"}, Columns: append(run.Columns[:2], voltage)}
	log.AddNoise(rng, "voltage", 0.001, 0)
	return log
}

// heater warms a block through an element whose temperature is not logged.
func heater(rng *rand.Rand) *plant.Log {
	const ch, cb, ua, ub, ambient = 15, 60, 0.25, 0.8, 21
	block := plant.Plant{States: []string{"Tb", "Th"}, Input: "power", Rates: func(dx, x []float64, power, _ float64) {
		flow := ub * (x[1] - x[0])
		dx[0], dx[1] = (flow-ua*(x[0]-ambient))/cb, (power-flow)/ch
	}}
	swings := plant.Pulses(5, 30, 300, 120, 60, 60, 200, 300, 40, 40, 150, 200)
	run := plant.Experiment{Plant: block, Rate: 1, Duration: 1500, Hold: true, Initial: []float64{ambient, ambient}, Command: func(t float64) float64 {
		return 2 * max(swings(t), 0)
	}}.Run()
	log := &plant.Log{Names: []string{"time (s)", "power", "Tb"}, Columns: run.Columns[:3]}
	log.AddNoise(rng, "Tb", 0.05, 0)
	return log
}

// twoLinkArm swings an arm about hanging straight down. The elbow's torque enters as the plant's second input.
func twoLinkArm(rng *rand.Rand) *plant.Log {
	const j1, j2, m2, l1, r2, s1, b1, b2, g = 0.6, 0.12, 2, 0.4, 0.2, 0.7, 0.5, 0.2, 9.81
	arm := plant.Plant{States: []string{"q1", "q2", "w1", "w2"}, Input: "tau1", Rates: func(dx, x []float64, tau1, tau2 float64) {
		q1, q2, w1, w2 := x[0], x[1], x[2], x[3]
		sin, cos := math.Sincos(q2)
		h, weight := m2*l1*r2, m2*r2*g*math.Sin(q1+q2)
		m11, m12 := j1+j2+2*h*cos, j2+h*cos
		f1 := tau1 + h*sin*(2*w1*w2+w2*w2) - (s1+m2*l1)*g*math.Sin(q1) - weight - b1*w1
		f2 := tau2 - h*sin*w1*w1 - weight - b2*w2
		det := m11*j2 - m12*m12
		dx[0], dx[1], dx[2], dx[3] = w1, w2, (j2*f1-m12*f2)/det, (m11*f2-m12*f1)/det
	}}
	elbow := plant.Tones(0.7, 0.23, 0.83, 1.7)
	log := plant.Experiment{Plant: arm, Rate: 100, Duration: 15, Command: plant.Tones(2.5, 0.13, 0.47, 1.1), Disturbance: elbow}.Run()
	var tau2 []float64
	for _, t := range log.Column("t") {
		tau2 = append(tau2, elbow(t))
	}
	log.Names, log.Columns = slices.Insert(log.Names, 2, "tau2"), slices.Insert(log.Columns, 2, tau2)
	for i, name := range arm.States {
		log.AddNoise(rng, name, []float64{0.001, 0.001, 0.01, 0.01}[i], 0)
	}
	return log
}
