package spectrum

import (
	"math"
	"math/cmplx"
	"slices"
)

// IntegralMisfit says how far an input x is from being the integral of a signal v, as a position is of a velocity. By parts,
// that means V = jω·X − X′ in every window. The misfit is the relative error of that, as an RMS weighted by v's power.
// It is taken where the two are coherent, and is infinite unless most of that power lies there.
func (a *Analyser) IntegralMisfit(input, rate int) float64 {
	const fewestAverages, coherent = 8, 0.8
	var reached, misfit, explained, total float64
	for _, w := range slices.Backward(a.windows) { // each takes the frequencies that the longer ones do not reach
		if w.averages < fewestAverages {
			continue
		}
		for bin := max(int(w.place(reached))+1, 2); bin < w.bins; bin++ {
			g, variance := w.spectrum(input, rate, bin), w.power[rate][bin]/(w.energy*float64(w.size))
			if squared(g) > coherent*w.power[input][bin]*w.power[rate][bin] {
				omega := 2 * math.Pi * float64(bin) * w.resolution()
				derived := complex(0, omega*w.power[input][bin]) - cmplx.Conj(w.moment[input][bin])/complex(w.step, 0)
				misfit, explained = misfit+variance*squared(derived/g-1), explained+variance
			}
			total += variance
		}
		reached = max(reached, float64(w.bins-1)*w.resolution())
	}
	if !(explained > coherent*total) {
		return math.Inf(1)
	}
	return math.Sqrt(misfit / explained)
}
