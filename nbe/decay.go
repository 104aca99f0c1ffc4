package nbe

import "math"

// flushed ends a decay before it reaches the subnormal numbers, which are slow.
func flushed(x float64) float64 {
	if math.Abs(x) < 1e-150 {
		return 0
	}
	return x
}

// short is the exponent below which a series is exact to rounding, and brief that for a longer one.
const short, brief = 1e-3, 0.02

// rise returns 1 − e^(−x).
func rise(x float64) float64 {
	if y := x * x; x < brief {
		return x - y*((1.0/2-x*(1.0/6))+y*((1.0/24-x*(1.0/120))+y*(1.0/720-x*(1.0/5040))))
	}
	return -math.Expm1(-x)
}

// risePer returns (1 − e^(−x))/x.
func risePer(x float64) float64 {
	if x < short {
		return 1 - x/2 + x*x*(1.0/6-x*(1.0/24))
	}
	return -math.Expm1(-x) / x
}

// riser remembers the last value of rise, so that an even clock costs no exponentials, whatever the rounding in its stamps.
type riser struct{ x, value float64 }

func (r *riser) at(x float64) float64 {
	if d := x - r.x; d*d > 1e-12*x*x {
		r.x, r.value = x, rise(x)
	}
	return r.value
}
