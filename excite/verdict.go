package excite

import (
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
	for _, column := range rest {
		v.Relations = append(v.Relations, relate(information, rows, column, v.Excited))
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

// relate regresses a column on the excited ones, and drops those that explain no more of it than chance would.
func relate(information mat.Symmetric, rows float64, column int, excited []int) Relation {
	const negligible = 1e-6 // of the column's energy
	chance := min(max(100/rows, 0.05), 1)
	energy := information.At(column, column)
	for on := slices.Clone(excited); len(on) > 0 && energy > 0; {
		var factor mat.Cholesky
		var inverse mat.SymDense
		if !factor.Factorize(normalised(information, on, information.At)) || factor.InverseTo(&inverse) != nil {
			break
		}
		correlation := mat.NewVecDense(len(on), nil)
		for a, i := range on {
			correlation.SetVec(a, information.At(i, column)/math.Sqrt(information.At(i, i))/math.Sqrt(energy))
		}
		var slope mat.VecDense
		slope.MulVec(&inverse, correlation)
		shares := make([]float64, len(on))
		for a := range on {
			shares[a] = slope.AtVec(a) * slope.AtVec(a) / inverse.At(a, a)
		}
		least := slices.Min(shares)
		if least < max(chance*(1-mat.Dot(&slope, correlation)), negligible) {
			a := slices.Index(shares, least)
			on = slices.Delete(on, a, a+1)
			continue
		}
		relation := Relation{Column: column, On: on}
		for a, i := range on {
			relation.Coefficients = append(relation.Coefficients, slope.AtVec(a)*math.Sqrt(energy)/math.Sqrt(information.At(i, i)))
		}
		return relation
	}
	return Relation{Column: column}
}
