package kernel

import "math"

// Rise sets dst[k] = 1 − e⁻ᶻ with z = rate·steps[k] ≥ 0, which is what a first-order lag makes of a unit step. dst may be steps.
func Rise(dst, steps []float64, rate float64) {
	const (
		rounding = 0x1p-53
		short    = 0.125 // up to which ten terms of the series are exact to rounding
		long     = 64    // beyond which doubling costs more than the exponential
	)
	low, high, finite := Extremes(steps[:len(dst)])
	low, high = rate*low, rate*high
	switch {
	case finite && (high-low)*(high-low) < rounding*min(low, 1): // even steps, for which the tangent is exact
		slope := math.Exp(-low)
		Polynomial(dst, steps, -math.Expm1(-low)-slope*low, slope*rate)
	case finite && high <= long:
		doublings := 0
		for ; high > short; doublings++ {
			high, rate = high/2, rate/2
		}
		series := append(make([]float64, 0, 12), 0, 1)
		for next := high / 2; next > rounding; next *= high / float64(len(series)) {
			series = append(series, -series[len(series)-1]/float64(len(series)))
		}
		scale(dst, Term{rate, steps})
		Polynomial(dst, dst, series...)
		for range doublings {
			Polynomial(dst, dst, 0, 2, -1) // 1 − (1 − rise)²
		}
	default:
		for k := range dst {
			dst[k] = -math.Expm1(-rate * steps[k])
		}
	}
}

// Lag solves ẏ = rate·(x − y) exactly, for an x that runs straight from x[k] to end[k] in steps[k], and then jumps to x[k+1], where
// it gives y[k]. rise is that of the steps. It carries and returns y − x, which stays exactly 0 for a constant. After a value that is
// not finite, it starts again from y = x. The vector code takes four steps as one, and so rounds differently.
func Lag(y, x, end, steps, rise []float64, rate, behind float64) float64 {
	const decayed = 1e-50 // and soon a subnormal number, which is slow
	x, end, steps, rise = x[:len(y)+1], end[:len(y)], steps[:len(y)], rise[:len(y)]
	done := 0
	if n := vectorPart(len(y)); n > 0 {
		if last := lagAVX(&y[0], n, &x[0], &end[0], &steps[0], &rise[0], rate, behind, decayed); last-last == 0 {
			done, behind = n, last
		}
	}
	for k := done; k < len(y); k++ {
		now := x[k+1]
		next := (1-rise[k])*behind + ((end[k] - now) - rise[k]/(rate*steps[k])*(end[k]-x[k]))
		if math.Abs(next) < decayed || behind-behind != 0 {
			next = 0 * now
		}
		behind, y[k] = next, now+next
	}
	return behind
}
