package nbe

import "slices"

// gradient is the GBE: dΘ̂/dt = Γ0Φᵀ(Y − ΦΘ̂).
type gradient struct {
	Config
	theta     []float64
	direction []float64
}

func (e *gradient) Step(h float64, phi, y []float64) {
	n := len(e.theta)
	for r, value := range y {
		row := phi[r*n : (r+1)*n]
		e.direction = e.direction[:0]
		for i, x := range row {
			e.direction = append(e.direction, e.Gain[i]*x)
		}
		follow(e.theta, e.direction, h, row, value)
	}
}

// follow solves dΘ̂/dt = direction·(y − φΘ̂) over a step. The miss decays exponentially, so no gain is too stiff.
func follow(theta, direction []float64, h float64, phi []float64, y float64) {
	distance := h * risePer(h*dot(phi, direction)) * (y - dot(phi, theta))
	for i := range theta {
		theta[i] += distance * direction[i]
	}
}

func (e *gradient) Idle(float64)     {}
func (e *gradient) Theta() []float64 { return e.theta }
func (e *gradient) State() State     { return State{GammaNorm: slices.Max(e.Gain)} }
