// Package lti holds a linear time-invariant model with delayed inputs,
//
//	ẋ = A·x + B·u(t − delay)      y = C·x + D·u(t − delay)
//
// and gives its poles, its frequency response and its step response.
package lti

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Model is the matrices, by rows. It may have no states.
type Model struct {
	A, B, C, D [][]float64
	Ports      []Port // by column of B and D
}

// Port is where an input enters. One that acts with two delays has two.
type Port struct {
	Input int
	Delay float64 // in seconds
}

// Immediate reports whether an input enters without a delay, and only so.
func (m *Model) Immediate(input int) bool {
	return slices.Contains(m.Ports, Port{Input: input}) && !slices.ContainsFunc(m.Ports, func(p Port) bool { return p.Input == input && p.Delay != 0 })
}

// IsRate reports whether an output is the derivative of a state.
func (m *Model) IsRate(output int) bool {
	for i := range m.A {
		if slices.Equal(m.A[i], m.C[output]) && slices.Equal(m.B[i], m.D[output]) {
			return true
		}
	}
	return false
}

// Integrate turns an Immediate input into the integral of an output: a last state, and a last
// output. The later inputs move up.
func (m *Model) Integrate(input, output int) {
	j := slices.Index(m.Ports, Port{Input: input})
	move := func(to, from [][]float64) {
		for i, row := range from {
			to[i], from[i] = append(slices.Clone(to[i]), row[j]), slices.Delete(slices.Clone(row), j, j+1)
		}
	}
	move(m.A, m.B)
	move(m.C, m.D)
	m.Ports = slices.Delete(m.Ports, j, j+1)
	for k := range m.Ports {
		if m.Ports[k].Input > input {
			m.Ports[k].Input--
		}
	}
	m.A, m.B = append(slices.Clip(m.A), m.C[output]), append(slices.Clip(m.B), m.D[output])
	m.C, m.D = append(m.C, append(make([]float64, len(m.A)-1), 1)), append(m.D, make([]float64, len(m.Ports)))
}

// Poles returns the eigenvalues of A in rad/s, the slowest first, and of a pair the upper one first.
func (m *Model) Poles() []complex128 {
	n := len(m.A)
	var eigen mat.Eigen
	if n == 0 || !eigen.Factorize(mat.NewDense(n, n, slices.Concat(m.A...)), mat.EigenNone) {
		return nil
	}
	poles := eigen.Values(nil)
	slices.SortFunc(poles, func(a, b complex128) int {
		return cmp.Or(cmp.Compare(cmplx.Abs(a), cmplx.Abs(b)), cmp.Compare(imag(b), imag(a)), cmp.Compare(real(a), real(b)))
	})
	for i, p := range poles {
		if cmplx.Abs(p) <= 1e-12*cmplx.Abs(poles[n-1]) { // an integrator, but for rounding
			poles[i] = 0
		}
	}
	return poles
}

// Transfer returns (C·(sI − A)⁻¹·B + D)·e^(−s·delay), by input and then output. It is not finite at a pole.
func (m *Model) Transfer(s complex128, inputs int) []complex128 {
	x, values := m.resolve(s), make([]complex128, inputs*len(m.D))
	for j, port := range m.Ports {
		for o := range m.D {
			sum := complex(m.D[o][j], 0)
			for k, c := range m.C[o] {
				sum += complex(c, 0) * x[k][j]
			}
			values[port.Input*len(m.D)+o] += sum * cmplx.Exp(-s*complex(port.Delay, 0))
		}
	}
	return values
}

// resolve returns (sI − A)⁻¹·B by Gauss–Jordan elimination with row pivoting, since gonum solves no complex systems.
func (m *Model) resolve(s complex128) [][]complex128 {
	n := len(m.A)
	rows := make([][]complex128, n)
	for i := range rows {
		rows[i] = make([]complex128, 0, n+len(m.Ports))
		for _, a := range m.A[i] {
			rows[i] = append(rows[i], complex(-a, 0))
		}
		for _, b := range m.B[i] {
			rows[i] = append(rows[i], complex(b, 0))
		}
		rows[i][i] += s
	}
	for k := range n {
		for i := k + 1; i < n; i++ {
			if cmplx.Abs(rows[i][k]) > cmplx.Abs(rows[k][k]) {
				rows[i], rows[k] = rows[k], rows[i]
			}
		}
		scale := 1 / rows[k][k]
		for j := range rows[k] {
			rows[k][j] *= scale
		}
		for i, row := range rows {
			factor := row[k]
			for j := k; j < len(row) && i != k && factor != 0; j++ {
				row[j] -= factor * rows[k][j]
			}
		}
	}
	for i := range rows {
		rows[i] = rows[i][n:]
	}
	return rows
}

// Settling returns how long a step response is worth watching: until the slowest mode has died out or an unstable one has
// grown twentyfold. It is 0 for a model that has no time scale.
func (m *Model) Settling() float64 {
	const decays, growths, periods = 6, 3, 20
	settled, grown := 0.0, math.Inf(1)
	for _, p := range m.Poles() {
		if p != 0 {
			settled = max(settled, min(decays/math.Abs(real(p)), periods*2*math.Pi/math.Abs(imag(p))))
		}
		if real(p) > 0 {
			grown = min(grown, growths/real(p))
		}
	}
	delay := 0.0
	for _, port := range m.Ports {
		delay = max(delay, port.Delay)
	}
	return min(settled, grown) + 2*delay
}

// Step returns, by output, the response to a unit step of one input at so many times, h seconds apart from 0 on.
// It is exact: the state and the input together evolve by the exponential of [A b; 0 0].
func (m *Model) Step(input int, h float64, points int) [][]float64 {
	n, outputs := len(m.A), make([][]float64, len(m.D))
	for o := range outputs {
		outputs[o] = make([]float64, points)
	}
	for j, port := range m.Ports {
		if port.Input != input {
			continue
		}
		flow := func(t float64) *mat.Dense {
			generator, exponential := mat.NewDense(n+1, n+1, nil), new(mat.Dense)
			for i, row := range m.A {
				generator.SetRow(i, append(slices.Clone(row), m.B[i][j]))
			}
			generator.Scale(t, generator)
			exponential.Exp(generator)
			return exponential
		}
		first := max(math.Ceil(port.Delay/h), 0)
		x, next, advance := mat.VecDenseCopyOf(flow(first*h-port.Delay).ColView(n)), mat.NewVecDense(n+1, nil), flow(h)
		for k := int(first); k < points; k++ {
			for o := range outputs {
				outputs[o][k] += m.D[o][j]
				for i, c := range m.C[o] {
					outputs[o][k] += c * x.AtVec(i)
				}
			}
			next.MulVec(advance, x)
			x, next = next, x
		}
	}
	return outputs
}
