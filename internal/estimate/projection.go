package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/dataset"
	"apefit/internal/expr"
	"apefit/internal/screen"
	"apefit/internal/system"
)

// project fits the coefficients at the unknowns x. It may run concurrently.
func (s *innerSearch) project(x []float64) (*projection, error) {
	at := &projection{residuals: make([][]float64, len(s.form.equations)), depths: make([]int, len(s.form.equations)), theta: make([]float64, len(s.form.coefficients))}
	all, err := s.rows(x)
	if err != nil {
		at.merit = math.Inf(1)
		return at, err
	}
	for i, rows := range all {
		defer spareRuns.Put(rows)
		if len(s.form.equations[i].Terms) == 0 && len(innerUnknowns(s.data.Model.Equations[i])) == 0 {
			continue
		}
		best, solvedFor, tied := math.Inf(1), s.solvedFor[i], s.ties(i, x)
		// In the samples' own band, interpolating between them would win by averaging their noise.
		for depth := 0; rows.count() > len(rows.columns) && (s.depths == nil || depth <= s.depths[i]); depth++ {
			enough := rows.halvedCount() >= rowsPerColumn*len(rows.columns)
			if s.depths == nil && (depth > 0 || !enough) || s.depths != nil && depth == s.depths[i] {
				residuals, weights := rows.fit(solvedFor, tied)
				if merit := math.Log(floats.Dot(residuals, residuals)+math.SmallestNonzeroFloat64) - screen.RowWeight*math.Log(float64(len(residuals))); merit < best {
					best, at.residuals[i], at.depths[i] = merit, residuals, depth
					for c, term := range s.form.equations[i].Terms {
						at.theta[term.Parameter] = -weights[c] / weights[len(weights)-1]
					}
				}
			}
			if !enough && s.depths == nil || s.periodic && depth > 0 {
				break
			}
			rows.halve()
		}
		at.merit += best
	}
	return at, nil
}

// ties returns the terms of an equation that a parameter shapes, and whose coefficient follows from the inner unknowns x.
// Were it free, it would take the place of their scale, as it would of r's in clamp(e/τ, −r, r).
func (s *innerSearch) ties(equation int, x []float64) (tied []tie) {
	for c, term := range s.form.equations[equation].Terms {
		g := s.form.coefficients[term.Parameter]
		shaped := slices.ContainsFunc(system.UnknownsIn(s.form.columns[g.log.Index][equation].Columns[c]), func(z int) bool { return s.data.Model.Unknowns[z].Role == "" })
		free := slices.ContainsFunc(system.UnknownsIn(g.node), func(z int) bool { return !slices.Contains(s.inner, g.log.Place(z)) })
		if shaped && !free && !s.untied {
			tied = append(tied, tie{c, g.node.Evaluate(g.log.Vector(x))})
		}
	}
	return tied
}

// highestDerivative returns the column that an equation is solved for: Y, unless only a term has the highest derivative.
func highestDerivative(columns []*expr.Node) int {
	best := len(columns) - 1
	for c, column := range columns {
		if expr.Order(column) > expr.Order(columns[best]) {
			best = c
		}
	}
	return best
}

// rows returns each equation's rows, weighted by the time that they stand for.
func (s *innerSearch) rows(x []float64) ([]*runs, error) {
	all := make([]*runs, len(s.form.equations))
	for i, e := range s.form.equations {
		all[i] = newRuns(len(e.Terms) + 1)
	}
	setting := dataset.Setting{Unknowns: x, SettleAs: s.settle, Columns: s.form.columns, Extend: true}
	_, err := s.excerpt.Pass(s.ctx, setting, func(b dataset.Batch) error {
		for i, rows := range b.Equations {
			all[i].add(b, rows, s.omitted)
		}
		return nil
	})
	return all, err
}
