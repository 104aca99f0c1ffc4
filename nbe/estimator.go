package nbe

import (
	"errors"
	"fmt"
	"slices"

	"apefit/internal/numeric"
)

// Estimator updates Θ̂ a sample at a time.
type Estimator interface {
	// Step advances by h seconds, over which Y = ΦΘ. phi holds the len(y) rows of Φ, one after another.
	// The values must be finite.
	Step(h float64, phi, y []float64)
	// Idle advances by h seconds with l = ℓ = 0: nothing is learnt or forgotten, and Θ̂ goes on converging.
	Idle(h float64)
	// Theta returns Θ̂. The slice belongs to the estimator and changes with it.
	Theta() []float64
	State() State
}

// State describes an estimator after a step. What a method does not have is 0.
type State struct {
	GammaNorm  float64 // ‖Γ‖
	MNorm      float64 // ‖M‖
	MMin       float64 // λ_min(M)
	Forgetting float64 // l
	Weight     float64 // ℓ
}

// Method names an estimator.
type Method string

// The estimators of the paper.
const (
	NBE Method = "nbe" // Newton-based
	GBE Method = "gbe" // gradient-based
	LSE Method = "lse" // least squares with forgetting and a bounded gain
	RAE Method = "rae" // robust adaptive, on the filtered information matrix
	Cho Method = "cho" // Cho, Shin, Kim and Tsourdos: on the best information matrix so far
)

// Methods returns every method, NBE first.
func Methods() []Method { return []Method{NBE, GBE, LSE, RAE, Cho} }

// Config holds an estimator's constants. All must be positive. Start from PaperConfig.
type Config struct {
	Initial  []float64 // Θ̂(t0), of any sign
	K0       float64   // Γ(t0) = k0·I; at most GammaMax
	L0       float64   // the greatest forgetting rate, 1/s
	Ell0     float64   // the greatest weight of new data
	GammaMax float64   // γ̄, the bound on ‖Γ‖
	MMax     float64   // m̄, the bound on ‖M‖
	// Rate multiplies the NBE's dΘ̂/dt, in 1/s. The error falls no faster than e^(−Rate·t); the paper has 1.
	Rate float64
	// Gain is the diagonal of the constant Γ0 of GBE, RAE and Cho. The other methods ignore it.
	Gain []float64
}

// PaperConfig returns the constants of the paper's experiments for n parameters. The paper's GBE has
// Γ0 = diag(100, 100, 1000); for another n it gets 100 throughout.
func PaperConfig(method Method, n int) Config {
	c := Config{Initial: make([]float64, n), K0: 100, L0: 1, Ell0: 1, GammaMax: 1000, MMax: 1000, Rate: 1, Gain: slices.Repeat([]float64{1e4}, n)}
	if method == GBE {
		c.Gain = slices.Repeat([]float64{100}, n)
		if n == 3 {
			c.Gain[2] = 1000
		}
	}
	return c
}

// New returns an estimator of len(c.Initial) parameters.
func New(method Method, c Config) (Estimator, error) {
	if err := c.check(method); err != nil {
		return nil, err
	}
	c.Initial, c.Gain = slices.Clone(c.Initial), slices.Clone(c.Gain)
	switch method {
	case NBE:
		return newNewton(c), nil
	case GBE:
		return &gradient{Config: c, theta: c.Initial}, nil
	case LSE:
		return newLeastSquares(c), nil
	case RAE:
		return &robust{newDescent(c)}, nil
	case Cho:
		return newCho(c), nil
	}
	return nil, fmt.Errorf("nbe: there is no method %q; the methods are %v", method, Methods())
}

func (c Config) check(method Method) error {
	if len(c.Initial) == 0 {
		return errors.New("nbe: Initial needs a value for every parameter, and has none")
	}
	if method == NBE || method == LSE {
		c.Gain = nil
	} else if len(c.Gain) != len(c.Initial) {
		return fmt.Errorf("nbe: Initial has %d values and Gain %d; each needs one for every parameter", len(c.Initial), len(c.Gain))
	}
	for _, x := range append([]float64{c.K0, c.L0, c.Ell0, c.GammaMax, c.MMax, c.Rate}, c.Gain...) {
		if !(x > 0) || !numeric.Finite(x) {
			return fmt.Errorf("nbe: every constant must be positive and finite, and one is %g", x)
		}
	}
	if c.K0 > c.GammaMax {
		return fmt.Errorf("nbe: K0 = %g exceeds GammaMax = %g", c.K0, c.GammaMax)
	}
	return nil
}
