package estimate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/dataset"
	"apefit/internal/kernel"
	"apefit/internal/numeric"
	"apefit/internal/regressor"
	"apefit/internal/span"
)

// rowsPerColumn is the least that a band must have for its R² to mean something.
const rowsPerColumn = 20

// runs holds an excerpt's rows of one equation in memory. A search needs the residuals themselves, where the estimate
// needs only their moments.
type runs struct {
	columns [][]float64
	weights []float64 // the time that each row stands for
	starts  []int     // of the unbroken runs
	open    bool
}

func (r *runs) count() int { return len(r.weights) }

// add takes a batch's rows times their spans, so that differentiated noise cancels between neighbours on uneven stamps too.
func (r *runs) add(b dataset.Batch, rows regressor.Regression, omitted span.Set) {
	r.open = r.open && b.Step[0] > 0
	kept := func(k int) bool { return rows.Span[k] > 0 && (omitted == nil || !omitted.Contains(b.Time[k]+b.Shift)) }
	for from := 0; from < len(rows.Span); from++ {
		to := from
		for to < len(rows.Span) && kept(to) {
			to++
		}
		if to > from && !r.open {
			r.starts = append(r.starts, r.count())
		}
		for c, column := range rows.Columns {
			r.columns[c] = append(r.columns[c], column[from:to]...)
			kernel.Mul(r.columns[c][r.count():], column[from:to], rows.Span[from:to])
		}
		r.weights, r.open, from = append(r.weights, rows.Span[from:to]...), to == len(rows.Span), to
	}
}

// halved returns every second row after the filter (1, 3, 3, 1)/8, as in the estimate's filter bank.
func (r *runs) halved() *runs {
	next := &runs{columns: make([][]float64, len(r.columns))}
	halve := func(dst, v []float64) []float64 {
		dst = slices.Grow(dst, len(v)/2)
		for k := 3; k < len(v); k += 2 {
			dst = append(dst, (v[k-3]+v[k]+3*(v[k-2]+v[k-1]))/8)
		}
		return dst
	}
	for i, from := range r.starts {
		to := r.count()
		if i+1 < len(r.starts) {
			to = r.starts[i+1]
		}
		for c, column := range r.columns {
			next.columns[c] = halve(next.columns[c], column[from:to])
		}
		next.starts, next.weights = append(next.starts, next.count()), halve(next.weights, r.weights[from:to])
	}
	return next
}

// fit regresses one column on the others. It returns the residuals, scaled so that their squares add to 1 − R², and the
// weights with which the columns add up to them.
func (r *runs) fit(solvedFor int) (residuals, weights []float64) {
	width := len(r.columns)
	rows, per := make([][]float64, width), make([]float64, r.count())
	for k, weight := range r.weights {
		per[k] = 1 / weight
	}
	for c, column := range r.columns {
		rows[c] = make([]float64, len(per))
		kernel.Mul(rows[c], column, per)
	}
	weights, residuals = make([]float64, width), slices.Clone(rows[solvedFor])
	weights[solvedFor] = 1
	var variation numeric.Moments
	for _, y := range residuals {
		variation.Add(y)
	}
	if others := slices.Delete(numeric.Indices(width), solvedFor, solvedFor+1); len(others) > 0 {
		gram := make([]float64, width*width)
		kernel.Gram(gram, rows)
		inverse := numeric.Invert(numeric.Gather(gram, width, others))
		for range 2 { // the second round mends what the normal equations lose beside a large offset
			score, step := mat.NewVecDense(len(others), nil), new(mat.VecDense)
			for a, c := range others {
				score.SetVec(a, kernel.Dot(rows[c], residuals))
			}
			step.MulVec(inverse, score)
			for a, c := range others {
				weights[c] -= step.AtVec(a)
				kernel.AddScaled(residuals, residuals, -step.AtVec(a), rows[c])
			}
		}
	}
	floats.Scale(1/variation.Size()/math.Sqrt(variation.Count), residuals)
	return residuals, weights
}
