package main

import (
	"math"
	"strings"
)

// rig is a plant of one or two states, and the spec that its user would write first. Inputs are of the order of 1.
type rig struct {
	name   string
	states []string
	// rates gives the derivatives. The drive is the input as it acts, with whatever else pushes the plant in the input's units.
	rates func(dx, x []float64, drive float64)
	spec  string
	truth []float64
	omega float64 // the middle of the excited band, in rad/s
	level float64 // the logged input about which it is run
}

// has reports whether the model has a flaw's term already. Adding it then only makes another right model.
func (r rig) has(f flaw) bool {
	return strings.Contains(f.name, "abs(") && strings.Contains(r.spec, "abs(") || strings.Contains(f.name, "sign(") && strings.Contains(r.spec, "sign(")
}

// unlogged names a last state that the log lacks.
const unlogged = "-"

var rigs = []rig{
	{"oscillator", []string{"y", "v"}, func(dx, x []float64, u float64) {
		dx[0], dx[1] = x[1], 9*u-0.8*x[1]-9*x[0]-2*x[0]*x[0]*x[0]
	}, "parameters: [b, c, k, k3]\nequations:\n  - der(v) = b*u - c*v - k*y - k3*y^3\n", []float64{9, 0.8, 9, 2}, 3, 0},
	{"stage", []string{"q", unlogged}, func(dx, x []float64, u float64) {
		dx[0], dx[1] = x[1], (u-0.3*x[1]-2*x[0])/0.05
	}, "parameters: [M, D, K]\nequations:\n  - M*der(der(q)) + D*der(q) + K*q = u\n", []float64{0.05, 0.3, 2}, 6, 0},
	{"oven", []string{"T"}, func(dx, x []float64, u float64) {
		dx[0] = (30*u - x[0]) / 80
	}, "parameters: [K, tau]\nequations:\n  - tau*der(T) + T = K*u\n", []float64{30, 80}, 0.02, 0},
	{"short period", []string{"alpha", "q"}, func(dx, x []float64, u float64) {
		dx[0], dx[1] = -1.2*x[0]+x[1], -8*x[0]-2*x[1]-10*u
	}, "parameters: [Za, Ma, Mq, Md]\nequations:\n  - der(alpha) = Za*alpha + q\n  - der(q) = Ma*alpha + Mq*q + Md*u\n", []float64{-1.2, -8, -2, -10}, 3, 0},
	{"roll rate", []string{"p"}, func(dx, x []float64, u float64) {
		dx[0] = 40*u - 6*x[0]
	}, "parameters: [Ld, Lp]\nequations:\n  - der(p) = Ld*u + Lp*p\n", []float64{40, -6}, 10, 0},
	{"boat", []string{"v"}, func(dx, x []float64, u float64) {
		dx[0] = (50*u - 25*x[0]*math.Abs(x[0])) / 120
	}, "parameters: [m, d]\nequations:\n  - m*der(v) = 50*u - d*v*abs(v)\n", []float64{120, 25}, 0.4, 0},
	{"tank", []string{"h"}, func(dx, x []float64, u float64) {
		dx[0] = 0.05*u - 0.2*(math.Sqrt(2+x[0])-math.Sqrt2)
	}, "parameters: [a, c]\nequations:\n  - der(h) = a*u - c*(sqrt(2 + h) - sqrt(2))\n", []float64{0.05, 0.2}, 0.1, 0},
	{"pendulum", []string{"theta", "w"}, func(dx, x []float64, u float64) {
		dx[0], dx[1] = x[1], 5*u-1.5*x[1]-20*math.Sin(x[0])
	}, "parameters: [b, c, a]\nequations:\n  - der(theta) = w\n  - der(w) = b*u - c*w - a*sin(theta)\n", []float64{5, 1.5, 20}, 4, 0},
	{"motor", []string{"w", "i"}, func(dx, x []float64, u float64) {
		dx[0], dx[1] = 60*x[1]-8*x[0], (12*u-2*x[1]-0.5*x[0])/0.05
	}, "parameters: [kt, f, L, R, ke]\nequations:\n  - der(w) = kt*i - f*w\n  - L*der(i) = 12*u - R*i - ke*w\n", []float64{60, 8, 0.05, 2, 0.5}, 25, 0},
	{"yaw", []string{"r"}, func(dx, x []float64, u float64) {
		dx[0] = (0.4*u - x[0] - 4*x[0]*x[0]*x[0]) / 3
	}, "parameters: [K, T, n]\nequations:\n  - der(r) = (K*u - r - n*r^3)/T\n", []float64{0.4, 3, 4}, 0.6, 0},
	{"servo", []string{"q", unlogged}, func(dx, x []float64, u float64) {
		dx[0], dx[1] = x[1], (10*u-6*x[1]-1.5*math.Tanh(200*x[1]))/2
	}, "parameters: [M, Fv, Fc]\nequations:\n  - M*der(der(q)) + Fv*der(q) + Fc*sign(der(q)) = 10*u\n", []float64{2, 6, 1.5}, 3, 0},
	{"hover", []string{"w"}, func(dx, x []float64, u float64) {
		dx[0] = 9.81/4*u - 1.5*x[0]
	}, "parameters: [kT, d]\nequations:\n  - der(w) = kT*u - 9.81 - d*w\n", []float64{9.81 / 4, 1.5}, 2, 4},
	{"valve", []string{"p"}, func(dx, x []float64, u float64) {
		dx[0] = 2*u - 3*(math.Exp(0.8*x[0])-1)
	}, "parameters: [b, a, n]\nequations:\n  - der(p) = b*u - a*(exp(n*p) - 1)\n", []float64{2, 3, 0.8}, 2, 0},
	{"heater", []string{"T", unlogged}, func(dx, x []float64, u float64) {
		dx[0], dx[1] = (x[1]-x[0])/8, (20*u-x[1])/40
	}, "states: [H]\nparameters: {K: {}, slow: {min: 20}, fast: {min: 0, max: 20}}\nequations:\n  - slow*der(H) = K*u - H\n  - fast*der(T) = H - T\n", []float64{20, 40, 8}, 0.06, 0},
}
