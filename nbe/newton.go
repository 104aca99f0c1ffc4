package nbe

import "apefit/internal/kernel"

// newton is the NBE. It never integrates Γ: Γ⁻¹ = M + ρI with ρ̇ = −lρ and ρ(t0) = 1/k0, so that
// ‖Γ‖ = 1/(ρ + λ_min(M)) and Γ stays positive definite.
type newton struct {
	Config
	information
	theta []float64
	rho   float64
	idle  bool

	forgotten, beta riser

	// What follows from the above. refresh computes it; between refreshes, tracked.go keeps it up to date.
	gamma          []float64
	residual       []float64 // N − MΘ̂
	least, largest float64   // eigenvalues of M
	gammaNorm      float64
	eigen          *kernel.Eigen
	tracker
}

func newNewton(c Config) *newton {
	n := len(c.Initial)
	e := &newton{Config: c, information: newInformation(n), rho: 1 / c.K0, eigen: kernel.NewEigen(n)}
	e.theta, e.residual, e.gamma = make([]float64, e.stride), make([]float64, e.stride), make([]float64, e.stride*e.stride)
	e.tracker = newTracker(e)
	if n <= smallSize {
		e.useSmall()
	}
	copy(e.theta, c.Initial)
	e.refresh()
	return e
}

// plainStep is the method as the equations have it. Step gives the same at a fraction of the cost.
func (e *newton) plainStep(h float64, phi, y []float64) {
	keep, weight := e.gains(h, dot(phi, phi))
	e.rho *= keep
	e.add(keep, weight, phi, y)
	e.refresh()
	e.advance(h)
}

// gains returns e^(−∫l) and ∫ℓ over a step. Each solves its own feedback exactly, so the bounds hold at any step.
//
// Without data, p = 1/‖Γ‖ follows ṗ = −lp = −l0(p − 1/γ̄). Without forgetting, ‖M‖ grows by at most
// ℓ·tr ΦᵀΦ = ℓ0(1 − ‖M‖/m̄)·energy, so that ℓ decays at the rate ℓ0·energy/m̄.
func (e *newton) gains(h, energy float64) (keep, weight float64) {
	keep = 1 - e.forgotten.at(e.L0*h)*(1-e.gammaNorm*e.perGammaMax)
	return keep, (1 - e.largest*e.perMMax) * e.Ell0 * h * risePer(e.Ell0*h*energy*e.perMMax)
}

// refresh computes Γ, its norm and the residual from M, N and ρ.
func (e *newton) refresh() {
	n, s := e.size, e.stride
	e.eigen.Factorize(e.m, s)
	values, vectors := e.eigen.Values, e.eigen.Vectors
	e.rho = flushed(e.rho)
	e.setExtremes(max(values[0], 0), values[n-1])
	for k, value := range values {
		values[k] = min(1/(e.rho+max(value, 0)), e.GammaMax)
	}
	for i := range n {
		kernel.Mul(e.scratch[:n], vectors[i*n:], values)
		for j := range i + 1 {
			sum := kernel.Dot(e.scratch[:n], vectors[j*n:])
			e.gamma[i*s+j], e.gamma[j*s+i] = sum, sum
		}
	}
	e.residualAt(e.residual, e.theta)
	e.restartTracking()
}

func (e *newton) setExtremes(least, largest float64) {
	e.least, e.largest = least, largest
	e.gammaNorm = 1 / (e.rho + least)
	if e.gammaNorm > e.GammaMax { // by rounding alone
		e.gammaNorm = e.GammaMax
	}
	if largest > e.MMax {
		e.largest = e.MMax
	}
}

// advance moves Θ̂ by δ = βΓ(N − MΘ̂), with β = 1 − e^(−Rate·h). ΓM is symmetric with eigenvalues in [0, 1], so the
// error never grows. Since MΓ = I − ρΓ, the residual becomes (1 − β)(N − MΘ̂) + ρδ. It reports whether Θ̂ changed.
func (e *newton) advance(h float64) (moved bool) {
	beta := e.beta.at(e.Rate * h)
	kernel.MulVec(e.scratch, e.gamma, e.residual[:e.size])
	for i, direction := range e.scratch[:e.size] {
		delta := beta * direction
		moved = moved || e.theta[i]+delta != e.theta[i]
		e.theta[i] += delta
		e.residual[i] = (1-beta)*e.residual[i] + e.rho*delta
	}
	return moved
}

func (e *newton) Idle(h float64) {
	if !e.idle || h > 2*e.settledAt {
		e.idle, e.settledAt = true, 0
		if !e.advanceTracked(h) {
			e.settledAt = h
		}
	}
}

func (e *newton) Theta() []float64 { return e.theta[:e.size:e.size] }

func (e *newton) State() (s State) {
	s.GammaNorm, s.MNorm, s.MMin, s.Forgetting, s.Weight = e.StateValues()
	return s
}

// StateValues is State for a caller that cannot afford to copy a struct at every sample.
func (e *newton) StateValues() (gammaNorm, mNorm, mMin, forgetting, weight float64) {
	if e.idle {
		return e.gammaNorm, e.largest, e.least, 0, 0
	}
	return e.gammaNorm, e.largest, e.least, e.L0 * (e.GammaMax - e.gammaNorm) * e.perGammaMax, e.Ell0 * (e.MMax - e.largest) * e.perMMax
}
