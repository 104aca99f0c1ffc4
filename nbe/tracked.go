package nbe

import "apefit/internal/kernel"

// M moves slowly, so a step needs no eigenvalues of its own. Rayleigh quotients on the last eigenvectors stand in for
// the extreme eigenvalues, inside bounds that are certain, and Γ follows by the Sherman–Morrison formula.
// Everything is computed afresh before the bounds drift apart, so no error builds up.
const (
	leastDrift   = 0.02
	largestDrift = 0.05
	maxLeverage  = 0.5 // Σ weight·φᵀΓφ since the last refresh
	maxStaleness = 4096

	maxCancellation    = 1e6   // the factor by which a step may shrink Γ
	eigenvalueRounding = 1e-15 // as a share of the largest
	rhoShare           = 1e-3  // of ρ, below which λ_min hardly moves ‖Γ‖
)

type tracker struct {
	weakest, strongest   []float64 // eigenvectors of M at the last refresh
	floor, ceiling       float64   // floor ≤ λ_min ≤ least, and largest ≤ λ_max ≤ ceiling
	leverage             float64
	staleness            int
	settledAt            float64 // an idle step of this length no longer moves Θ̂
	perGammaMax, perMMax float64
	scratch              []float64
	small                *small       // nil for more parameters than that
	inHand               *stepsInHand // nil before StepColumns
}

func newTracker(e *newton) tracker {
	vector := func() []float64 { return make([]float64, e.stride) }
	return tracker{weakest: vector(), strongest: vector(), scratch: vector(), perGammaMax: 1 / e.GammaMax, perMMax: 1 / e.MMax}
}

func (e *newton) restartTracking() {
	e.eigen.Vector(e.weakest, 0)
	e.eigen.Vector(e.strongest, e.size-1)
	e.floor, e.ceiling, e.leverage, e.staleness = e.least, e.largest, 0, 0
}

func (e *newton) Step(h float64, phi, y []float64) {
	if len(y) == 0 || len(phi) != len(y)*e.size {
		panic("nbe: phi must hold one row of Φ for each value of y")
	}
	e.idle = false
	total := dot(phi, phi)
	keep, weight := e.gains(h, total)
	if e.mayBreakBounds(keep, weight*total) || e.cancels(keep, weight*total) {
		if e.floor != e.least || e.ceiling != e.largest {
			e.refresh()
			keep, weight = e.gains(h, total)
		}
		if e.cancels(keep, weight*total) {
			e.plainStep(h, phi, y)
			return
		}
	}
	e.moveBounds(keep, weight*total)
	for r, value := range y {
		row := phi[r*e.size : (r+1)*e.size]
		switch {
		case e.small == nil:
			e.track(keep, weight, row, value)
		case vectorised:
			weak, strong, reach := trackAVX(e.small, keep, weight, value, &row[0], len(row))
			e.note(keep, weight, weak, strong, reach)
		default:
			e.trackSmall(keep, weight, row, value)
		}
		keep = 1
	}
	e.setExtremes(e.least, e.largest)
	e.staleness++
	if e.staleness > e.size*e.size/256 && e.drifted() { // with many parameters, a refresh costs hundreds of steps
		e.refresh()
	}
	e.advanceTracked(h)
}

// mayBreakBounds reports whether floor and ceiling cannot vouch for γ̄ and m̄ in a step that adds so much to M's trace.
func (e *newton) mayBreakBounds(keep, added float64) bool {
	return keep*(e.rho+e.floor) < e.perGammaMax || keep*e.ceiling+added > e.MMax
}

// cancels reports whether such a step would cancel Γ's digits.
func (e *newton) cancels(keep, added float64) bool { return added*e.gammaNorm > maxCancellation*keep }

func (e *newton) moveBounds(keep, added float64) {
	e.rho, e.floor, e.ceiling = keep*e.rho, keep*e.floor, keep*e.ceiling+added
}

func (e *newton) advanceTracked(h float64) (moved bool) {
	switch {
	case e.small == nil:
		return e.advance(h)
	case vectorised:
		return advanceAVX(e.small, e.beta.at(e.Rate*h), e.rho)
	}
	return e.advanceSmall(h)
}

func (e *newton) drifted() bool {
	return e.leastDrifted(e.rho, e.floor, e.least, e.ceiling) || e.largestDrifted(e.largest, e.ceiling) ||
		e.leverage > maxLeverage || e.staleness >= maxStaleness
}

// leastDrifted weighs the lower bound's slack against the eigenvalue, and against the room that is left to γ̄.
func (e *newton) leastDrifted(rho, floor, least, ceiling float64) bool {
	slack := least - floor - eigenvalueRounding*ceiling
	return slack > leastDrift*(floor+rhoShare*rho) || slack > leastDrift*(rho+least-e.perGammaMax) && slack > 0
}

// largestDrifted does the same for the upper bound and m̄.
func (e *newton) largestDrifted(largest, ceiling float64) bool {
	return ceiling-largest > largestDrift*largest || ceiling-largest > largestDrift*(e.MMax-largest)
}

// track takes in one row of Φ.
func (e *newton) track(keep, weight float64, phi []float64, y float64) {
	copy(e.row, phi)
	e.addRow(keep, weight, y)
	kernel.MulVec(e.scratch, e.gamma, phi)
	n := len(phi)
	theta, weakest, strongest, gained, residual := e.theta[:n], e.weakest[:n], e.strongest[:n], e.scratch[:n], e.residual[:n]
	var predicted, weak, strong, reach float64
	for i, x := range phi {
		predicted, weak, strong, reach = predicted+x*theta[i], weak+x*weakest[i], strong+x*strongest[i], reach+x*gained[i]
	}
	for i, x := range phi {
		residual[i] = keep*residual[i] + weight*(y-predicted)*x
	}
	e.note(keep, weight, weak, strong, reach)
	grow, shrink := inverseUpdate(keep, weight, reach)
	kernel.RankOne(e.gamma, grow, shrink, e.scratch, n)
}

// note updates the quotients from φ's components along the two eigenvectors, and from reach = φᵀΓφ.
func (e *newton) note(keep, weight, weak, strong, reach float64) {
	e.least, e.largest = keep*e.least+weight*weak*weak, keep*e.largest+weight*strong*strong
	e.leverage += weight * reach
}

// inverseUpdate returns the factors in (keep·Γ⁻¹ + weight·φφᵀ)⁻¹ = grow·Γ + shrink·Γφ(Γφ)ᵀ.
func inverseUpdate(keep, weight, reach float64) (grow, shrink float64) {
	grow = 1 / keep
	return grow, -weight * grow / (keep + weight*reach)
}
