package excite

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Margin is how many times the information must exceed the noise, in every direction.
const Margin = 4

// rounding is the share of a column's energy below which a direction is lost in rounding.
const rounding = 1e-11

// Verdict says which columns of Φ carried information of their own.
type Verdict struct {
	// Excited lists columns of which every combination stands above the noise.
	Excited []int
	// Relations explains each of the other columns. The excitation was sufficient if there are none.
	Relations []Relation
}

// Relation says that, to within noise, Φ[Column] = Σ Coefficients[i]·Φ[On[i]]. If On is empty, the column is only noise.
// The log then determines θ[On[i]] + Coefficients[i]·θ[Column], and none of these parameters alone.
type Relation struct {
	Column       int
	On           []int
	Coefficients []float64
}

// Judge compares the information Σ ΦᵀΦ over the given number of rows with a bound on the part of it that is noise.
// It takes the columns in the given order, so of two that move together the later is explained by the earlier.
// The verdict does not depend on the columns' units.
func Judge(information, noise mat.Symmetric, rows float64, order []int) Verdict {
	var v Verdict
	var rest []int
	for _, column := range order {
		trial := append(slices.Clone(v.Excited), column)
		excess := normalised(information, trial, func(i, j int) float64 { return information.At(i, j) - Margin*noise.At(i, j) })
		for i := range trial {
			excess.SetSym(i, i, excess.At(i, i)-rounding)
		}
		if information.At(column, column) > 0 && new(mat.Cholesky).Factorize(excess) {
			v.Excited = trial
		} else {
			rest = append(rest, column)
		}
	}
	slices.Sort(v.Excited)
	slices.Sort(rest)
	var factor mat.Cholesky
	var inverse mat.SymDense
	solvable := len(rest) > 0 && len(v.Excited) > 0 && factor.Factorize(normalised(information, v.Excited, information.At)) && factor.InverseTo(&inverse) == nil
	for _, column := range rest {
		relation := Relation{Column: column}
		if solvable && information.At(column, column) > 0 {
			relation = relate(information, &inverse, rows, column, v.Excited)
		}
		v.Relations = append(v.Relations, relation)
	}
	return v
}

// normalised gathers entry over the columns, in units that give each column unit information.
func normalised(information mat.Symmetric, columns []int, entry func(i, j int) float64) *mat.SymDense {
	out := mat.NewSymDense(len(columns), nil)
	for a, i := range columns {
		for b, j := range columns[:a+1] {
			out.SetSym(a, b, entry(i, j)/math.Sqrt(information.At(i, i))/math.Sqrt(information.At(j, j)))
		}
	}
	return out
}

// relate regresses a column on the excited ones, given the inverse of their normalised information, and drops those
// that explain no more of it than chance would.
func relate(information, excitedInverse mat.Symmetric, rows float64, column int, excited []int) Relation {
	const negligible = 1e-6 // of the column's energy
	chance, n := min(max(100/rows, 0.05), 1), len(excited)
	size := func(i int) float64 { return math.Sqrt(information.At(i, i)) }
	inverse, correlation := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	inverse.CopySym(excitedInverse)
	var kept []int // positions in excited
	for a, i := range excited {
		correlation.SetVec(a, information.At(i, column)/size(i)/size(column))
		kept = append(kept, a)
	}
	var slope mat.VecDense
	share := func(a int) float64 { return slope.AtVec(a) * slope.AtVec(a) / inverse.At(a, a) }
	for len(kept) > 0 {
		slope.MulVec(inverse, correlation)
		least := slices.MinFunc(kept, func(a, b int) int { return cmp.Compare(share(a), share(b)) })
		if share(least) >= max(chance*(1-mat.Dot(&slope, correlation)), negligible) {
			break
		}
		// This leaves the inverse for the others, with zeros in the place of the one dropped.
		inverse.SymRankOne(inverse, -1/inverse.At(least, least), mat.NewVecDense(n, mat.Col(nil, least, inverse)))
		kept = slices.DeleteFunc(kept, func(a int) bool { return a == least })
	}
	relation := Relation{Column: column}
	for _, a := range kept {
		relation.On, relation.Coefficients = append(relation.On, excited[a]), append(relation.Coefficients, slope.AtVec(a)*size(column)/size(excited[a]))
	}
	return relation
}
