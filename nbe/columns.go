package nbe

// A log's samples come as columns, and its trajectory leaves as columns. With few parameters and one equation, a call
// for each sample would cost more than its arithmetic, so the vector code goes through the columns itself.

// mostSteps is the number of samples in one call of the vector code.
const mostSteps = 256

// columns is where the vector code reads and writes.
type columns struct {
	steps, y   *float64
	phi, theta [smallSize]*float64
	state      [5]*float64
	rates      [smallSize]float64 // of ℓ's decay for a unit energy, of forgetting and of β
}

// stepLimits is the constants of tracked.go, as the vector code reads them.
type stepLimits struct {
	exponent                                                             [smallSize]float64
	cancellation, leverage, rounding, rhoShare, leastDrift, largestDrift float64
}

var limits = stepLimits{
	[...]float64{seriesReach, seriesReach, seriesReach, seriesReach},
	maxCancellation, maxLeverage, eigenvalueRounding, rhoShare, leastDrift, largestDrift,
}

// seriesReach is the exponent below which risePerSeries is exact to rounding.
const seriesReach = 1.0 / 16

// risePerSeries holds the coefficients of (1 − e^(−x))/x = Σ (−x)ᵏ/(k + 1)!, each in every lane.
var risePerSeries = func() (series [9][smallSize]float64) {
	term := 1.0
	for k := range series {
		series[k] = [...]float64{term, term, term, term}
		term /= -float64(k + 2)
	}
	return series
}()

var zeroColumn [mostSteps]float64

// StepColumns is Step on the samples of one equation from one on, short of another. A column of phi that is always 0 may be
// nil. After each sample it records Θ̂ in theta, and StateValues in state. It returns the first sample that it leaves to Step,
// which is any that is long or near a bound.
func (e *newton) StepColumns(steps []float64, phi [][]float64, y []float64, theta, state [][]float64, from, to int) int {
	if !vectorised || e.small == nil {
		return from
	}
	c := columns{rates: [...]float64{e.Ell0 * e.perMMax, e.L0, e.Rate, 0}}
	for from < to {
		n := min(to-from, mostSteps)
		first := func(column []float64) *float64 { return &column[from : from+n][0] }
		c.steps, c.y = first(steps), first(y)
		for i := range smallSize {
			c.phi[i], c.theta[i] = &zeroColumn[0], &e.small.unused[0]
			if i < e.size {
				c.theta[i] = first(theta[i])
			}
			if i < e.size && phi[i] != nil {
				c.phi[i] = first(phi[i])
			}
		}
		for i := range c.state {
			c.state[i] = first(state[i])
		}
		done, drifted := stepsAVX(e, &c, n)
		from += done
		e.idle = e.idle && done == 0 && !drifted
		if drifted {
			e.refresh()
			e.advanceTracked(steps[from])
			for i, x := range e.Theta() {
				theta[i][from] = x
			}
			state[0][from], state[1][from], state[2][from], state[3][from], state[4][from] = e.StateValues()
			from++
		} else if done < n {
			break
		}
	}
	return from
}
