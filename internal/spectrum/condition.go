package spectrum

import (
	"math"
	"math/cmplx"
	"slices"

	"apefit/internal/kernel"
)

// point is one window length's estimate of one response at one frequency.
type point struct {
	response  complex128
	coherence float64 // partial: between what the other inputs leave of the input and of the output
	own       float64 // the share of the input's power that they leave; 0 if there is no estimate
	offset    float64 // in hertz, from this frequency to the centre of the input's power in it
}

// conditioned is one window length's responses between some of its signals.
type conditioned struct {
	*welch
	inputs, outputs []int

	// Frequencies are asked for in rising order, each with the bins around it, so only the last few are kept.
	recent [4]struct {
		bin    int
		points []point
	}
	g    [][]complex128 // spectra: a row for each input, and a column for each input, each output Y, and each Y′
	left []residual     // by output
}

// residual is what the inputs leave of an output: Σ|Y|², Σ|Y′|² and Σ conj(Y′)·Y.
type residual struct {
	power, slopePower float64
	moment            complex128
}

func (w *welch) condition(inputs, outputs []int) *conditioned {
	return &conditioned{welch: w, inputs: inputs, outputs: outputs, g: matrix[complex128](len(inputs), len(inputs)+2*len(outputs)), left: make([]residual, len(outputs))}
}

// freedom returns the independent windows that are left once the responses and the leakage are fitted.
func (c *conditioned) freedom() float64 { return c.averages - float64(len(c.inputs)+1) }

// at returns the points of a bin from 1 on, by input and then output.
func (c *conditioned) at(bin int) []point {
	kept := &c.recent[bin%len(c.recent)]
	if kept.bin != bin {
		kept.bin, kept.points = bin, c.solve(kept.points, bin)
	}
	return kept.points
}

// solve fits Y = Σ Hᵢ·Xᵢ + τ·Y′ over the windows by least squares. The last term is what a taper leaks: for a mode
// ẏ = p·y + r·u, integration by parts gives (jω − p)·Y = r·X + Y′ exactly. Without it a resonance comes out too flat.
//
// The other terms leave the power Gᵢᵢ·ᵣ = 1/(G⁻¹)ᵢᵢ of input i, and all leave Gᵧᵧ·ₓ of the output, so the partial coherence is
// |Hᵢ|²·Gᵢᵢ·ᵣ / (|Hᵢ|²·Gᵢᵢ·ᵣ + Gᵧᵧ·ₓ) (Bendat and Piersol, Random Data, on multiple-input systems).
func (c *conditioned) solve(points []point, bin int) []point {
	const rounding = 1e-10 // the share of its power below which nothing is left of a signal
	power := func(i int) float64 { return c.power[c.inputs[i]][bin] }
	c.gather(bin)
	var dependent []int // inputs that are still, or combinations of earlier ones
	for i, row := range c.g {
		if real(row[i]) > rounding*power(i) {
			c.sweep(i)
		} else {
			dependent = append(dependent, i)
		}
	}
	m, n := len(c.inputs), len(c.outputs)
	points = kernel.Resize(points, m*n)
	clear(points)
	for i, row := range c.g {
		if slices.ContainsFunc(dependent, func(d int) bool { return d == i || squared(row[d])*power(i) > rounding*power(d) }) {
			continue
		}
		// For a tone, X′ = j·(ω − ω₀)·X (Auger and Flandrin's reassignment).
		offset := imag(c.moment[c.inputs[i]][bin]) / power(i) / (2 * math.Pi * c.step)
		for o, left := range c.left {
			h, inverse, unexplained := row[m+o], real(row[i]), left.power
			// At the very end of a sweep Y′ is much like the input, and would cost more in variance than it saves.
			if slope := row[m+n+o]; squared(slope) < inverse*left.slopePower {
				h -= slope * left.moment * complex(1/left.slopePower, 0)
				inverse, unexplained = inverse+squared(slope)/left.slopePower, unexplained-squared(left.moment)/left.slopePower
			}
			p := point{response: h, own: 1 / real(row[i]) / power(i), offset: offset}
			if explained := squared(h) / inverse; explained > rounding*c.power[c.outputs[o]][bin] {
				p.coherence = explained / (explained + max(unexplained, 0))
			}
			points[i*n+o] = p
		}
	}
	return points
}

func (c *conditioned) gather(bin int) {
	m, n := len(c.inputs), len(c.outputs)
	for i, input := range c.inputs {
		for j, other := range c.inputs {
			c.g[i][j] = c.spectrum(input, other, bin)
		}
		for o, output := range c.outputs {
			c.g[i][m+o], c.g[i][m+n+o] = c.spectrum(input, output, bin), c.slopeCross[input][output][bin]
		}
	}
	for o, output := range c.outputs {
		c.left[o] = residual{c.power[output][bin], c.slopePower[output][bin], c.moment[output][bin]}
	}
}

// sweep is one step of Gauss–Jordan inversion in place, which conditions all other signals on an input.
func (c *conditioned) sweep(input int) {
	pivot, m, n := c.g[input], len(c.inputs), len(c.outputs)
	scale := 1 / real(pivot[input])
	for o := range c.left {
		y, slope, left := pivot[m+o], pivot[m+n+o], &c.left[o]
		left.power -= squared(y) * scale
		left.slopePower -= squared(slope) * scale
		left.moment -= cmplx.Conj(slope) * y * complex(scale, 0)
	}
	pivot[input] = 1
	for j := range pivot {
		pivot[j] *= complex(scale, 0)
	}
	for i, row := range c.g {
		if i == input {
			continue
		}
		factor := row[input]
		row[input] = 0
		for j := range row {
			row[j] -= factor * pivot[j]
		}
	}
}
