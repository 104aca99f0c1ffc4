// Package design finds the input that would identify a model best, within limits. It minimises the determinant of the
// Cramér–Rao bound of output error, on the simulator and the sensitivities that a fit uses.
//
//	plant.go      the model with its inputs
//	unknowns.go   the values that are assumed, and how far they may be off
//	trim.go       the equilibrium, and its stability
//	noise.go      the sensors' noise
//	limits.go     the limits, and the size at which a manoeuvre keeps them
//	flight.go     many manoeuvres simulated side by side
//	criterion.go  from information to errors
//	shapes.go     doublet, 3-2-1-1, sweep and multisine
//	optimal.go    the free input
//	describe.go   the document
package design

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"apefit/internal/numeric"
	"apefit/model"
	"apefit/output"
)

// Request has the fields of apefit.Manoeuvre, which documents them, and converts from it.
type Request struct {
	Inputs       []string
	Limits       map[string]float64
	Ranges       map[string][2]float64
	Duration     float64
	Parameters   []string
	Shape        string
	Criterion    string
	Rate         float64
	Trims, Noise map[string]float64
}

// Error says why no manoeuvre can be designed as asked.
type Error struct{ message string }

func (e *Error) Error() string { return e.message }

func refuse(format string, args ...any) error { return &Error{fmt.Sprintf(format, args...)} }

const optimalName, dCriterion, meanCriterion = "optimal", "d", "mean"

var shapeNames = []string{optimalName, "doublet", "3211", "sweep", "multisine"}

// A manoeuvre has from fewestSamples to mostSamples steps. It is searched for on a grid of fewestSearchSteps to
// mostSearchSteps, as turn radians a step of the fastest mode require, and checked on at most mostCheckSteps.
const (
	fewestSamples, mostSamples         = 32, 2_000_000
	fewestSearchSteps, mostSearchSteps = 384, 2048
	turn                               = 0.4
	mostCheckSteps                     = 20_000
)

// Find designs the manoeuvre. values are the model's unknowns as fitted, with NaN for what was not identified.
func Find(ctx context.Context, spec *model.Spec, fitted *output.Result, values []float64, r Request) (*output.Design, error) {
	r.Shape = cmp.Or(strings.ReplaceAll(r.Shape, "-", ""), optimalName)
	if !slices.Contains(shapeNames, r.Shape) {
		return nil, refuse("there is no shape %q; --shape takes one of %s", r.Shape, strings.Join(shapeNames, ", "))
	}
	r.Criterion = cmp.Or(strings.ToLower(r.Criterion), dCriterion)
	if r.Criterion != dCriterion && r.Criterion != meanCriterion {
		return nil, refuse("there is no criterion %q; --criterion takes %s or %s", r.Criterion, dCriterion, meanCriterion)
	}
	p, err := newPlant(ctx, spec, fitted, values, r)
	if err != nil {
		return nil, err
	}
	speed, err := p.findTrim()
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(p.limitOutputs(), p.setNoise()); err != nil {
		return nil, err
	}
	check := p.newGrid(min(p.samples, mostCheckSteps))
	search := p.newGrid(min(p.samples, int(min(max(p.duration*speed/turn, fewestSearchSteps), mostSearchSteps))))
	if err := p.checkRest(search); err != nil {
		return nil, err
	}
	p.probe(search, check)

	shapes := search.bestShapes()
	flown := check.keepLimits(append([]shape{search.optimise(shapes)}, shapes...))
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	// A local search may end behind a plain shape, which is then the best input known.
	best := slices.MinFunc(flown, func(a, b manoeuvre) int { return cmp.Compare(a.cost, b.cost) })
	flown[0], flown[0].name = best, optimalName
	return p.describe(slices.DeleteFunc(flown, func(m manoeuvre) bool { return !numeric.Finite(m.cost) }), check)
}
