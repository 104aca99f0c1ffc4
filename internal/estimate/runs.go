package estimate

import (
	"math"
	"slices"
	"sync"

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
	means   [][]float64 // the columns over the weights
}

func (r *runs) count() int { return len(r.weights) }

// add takes a batch's rows times their spans, so that differentiated noise cancels between neighbours on uneven stamps too.
func (r *runs) add(b dataset.Batch, rows regressor.Regression, omitted span.Set) {
	r.open = r.open && b.Step[0] > 0
	kept := func(k int) bool { return rows.Span[k] > 0 && (omitted == nil || !omitted.Contains(b.Time[k]+b.Shift)) }
	for from := 0; from < len(rows.Span); from++ {
		if !kept(from) {
			r.open = false
			continue
		}
		to := from
		if omitted == nil {
			to = rows.RunEnd(from)
		}
		for to < len(rows.Span) && kept(to) {
			to++
		}
		if !r.open {
			r.starts = append(r.starts, r.count())
		}
		for c, column := range rows.Columns {
			r.columns[c] = slices.Grow(r.columns[c], to-from)[:r.count()+to-from]
			kernel.Mul(r.columns[c][r.count():], column[from:to], rows.Span[from:to])
		}
		r.weights, r.open, from = append(r.weights, rows.Span[from:to]...), to == len(rows.Span), to
	}
}

// spareRuns saves a search from allocating at every trial.
var spareRuns = sync.Pool{New: func() any { return new(runs) }}

// newRuns returns no rows of the given width. The caller may give them to spareRuns.
func newRuns(width int) *runs {
	r := spareRuns.Get().(*runs)
	r.columns, r.means = kernel.Resize(r.columns, width), kernel.Resize(r.means, width)
	for c := range r.columns {
		r.columns[c] = r.columns[c][:0]
	}
	r.weights, r.starts, r.open = r.weights[:0], r.starts[:0], false
	return r
}

// run returns the rows of one.
func (r *runs) run(i int) (from, to int) {
	if i+1 < len(r.starts) {
		return r.starts[i], r.starts[i+1]
	}
	return r.starts[i], r.count()
}

// halvedCount returns the number of rows that halve would leave.
func (r *runs) halvedCount() (count int) {
	for i := range r.starts {
		from, to := r.run(i)
		count += max(to-from-2, 0) / 2
	}
	return count
}

// halve keeps every second row after the filter (1, 3, 3, 1)/8, as the estimate's filter bank does.
func (r *runs) halve() {
	count := 0
	for i := range r.starts {
		from, to := r.run(i)
		for _, column := range append(r.columns[:len(r.columns):len(r.columns)], r.weights) {
			kernel.Halve(column[count:][:max(to-from-2, 0)/2], column[from:to])
		}
		r.starts[i], count = count, count+max(to-from-2, 0)/2
	}
	for c := range r.columns {
		r.columns[c] = r.columns[c][:count]
	}
	r.weights = r.weights[:count]
}

// tie is a column whose coefficient is not free.
type tie struct {
	column      int
	coefficient float64
}

// fit regresses one column on the others. It returns the residuals, scaled so that their squares add to 1 − R², and the
// weights with which the columns add up to them. The columns in tied have a given coefficient, and so go with Y, the last.
func (r *runs) fit(solvedFor int, tied []tie) (residuals, weights []float64) {
	width, rows := len(r.columns), r.means
	for c, column := range r.columns {
		rows[c] = kernel.Resize(rows[c], r.count())
		kernel.Div(rows[c], column, r.weights)
	}
	y, others, size := width-1, numeric.Indices(width), numeric.MomentsOf(rows[solvedFor]).Size()
	for _, t := range tied {
		kernel.AddScaled(rows[y], rows[y], -t.coefficient, rows[t.column])
		others = slices.DeleteFunc(others, func(c int) bool { return c == t.column })
		if t.column == solvedFor {
			solvedFor, size = y, size*math.Abs(t.coefficient)
		}
	}
	weights, residuals = make([]float64, width), slices.Clone(rows[solvedFor])
	weights[solvedFor] = 1
	if others = slices.DeleteFunc(others, func(c int) bool { return c == solvedFor }); len(others) > 0 {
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
	for _, t := range tied {
		weights[t.column] = -t.coefficient * weights[y]
	}
	floats.Scale(1/size/math.Sqrt(float64(len(residuals))), residuals)
	return residuals, weights
}
