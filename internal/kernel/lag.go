package kernel

import "math"

// Rise sets dst[k] = 1 − e⁻ᶻ with z = rate·steps[k] ≥ 0, which is what a first-order lag makes of a unit step. It is quick for
// steps up to usual, and no step changes how another is rounded. A usual of 0 stands for the longest.
func Rise(dst, steps []float64, rate, usual float64) {
	const (
		rounding = 0x1p-53
		short    = 0.125 // up to which ten terms of the series are exact to rounding
		long     = 64    // beyond which doubling costs more than the exponential
	)
	_, longest, finite := Extremes(steps[:len(dst)])
	if usual == 0 {
		usual = longest
	}
	usual = min(usual, long/rate)
	z, doublings := rate*usual, 0
	for ; z > short; z /= 2 {
		doublings++
	}
	series := append(make([]float64, 0, 12), 0, 1)
	for next := z / 2; next > rounding; next *= z / float64(len(series)) {
		series = append(series, -series[len(series)-1]/float64(len(series)))
	}
	scale(dst, Term{math.Ldexp(rate, -doublings), steps})
	Polynomial(dst, dst, series...)
	for range doublings {
		Polynomial(dst, dst, 0, 2, -1) // 1 − (1 − rise)²
	}
	for k := 0; k < len(dst) && !(finite && longest <= usual); k++ {
		if !(steps[k] <= usual) {
			dst[k] = -math.Expm1(-rate * steps[k])
		}
	}
}

// LagGroup is the number of steps that Lag takes as one, so that each need not wait for the one before.
const LagGroup = 4

// decayed is the size of y − x that counts as 0. It would soon be a subnormal number, which is slow.
const decayed = 1e-50

// Lag solves ẏ = rate·(x − y) exactly, for an x that runs straight from x[k] to end[k] in steps[k], and then jumps to x[k+1], where
// it gives y[k]. rise is that of the steps. It takes y − x, which stays exactly 0 for a constant, and returns it as it is after
// the last whole group. After a value that is not finite, it starts again from y = x.
func Lag(y, x, end, steps, rise []float64, rate, behind float64) float64 {
	x, end, steps, rise = x[:len(y)+1], end[:len(y)], steps[:len(y)], rise[:len(y)]
	done := 0
	if n := vectorPart(len(y)); n > 0 {
		if last := lagAVX(&y[0], n, &x[0], &end[0], &steps[0], &rise[0], rate, behind, decayed); last-last == 0 {
			done, behind = n, last
		}
	}
	var previous, firstPair affine
	for k, latest, restarted := done, behind, false; k < len(y); k++ {
		step := affine{1 - rise[k], (end[k] - x[k+1]) - float64(rise[k]/(rate*steps[k])*(end[k]-x[k]))}
		sinceStart := step
		switch k % LagGroup {
		case 1:
			firstPair = step.after(previous)
			sinceStart = firstPair
		case 2:
			sinceStart = step.after(firstPair)
		case 3:
			sinceStart = step.after(previous).after(firstPair)
		}
		switch {
		case latest-latest != 0:
			latest, restarted = 0*x[k+1], true
		case restarted:
			latest = step.of(latest)
		default:
			latest = sinceStart.of(behind)
		}
		y[k], previous = x[k+1]+latest, step
		if k%LagGroup == LagGroup-1 {
			if behind, restarted = latest, false; math.Abs(behind) < decayed {
				behind = 0
			}
		}
	}
	return behind
}

// affine is what some steps of a lag make of y − x.
type affine struct{ factor, offset float64 }

func (f affine) of(x float64) float64 { return float64(f.factor*x) + f.offset }

func (f affine) after(g affine) affine { return affine{f.factor * g.factor, f.of(g.offset)} }
