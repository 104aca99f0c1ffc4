// Package nls solves nonlinear least-squares problems within bounds, and says which directions they determine.
package nls

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/numeric"
)

// Unknown is what the solver knows of one entry of x.
type Unknown struct {
	Min, Max float64 // may be infinite; equal for one that is held fixed
	// Divisor marks one that must not pass through 0, such as R in 1/(R·C). Its steps are taken in log |x|.
	Divisor bool
	// A prior adds ((x − PriorMean)/PriorStd)² to the cost, if PriorStd is positive.
	PriorMean, PriorStd float64
}

// Point is the cost at x, with its Gauss–Newton model Cost − 2·Scoreᵀδ + δᵀ·Information·δ. For residuals r = y − f(x) and
// J = ∂f/∂x, these are rᵀr, Jᵀr and JᵀJ.
type Point[T any] struct {
	X           []float64
	Cost        float64 // infinite or NaN where the model cannot be evaluated
	Score       []float64
	Information *mat.SymDense
	// Resolution is a change of the cost too small to matter. The search ends when no step promises more.
	Resolution float64
	// State is the problem's own, and comes back to it with the next trial.
	State T
}

// Problem evaluates the cost at x. from is the best point so far, or nil at the start. An error ends the search.
type Problem[T any] func(x []float64, from *Point[T]) (*Point[T], error)

// Solution is the best point found. Its cost and its model include the priors.
type Solution[T any] struct {
	*Point[T]
	Converged bool // otherwise the trials ran out, the search stalled, or the start could not be evaluated
}

const (
	firstDamping = 1e-3
	// leastDamping keeps the step short in directions that rounding alone determines.
	leastDamping = 1e-12
	// From mostDamping on, a step is a 10⁻¹⁰ part of the steepest descent's; if that still fails, the cost has a kink or is rounding.
	mostDamping = 1e10
	// A search that cannot go on has converged if a step with the trusted damping promises under stalled times the resolution.
	trusted, stalled = 1e-6, 1e4
	// longestLogStep lets a divisor change about sevenfold in a step.
	longestLogStep = 2
)

// Minimize searches from start by the method of Levenberg and Marquardt, for at most the given number of trials. Each step solves
//
//	(JᵀJ + λ·D)·δ = Jᵀr
//
// over the unknowns that are not pressed against a bound, and is then projected into the bounds. D is the largest diagonal of JᵀJ
// so far, which makes the search independent of units (Moré, 1978). λ follows the ratio of the real decrease to the promised
// one (Nielsen, 1999).
func Minimize[T any](problem Problem[T], unknowns []Unknown, start []float64, trials int) (Solution[T], error) {
	evaluate := func(x []float64, from *Point[T]) (*Point[T], error) {
		p, err := problem(x, from)
		if err == nil {
			p.X = x
			p.addPriors(unknowns)
		}
		return p, err
	}
	best, err := evaluate(Clamp(start, unknowns), nil)
	if err != nil || !best.usable() {
		return Solution[T]{Point: best}, err
	}
	s := stepper{unknowns: unknowns, diagonal: make([]float64, len(start))}
	damping, growth := firstDamping, 2.0
	for range trials {
		s.linearise(best.X, best.Score, best.Information)
		_, most := s.step(leastDamping)
		if !(most > best.Resolution) {
			return Solution[T]{best, true}, nil
		}
		delta, promised := s.step(damping)
		trial, err := evaluate(s.moved(best.X, delta), best)
		if err != nil {
			return Solution[T]{}, err
		}
		if gain := (best.Cost - trial.Cost) / promised; trial.usable() && gain > 0 {
			best, damping, growth = trial, max(damping*max(0.1, 1-math.Pow(2*gain-1, 3)), leastDamping), 2
		} else if promised < best.Resolution || damping > mostDamping {
			// No step short enough to trust gains anything. A direction that is all but lost may still promise much.
			_, most = s.step(trusted)
			return Solution[T]{best, most < stalled*best.Resolution}, nil
		} else {
			damping, growth = max(damping*growth, firstDamping*firstDamping), 2*growth
		}
	}
	return Solution[T]{Point: best}, nil
}

// Clamp returns the nearest point within the bounds.
func Clamp(x []float64, unknowns []Unknown) []float64 {
	x = slices.Clone(x)
	for i, u := range unknowns {
		x[i] = min(max(x[i], u.Min), u.Max)
	}
	return x
}

func (p *Point[T]) usable() bool {
	return numeric.Finite(p.Cost) && numeric.Finite(floats.Sum(p.Score)+mat.Trace(p.Information))
}

func (p *Point[T]) addPriors(unknowns []Unknown) {
	for i, u := range unknowns {
		if u.PriorStd > 0 && numeric.Finite(p.Cost) {
			miss, weight := u.PriorMean-p.X[i], 1/(u.PriorStd*u.PriorStd)
			p.Cost, p.Score[i] = p.Cost+weight*miss*miss, p.Score[i]+weight*miss
			p.Information.SetSym(i, i, p.Information.At(i, i)+weight)
		}
	}
}

// stepper holds the model of the cost over the free unknowns, scaled so that D = I.
type stepper struct {
	unknowns []Unknown
	diagonal []float64 // D, in log |x| for a divisor

	free    []int
	units   []float64 // of δ, by free unknown
	values  []float64 // the eigenvalues of the scaled JᵀJ
	vectors mat.Dense
	along   mat.VecDense // the scaled Jᵀr, in that basis
}

func (s *stepper) linearise(x, score []float64, information mat.Symmetric) {
	perStep := func(i int) float64 { // dx over the step's own coordinate
		if s.unknowns[i].Divisor {
			return x[i]
		}
		return 1
	}
	s.free = s.free[:0]
	shared := 0.0 // logarithms have one unit, so one that hardly matters need not be free to run away
	for i, u := range s.unknowns {
		s.diagonal[i] = max(s.diagonal[i], perStep(i)*perStep(i)*information.At(i, i))
		pressed := x[i] <= u.Min && score[i] <= 0 || x[i] >= u.Max && score[i] >= 0
		if !pressed && s.diagonal[i] > 0 {
			s.free = append(s.free, i)
		}
		if u.Divisor {
			shared = max(shared, s.diagonal[i])
		}
	}
	s.values, s.units = nil, s.units[:0]
	if len(s.free) == 0 {
		return
	}
	const weakest = 1e-4 // the share of the strongest divisor's damping that every other one gets
	scaled, gradient := mat.NewSymDense(len(s.free), nil), mat.NewVecDense(len(s.free), nil)
	for a, i := range s.free {
		d := s.diagonal[i]
		if s.unknowns[i].Divisor {
			d = max(d, weakest*shared)
		}
		s.units = append(s.units, 1/math.Sqrt(d))
		gradient.SetVec(a, score[i]*perStep(i)*s.units[a])
		for b, j := range s.free[:a+1] {
			scaled.SetSym(a, b, information.At(i, j)*(perStep(i)*s.units[a])*(perStep(j)*s.units[b]))
		}
	}
	var eigen mat.EigenSym
	if eigen.Factorize(scaled, true) {
		s.values, s.vectors, s.along = eigen.Values(nil), mat.Dense{}, mat.VecDense{}
		eigen.VectorsTo(&s.vectors)
		s.along.MulVec(s.vectors.T(), gradient)
	}
}

// step returns δ for a damping λ, over the free unknowns, and the decrease that the model promises for it.
func (s *stepper) step(damping float64) (delta []float64, promised float64) {
	delta = make([]float64, len(s.free))
	for k, value := range s.values {
		value = max(value, 0)
		length := s.along.AtVec(k) / (value + damping)
		promised += length * length * (value + 2*damping)
		for a := range delta {
			delta[a] += length * s.vectors.At(a, k) * s.units[a]
		}
	}
	return delta, promised
}

func (s *stepper) moved(x, delta []float64) []float64 {
	x = slices.Clone(x)
	shrink := 1.0
	for a, i := range s.free {
		if s.unknowns[i].Divisor {
			shrink = min(shrink, longestLogStep/math.Abs(delta[a]))
		}
	}
	for a, i := range s.free {
		if s.unknowns[i].Divisor {
			x[i] *= math.Exp(shrink * delta[a])
		} else {
			x[i] += shrink * delta[a]
		}
	}
	return Clamp(x, s.unknowns)
}
