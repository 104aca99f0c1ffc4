package nbe

import (
	"math"

	"apefit/internal/kernel"
)

// cho is the estimator of Cho, Shin, Kim and Tsourdos, without its tracking term:
//
//	k = k_L + (k_U − k_L)·tanh(ϑ‖dΦ/dt‖)     Ω̇ = −kΩ + ΦᵀΦ     Ṅ = −kN + ΦᵀY
//	(Ω_a, N_a) = (Ω, N) at the latest time that maximises λ_min(Ω)     dΘ̂/dt = Γ0(N_a − Ω_aΘ̂)
//
// The norm is Frobenius's, which for one equation is the spectral norm. k_U is L0, and the others follow it, since
// they too are in the log's unit of time: k_L = L0/10 and ϑ = 0.1/L0.
type cho struct {
	descent  // on (Ω_a, N_a)
	recent   information
	spectrum *kernel.Eigen
	best     float64
	before   []float64 // Φ
}

func newCho(c Config) *cho {
	n := len(c.Initial)
	return &cho{descent: newDescent(c), recent: newInformation(n), spectrum: kernel.NewEigen(n)}
}

func (e *cho) Step(h float64, phi, y []float64) {
	change := 0.0
	if len(e.before) == len(phi) && h > 0 {
		for i, x := range phi {
			change += (x - e.before[i]) * (x - e.before[i])
		}
		change = math.Sqrt(change) / h
	}
	e.before = append(e.before[:0], phi...)
	k := e.L0 * (0.1 + 0.9*math.Tanh(0.1*change/e.L0))
	e.recent.add(1-rise(k*h), h*risePer(k*h), phi, y)
	e.spectrum.Factorize(e.recent.m, e.stride)
	least := e.spectrum.Values[0]
	if least < 1e-14*e.spectrum.Values[e.size-1] {
		least = 0
	}
	if least >= e.best {
		e.best = least
		copy(e.m, e.recent.m)
		copy(e.n, e.recent.n)
		e.factorize()
	}
	e.Idle(h)
	e.state.Forgetting, e.state.Weight = k, 1
}
