package change

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/kernel"
	"apefit/internal/numeric"
)

// hypothesis is that the unknowns are constant but for one pattern.
type hypothesis struct {
	pattern
	values []float64 // the unknowns before it, and then its size
	origin []float64 // the values at which the model was linearised to find those
	// cost is the χ² that it leaves, and gain what it takes from that of constant unknowns.
	cost, gain float64
}

func (h hypothesis) size() float64 { return h.values[len(h.values)-1] }

// simulation is a hypothesis fitted by output error.
type simulation struct {
	hypothesis
	data *dataset.Dataset
	fit  *estimate.Estimate
}

// logVariance returns the residual's, added over the outputs: −2·log(likelihood) for a row.
func (s *simulation) logVariance() (sum float64) {
	for _, fit := range s.fit.Fits {
		if fit != nil {
			sum += math.Log(fit.Variance)
		}
	}
	return sum
}

// simulate fits a hypothesis from its values, or else from their origin, which is known to have a trajectory.
// It returns nil if neither leads to a minimum.
func (x excerpt) simulate(h hypothesis) (*simulation, error) {
	for _, start := range [][]float64{h.values, h.origin} {
		data := x.varied(start, h.pattern)
		fit, err := estimate.Near(x.ctx, data, estimate.OutputError, start, nil)
		if err == nil && fit != nil && !fit.Unsettled && !fit.Piecewise {
			h.values = fit.Values
			return &simulation{h, data, fit}, nil
		}
	}
	return nil, x.ctx.Err() // a hypothesis need not have a fit
}

// profile returns the best that each pattern can do in the place of a hypothesis's own, which comes first. One simulation
// gives the response g to each: what a change sets off, transient and all (Willsky and Jones, 1976). With S the sensitivities
// to the constant unknowns and Δ the hypothesis's size, e + Δ·g₀ is then regressed on S and one g at a time.
// It returns nil if the model cannot be simulated there.
func (x excerpt) profile(h hypothesis, others []pattern) ([]hypothesis, error) {
	patterns, n := append([]pattern{h.pattern}, others...), len(h.values)-1
	gram, err := x.gram(x.varied(h.values, patterns...), append(slices.Clone(h.values), make([]float64, len(others))...))
	if gram == nil {
		return nil, err
	}
	width := n + len(patterns) + 1
	target := make([]float64, width)
	target[n], target[width-1] = h.size(), 1
	regress := func(columns []int) (solution []float64, cost float64) {
		normal, score := numeric.Gather(gram, width, columns), numeric.MulRows(gram, columns, target)
		for a := range columns {
			normal.SetSym(a, a, normal.At(a, a)*(1+ridge))
		}
		inverse := numeric.Invert(normal)
		solution = make([]float64, len(columns))
		for a := range columns {
			for b := range columns {
				solution[a] += inverse.At(a, b) * score[b]
			}
		}
		return solution, numeric.Quadratic(gram, target) - floats.Dot(solution, score)
	}
	_, steady := regress(numeric.Indices(n))
	var all []hypothesis
	for k, p := range patterns {
		values, cost := regress(append(numeric.Indices(n), n+k))
		if !numeric.Finite(cost + floats.Sum(values)) {
			return nil, nil
		}
		floats.Add(values[:n], h.values[:n])
		origin := slices.Clone(h.values)
		if p.parameter != h.parameter {
			origin[n] = 0
		}
		all = append(all, hypothesis{p, values, origin, cost, steady - cost})
	}
	return all, nil
}

// gram returns Σ zᵀz over the rows z = (sensitivities, residual), with each output in units of its RMS residual.
func (x excerpt) gram(data *dataset.Dataset, values []float64) ([]float64, error) {
	width, equations := len(values)+1, len(data.Model.Equations)
	grams, rows, part := make([][]float64, equations), 0.0, make([]float64, width*width)
	err := estimate.Sensitivities(x.ctx, data, values, nil, func(b dataset.Batch) error {
		rows += float64(len(b.Time))
		for i, own := range b.Equations {
			if len(own.Columns) == 0 {
				continue
			}
			if grams[i] == nil {
				grams[i] = make([]float64, len(part))
			}
			clear(part)
			kernel.Gram(part, own.Columns)
			floats.Add(grams[i], part)
		}
		return nil
	})
	clear(part)
	for _, gram := range grams {
		if gram != nil {
			floats.AddScaled(part, rows/math.Max(gram[len(gram)-1], 1e-200), gram)
		}
	}
	if err != nil || rows == 0 || !numeric.Finite(floats.Sum(part)) {
		return nil, x.ctx.Err()
	}
	return part, nil
}
