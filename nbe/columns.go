package nbe

import "apefit/internal/kernel"

// A log's samples come as columns, and its trajectory leaves as columns. One step is a long chain of dependent operations,
// and a processor overlaps short chains far better. With few parameters and one equation, many samples therefore go through
// three loops in turn: what depends on the sample alone, then the gains and the bounds, then the matrices.

// The number of samples in those loops starts small, since all that follows a refresh is done in vain.
const fewestSteps, mostSteps = 16, 256

// stepsInHand is what one loop leaves to the next.
type stepsInHand struct {
	energy, weak, strong  [mostSteps]float64 // φᵀφ, and φ's components along the two eigenvectors
	gain, forgotten, beta [mostSteps]float64 // ∫ℓ/(m̄ − ‖M‖), 1 − e^(−l0·h), and β
	keep, weight          [mostSteps]float64
	// Before the first sample, and after each.
	rho, floor, ceiling, least, largest, gammaNorm [mostSteps + 1]float64

	y          *float64
	phi, theta [smallSize]*float64
	zeros      [mostSteps]float64 // the regressor of an unused place
	unused     [mostSteps]float64 // and its trajectory
}

// StepColumns is Step on the samples of one equation from one on, short of another. A column of phi that is always 0 may be
// nil. After each sample it records Θ̂ in theta, and StateValues in state. It returns the first sample that it leaves to Step,
// as it does where refreshes are frequent.
func (e *newton) StepColumns(steps []float64, phi [][]float64, y []float64, theta, state [][]float64, from, to int) int {
	if !vectorised || e.small == nil {
		return from
	}
	if e.inHand == nil {
		e.inHand = new(stepsInHand)
	}
	h := e.inHand
	for wanted := fewestSteps; from < to; {
		n := min(to-from, wanted)
		var columns [smallSize][]float64
		for i := range columns {
			columns[i], h.theta[i] = h.zeros[:n], &h.unused[0]
			if i < e.size {
				h.theta[i] = &theta[i][from : from+n][0]
			}
			if i < e.size && phi[i] != nil {
				columns[i] = phi[i][from : from+n]
			}
			h.phi[i] = &columns[i][0]
		}
		h.y = &y[from : from+n][0]
		e.prepare(steps[from:from+n], &columns)
		done := stepsAVX(e.small, h, e.followBounds(n), &e.leverage, maxLeverage)
		e.conclude(done, state, from)
		from += done
		switch {
		case done == n:
			wanted = min(2*wanted, mostSteps)
		case wanted == fewestSteps:
			return from
		default:
			wanted = fewestSteps
			var row [smallSize]float64
			for i, column := range columns {
				row[i] = column[done]
			}
			e.Step(steps[from], row[:e.size], y[from:from+1])
			for i, x := range e.Theta() {
				theta[i][from] = x
			}
			state[0][from], state[1][from], state[2][from], state[3][from], state[4][from] = e.StateValues()
			from++
		}
	}
	return from
}

// prepare finds what depends on the samples alone.
func (e *newton) prepare(steps []float64, phi *[smallSize][]float64) {
	const leastEnergy = 1e-150 // stands for none, so that the gain can be divided by it
	h, n := e.inHand, len(steps)
	var weak, strong [smallSize]kernel.Term
	for i, column := range phi[:e.size] {
		weak[i], strong[i] = kernel.Times(e.weakest[i], column), kernel.Times(e.strongest[i], column)
	}
	kernel.Mix(h.weak[:n], weak[:e.size]...)
	kernel.Mix(h.strong[:n], strong[:e.size]...)
	energy, gain, scratch := h.energy[:n], h.gain[:n], h.weight[:n]
	kernel.Polynomial(energy, phi[0], leastEnergy, 0, 1)
	for _, column := range phi[1:e.size] {
		kernel.Mul(scratch, column, column)
		kernel.AddScaled(energy, energy, 1, scratch)
	}
	kernel.Mul(scratch, energy, steps)
	kernel.Rise(gain, scratch, e.Ell0*e.perMMax, 0)
	kernel.Div(gain, gain, energy)
	kernel.Rise(h.forgotten[:n], steps, e.L0, 0)
	kernel.Rise(h.beta[:n], steps, e.Rate, 0)
}

// followBounds is the part of Step that needs no matrix, on up to n samples. It stops before one that calls for more than tracking.
func (e *newton) followBounds(n int) (done int) {
	h := e.inHand
	rho, floor, ceiling, least, largest, gammaNorm := e.rho, e.floor, e.ceiling, e.least, e.largest, e.gammaNorm
	for k := range min(n, maxStaleness-1-e.staleness, mostSteps) + 1 {
		h.rho[k], h.floor[k], h.ceiling[k], h.least[k], h.largest[k], h.gammaNorm[k] = rho, floor, ceiling, least, largest, gammaNorm
		if done = k; k >= mostSteps {
			break
		}
		forgotten := h.forgotten[k]
		keep, weight := (1-forgotten)+forgotten*e.perGammaMax*gammaNorm, (e.MMax-largest)*h.gain[k]
		h.keep[k], h.weight[k] = keep, weight
		added := weight * h.energy[k]
		rho, floor, ceiling = keep*rho, keep*floor, keep*ceiling+added
		if rho+floor < e.perGammaMax || ceiling > e.MMax || added*gammaNorm > maxCancellation*keep {
			break
		}
		least, largest = keep*least+weight*h.weak[k]*h.weak[k], keep*largest+weight*h.strong[k]*h.strong[k]
		gammaNorm = 1 / (rho + least)
		if gammaNorm > e.GammaMax || largest > e.MMax || e.leastDrifted(rho, floor, least, ceiling) || e.largestDrifted(largest, ceiling) {
			break
		}
	}
	return done
}

// conclude takes up the state after so many of the samples in hand, and records it for each of them.
func (e *newton) conclude(done int, state [][]float64, from int) {
	h := e.inHand
	e.rho, e.floor, e.ceiling, e.least, e.largest, e.gammaNorm = h.rho[done], h.floor[done], h.ceiling[done], h.least[done], h.largest[done], h.gammaNorm[done]
	e.staleness, e.idle = e.staleness+done, e.idle && done == 0
	to := from + done
	copy(state[0][from:to], h.gammaNorm[1:])
	copy(state[1][from:to], h.largest[1:])
	copy(state[2][from:to], h.least[1:])
	room := func(dst, used []float64, bound, rate float64) {
		kernel.Polynomial(dst, used, bound, -1)
		kernel.Mix(dst, kernel.Times(rate/bound, dst))
	}
	room(state[3][from:to], h.gammaNorm[1:], e.GammaMax, e.L0)
	room(state[4][from:to], h.largest[1:], e.MMax, e.Ell0)
}
