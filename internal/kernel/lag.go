package kernel

import "math"

// LagResponses gives what a first-order lag makes of a unit step and of a unit ramp in z time constants: rise = 1 − e⁻ᶻ, and
// late = 1 − rise/z.
func LagResponses(rise, late, z []float64) {
	const short = 0.125 // up to which the series is exact to rounding
	Polynomial(late, z, 0, 1.0/2, -1.0/6, 1.0/24, -1.0/120, 1.0/720, -1.0/5040, 1.0/40320, -1.0/362880)
	Mul(rise, late, z)
	AddScaled(rise, z, -1, rise)
	if _, high, _ := Extremes(z); high <= short {
		return
	}
	// Steps that differ by rounding share the exponential of z's leading digits, and the rest enters to first order.
	var leading, risen float64
	for k, z := range z {
		if z > short {
			z = min(z, math.MaxFloat64)
			if own := math.Float64frombits(math.Float64bits(z) &^ (1<<26 - 1)); own != leading {
				leading, risen = own, -math.Expm1(-own)
			}
			rise[k] = risen + (1-risen)*(z-leading)
			late[k] = 1 - rise[k]/z
		}
	}
}
