package clock

import (
	"math"
	"slices"
)

// rows is a table stored by column.
type rows struct {
	time   []float64
	values [][]float64
}

func (r *rows) slice(from, to int, view [][]float64) rows {
	for j, column := range r.values {
		view[j] = column[from:to]
	}
	return rows{r.time[from:to], view}
}

func (r *rows) append(other *rows, from, to int) {
	r.time = append(r.time, other.time[from:to]...)
	for j, column := range other.values {
		r.values[j] = append(r.values[j], column[from:to]...)
	}
}

func (r *rows) insert(at int, other *rows, i int) {
	r.time = slices.Insert(r.time, at, other.time[i])
	for j, column := range other.values {
		r.values[j] = slices.Insert(r.values[j], at, column[i])
	}
}

// discard removes the first n rows.
func (r *rows) discard(n int) {
	r.time = r.time[:copy(r.time, r.time[n:])]
	for j, column := range r.values {
		r.values[j] = column[:copy(column, column[n:])]
	}
}

func (r *rows) filled(i int) bool {
	return slices.ContainsFunc(r.values, func(column []float64) bool { return !math.IsNaN(column[i]) })
}

// merge fills the empty cells of row at from row i of other, unless a cell outside column exempt is filled in both.
func (r *rows) merge(at int, other *rows, i, exempt int) bool {
	for j, column := range other.values {
		if j != exempt && !math.IsNaN(column[i]) && !math.IsNaN(r.values[j][at]) {
			return false
		}
	}
	for j, column := range other.values {
		if !math.IsNaN(column[i]) {
			r.values[j][at] = column[i]
		}
	}
	return true
}
