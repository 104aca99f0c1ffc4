package nbe

import "apefit/internal/kernel"

// leastSquares is the LSE: dΘ̂/dt = ΓΦᵀ(Y − ΦΘ̂) and Γ̇ = l0Γ − ΓΦᵀΦΓ. As the paper has it, Γ stays frozen once its
// norm has reached γ̄. What is stored is Γ⁻¹, which follows a linear equation.
type leastSquares struct {
	Config
	inverse          information
	eigen            *kernel.Eigen // of Γ⁻¹
	theta, direction []float64
	frozen, idle     bool
}

func newLeastSquares(c Config) *leastSquares {
	n := len(c.Initial)
	e := &leastSquares{Config: c, inverse: newInformation(n), eigen: kernel.NewEigen(n), theta: c.Initial, direction: make([]float64, n)}
	for i := range n {
		e.inverse.m[i*e.inverse.stride+i] = 1 / c.K0
	}
	e.eigen.Factorize(e.inverse.m, e.inverse.stride)
	return e
}

func (e *leastSquares) Step(h float64, phi, y []float64) {
	n := len(e.theta)
	e.idle = false
	weight := h * risePer(e.L0*h)
	if !e.frozen {
		keep := max(1-rise(e.L0*h), e.gammaNorm()/e.GammaMax) // a long step stops at the bound
		e.inverse.add(keep, weight, phi, y)
		e.eigen.Factorize(e.inverse.m, e.inverse.stride)
		e.frozen = e.gammaNorm() >= e.GammaMax*(1-1e-2*min(e.L0*h, 1))
	}
	for r, value := range y {
		row := phi[r*n : (r+1)*n]
		e.applyGamma(row)
		if e.frozen {
			follow(e.theta, e.direction, h, row, value)
			continue
		}
		miss := value - dot(row, e.theta) // with the new Γ, this is the recursive least-squares step
		for i, x := range e.direction {
			e.theta[i] += weight * miss * x
		}
	}
}

// applyGamma sets direction = Γφ.
func (e *leastSquares) applyGamma(phi []float64) {
	n := len(phi)
	clear(e.direction)
	for k, value := range e.eigen.Values {
		along := 0.0
		for i, x := range phi {
			along += e.eigen.Vectors[i*n+k] * x
		}
		along /= max(value, 1/e.GammaMax, 1e-14*e.eigen.Values[n-1])
		for i := range phi {
			e.direction[i] += along * e.eigen.Vectors[i*n+k]
		}
	}
}

func (e *leastSquares) gammaNorm() float64 { return min(1/max(e.eigen.Values[0], 0), e.GammaMax) }

func (e *leastSquares) Idle(float64)     { e.idle = true }
func (e *leastSquares) Theta() []float64 { return e.theta }

func (e *leastSquares) State() State {
	if e.frozen || e.idle {
		return State{GammaNorm: e.gammaNorm()}
	}
	return State{GammaNorm: e.gammaNorm(), Forgetting: e.L0, Weight: 1}
}
