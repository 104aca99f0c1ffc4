package spectrum

import (
	"math"
	"math/cmplx"
	"slices"
)

// Integrates reports whether an input is the integral of another signal, as a position is of a velocity. Then Gₓᵧ = jω·Gₓₓ
// where the two are coherent, which is where most of the other's power must lie.
func (a *Analyser) Integrates(input, rate int) bool {
	const fewestAverages, coherent, tolerance = 8, 0.8, 0.05
	// The longest window has the least blur, and a shorter one may reach higher.
	for _, w := range slices.Backward(a.windows) {
		if w.averages < fewestAverages {
			continue
		}
		var cross complex128
		var derived, explained, total float64
		for bin := 2; bin < w.bins; bin++ {
			omega, g := 2*math.Pi*float64(bin)*w.resolution(), w.spectrum(input, rate, bin)
			if squared(g) > coherent*w.power[input][bin]*w.power[rate][bin] {
				cross, derived = cross+g*complex(0, -omega), derived+omega*omega*w.power[input][bin]
				explained += w.power[rate][bin]
			}
			total += w.power[rate][bin]
		}
		if explained > coherent*total && cmplx.Abs(cross/complex(derived, 0)-1) < tolerance {
			return true
		}
	}
	return false
}
