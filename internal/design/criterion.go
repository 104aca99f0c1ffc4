package design

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/numeric"
)

// Every unknown has a faint prior, so that the criterion stays finite where a manoeuvre does not determine it: a standard
// deviation of a thousand times its size, and a share of its own information that rounding cannot reach. It is undetermined
// if its variance is more than openShare of that prior's.
const (
	faintPrior, faintShare = 1e-6, 1e-11
	openShare              = 0.01
)

// judge takes the lower triangle of the Fisher information on the initial states and the unknowns. With C its inverse, in
// units of each unknown's size, the cost is
//
//	log det C[chosen, chosen] / (2·number chosen)
//
// That is the D criterion, or Ds for a subset: the logarithm of the mean relative radius of the error ellipsoid. The mean
// criterion takes only the diagonal of C, and so is the logarithm of the geometric mean of the relative errors.
func (p *plant) judge(information []float64) (cost float64, errors []float64) {
	n, width := len(p.plan.States), p.plan.Directions
	var kept []int
	var scales []float64
	for i := range width {
		if i >= n {
			kept, scales = append(kept, i), append(scales, p.unknowns[i-n].scale)
		} else if own := information[i*width+i]; own > 0 && !p.startsKnown(i) {
			kept, scales = append(kept, i), append(scales, 1/math.Sqrt(own))
		}
	}
	first, faint := len(kept)-len(p.unknowns), make([]float64, len(kept))
	f := mat.NewSymDense(len(kept), nil)
	for a, i := range kept {
		for b, j := range kept[:a+1] {
			f.SetSym(a, b, information[i*width+j]*scales[a]*scales[b])
		}
		faint[a] = faintShare * f.At(a, a)
		prior := 0.0
		if a >= first {
			faint[a] += faintPrior
			if u := p.unknowns[a-first]; u.PriorStd > 0 {
				prior = u.scale * u.scale / (u.PriorStd * u.PriorStd)
			}
		}
		f.SetSym(a, a, f.At(a, a)+faint[a]+prior)
	}
	covariance := invert(f)
	if covariance == nil {
		return math.Inf(1), nil
	}
	for j, u := range p.unknowns {
		variance := covariance.At(first+j, first+j)
		if variance*faint[first+j] > openShare || u.structural {
			variance = math.Inf(1)
		}
		errors = append(errors, u.scale*math.Sqrt(variance))
	}
	var chosen []int
	for _, j := range p.chosen {
		chosen = append(chosen, first+j)
	}
	var subset mat.SymDense
	var factors mat.Cholesky
	subset.SubsetSym(covariance, chosen)
	for i := 0; p.Criterion == meanCriterion && i < len(chosen); i++ {
		for j := range i {
			subset.SetSym(i, j, 0)
		}
	}
	if !factors.Factorize(&subset) {
		return math.Inf(1), nil
	}
	return factors.LogDet() / float64(2*len(chosen)), errors
}

// invert returns the inverse of a positive definite matrix, or nil.
func invert(f *mat.SymDense) *mat.SymDense {
	var factors mat.Cholesky
	var inverse mat.SymDense
	if !numeric.Finite(mat.Sum(f)) {
		return nil
	}
	scales := numeric.UnitScales(f)
	if !factors.Factorize(numeric.Rescale(f, scales)) || factors.InverseTo(&inverse) != nil {
		return nil
	}
	return numeric.Rescale(&inverse, scales)
}
