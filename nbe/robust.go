package nbe

import (
	"math"
	"slices"

	"apefit/internal/kernel"
)

// robust is the RAE: Ṁ = −l0M + ΦᵀΦ, Ṅ = −l0N + ΦᵀY and dΘ̂/dt = Γ0(N − MΘ̂).
type robust struct{ descent }

func (e *robust) Step(h float64, phi, y []float64) {
	e.add(1-rise(e.L0*h), h*risePer(e.L0*h), phi, y)
	e.factorize()
	e.Idle(h)
	e.state.Forgetting, e.state.Weight = e.L0, 1
}

// descent solves dΘ̂/dt = Γ0(N − MΘ̂) exactly over a step, in the eigenvectors of Γ0^½·M·Γ0^½.
type descent struct {
	Config
	information
	theta, roots, residual, scaled []float64
	eigen                          *kernel.Eigen
	state                          State
}

func newDescent(c Config) descent {
	n := len(c.Initial)
	d := descent{Config: c, information: newInformation(n), theta: c.Initial, scaled: make([]float64, n*n), eigen: kernel.NewEigen(n)}
	d.residual, d.state.GammaNorm = make([]float64, d.stride), slices.Max(c.Gain)
	for _, gain := range c.Gain {
		d.roots = append(d.roots, math.Sqrt(gain))
	}
	return d
}

// factorize is due after M has changed.
func (d *descent) factorize() {
	n, scale := d.size, d.Gain[0]
	for i, a := range d.roots {
		for j, b := range d.roots {
			d.scaled[i*n+j] = a * d.m[i*d.stride+j] * b
		}
	}
	d.eigen.Factorize(d.scaled, n)
	uniform := slices.Min(d.Gain) == d.state.GammaNorm
	if !uniform { // M's own eigenvalues are then others
		d.eigen.Factorize(d.m, d.stride)
		scale = 1
	}
	d.state.MMin, d.state.MNorm = max(d.eigen.Values[0], 0)/scale, d.eigen.Values[n-1]/scale
	if !uniform {
		d.eigen.Factorize(d.scaled, n)
	}
}

func (d *descent) Idle(h float64) {
	n := d.size
	d.state.Forgetting, d.state.Weight = 0, 0
	d.residualAt(d.residual, d.theta)
	for k, value := range d.eigen.Values {
		along := 0.0
		for i, root := range d.roots {
			along += d.eigen.Vectors[i*n+k] * root * d.residual[i]
		}
		along *= h * risePer(h*max(value, 1e-12*d.eigen.Values[n-1])) // the floor keeps rounding from being amplified
		for i, root := range d.roots {
			d.theta[i] += along * root * d.eigen.Vectors[i*n+k]
		}
	}
}

func (d *descent) Theta() []float64 { return d.theta }
func (d *descent) State() State     { return d.state }
