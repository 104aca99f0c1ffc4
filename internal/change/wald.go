package change

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"apefit/internal/numeric"
)

// The test is the largest Wald statistic over all times of change (Andrews, Econometrica 61, 1993), with a variance that
// allows for coloured and uneven residuals (Newey and West, Econometrica 55, 1987).
const (
	falseAlarm = 1e-3 // for a log, over all its parameters
	batches    = 24   // the log's length over the width of the Bartlett kernel
	// A change matters from this share of the parameter, if it also moves this share of an equation's Y.
	leastChange, leastEffect = 0.03, 1e-3
)

// tail returns the chance that the largest statistic over all times exceeds z² (Miller and Siegmund, Biometrics 38, 1982).
func tail(z float64) float64 {
	if z < 2 {
		return 1
	}
	return distuv.UnitNormal.Prob(z) * ((z-1/z)*2*math.Log((1-trimming)/trimming) + 4/z)
}

// longRun returns the variance of a series' sum, by the Bartlett kernel.
func longRun(series []float64) (variance float64) {
	width, sum := max(len(series)/batches, 1), 0.0
	for k := range len(series) + width {
		if k < len(series) {
			sum += series[k]
		}
		if k >= width {
			sum -= series[k-width]
		}
		variance += sum * sum
	}
	return variance / float64(width)
}

// prewhitened returns longRun for a series that may remember more than the kernel's width. A first-order autoregression
// on short sums takes that memory out, and its gain puts it back (Andrews and Monahan, Econometrica 60, 1992). freedom is
// what the autoregression's own error leaves.
func prewhitened(series []float64) (variance, freedom float64) {
	const sumsPerBatch, mostMemory = 4, 0.97
	var sums []float64
	for short := range slices.Chunk(series, max(len(series)/batches/sumsPerBatch, 1)) {
		sums = append(sums, floats.Sum(short))
	}
	n := len(sums)
	rho := floats.Dot(sums[1:], sums[:n-1]) / floats.Dot(sums, sums)
	if !(rho > 0) {
		return longRun(series), math.Inf(1)
	}
	rho = min(rho+(1+3*rho)/float64(n), mostMemory) // Kendall's correction of its bias
	white := floats.AddScaledTo(make([]float64, n-1), sums[1:], -rho, sums[:n-1])
	return longRun(white) / ((1 - rho) * (1 - rho)), float64(n) * (1 - rho) / (2 * (1 + rho))
}

// influence returns what each cell adds to the error of one column's coefficient, and to its variance if rows were independent
// and alike.
func (c *course) influence(columns []column, inverse mat.Symmetric, j int) (errors, variances []float64) {
	n := len(c.start)
	row, v := mat.Row(nil, j, inverse), make([]float64, n)
	errors, variances = make([]float64, len(c.cells)), make([]float64, len(c.cells))
	for k := range c.cells {
		clear(v)
		for a, column := range columns {
			v[column.unknown] += row[a] * column.factors[k]
		}
		errors[k] = dot(v, c.scores[k*n:])
		variances[k] = numeric.Quadratic(c.information[k*n*n:][:n*n], v)
	}
	return errors, variances
}

// uneven scales the cells' variances by the size of their own residuals.
func (c *course) uneven(variances []float64) []float64 {
	scaled := make([]float64, len(variances))
	for k, cell := range c.cells {
		scaled[k] = variances[k] * c.energy[k] / cell.Rows
	}
	return scaled
}

// witnesses returns the effective number of cells that determine a column's coefficient: (Σv)²/Σv², with v their shares
// of its variance. A coefficient that rests on a few takes up whatever happened there, and leaves no residual to doubt it by.
func witnesses(variances []float64) float64 {
	return floats.Sum(variances) * floats.Sum(variances) / floats.Dot(variances, variances)
}

// dependence returns the factor by which the residual's colour inflates a parameter's variance over the whole log, and the
// degrees of freedom of that factor by Satterthwaite's rule.
func (c *course) dependence(parameter int) (inflation, freedom float64) {
	steady := c.columns[:len(c.start)]
	_, _, inverse := c.solve(steady)
	errors, variances := c.influence(steady, inverse, parameter)
	variances = c.uneven(variances)
	total, squares := floats.Sum(variances), 0.0
	for batch := range slices.Chunk(variances, max(len(variances)/batches, 1)) {
		squares += floats.Sum(batch) * floats.Sum(batch)
	}
	const bartlett = 1.5 // degrees of freedom for each width of the kernel
	variance, freedom := prewhitened(errors)
	return variance / total, max(min(bartlett*total*total/squares, freedom)-float64(len(c.patterns)), 1)
}

// chance returns how likely noise is to give a pattern as large as the j-th, beside some rival columns. A short stretch
// cannot show its own colour, so the variance is at least what that of the whole log implies.
func (c *course) chance(j int, rivals ...column) float64 {
	return c.chanceOf(len(c.start)+j, c.patterns[j].parameter, rivals...)
}

// chanceOf is chance for the j-th column, which is the size of a change of the given parameter.
func (c *course) chanceOf(j, parameter int, rivals ...column) float64 {
	columns := slices.Concat(c.columns, rivals)
	step, _, inverse := c.solve(columns)
	size := math.Copysign(1, c.values[j]) * (c.values[j] + step[j])
	if z := size / math.Sqrt(inverse.At(j, j)); c.white && z > 0 {
		return float64(len(c.tested)) * tail(z)
	}
	errors, variances := c.influence(columns, inverse, j)
	inflation, freedom := c.dependence(parameter)
	freedom = min(freedom, 2*witnesses(variances)-1)
	independent := max(floats.Sum(variances), floats.Sum(c.uneven(variances)))
	t := size / math.Sqrt(max(longRun(errors), inflation*independent))
	if !(t > 0) || !numeric.Finite(freedom) || freedom <= 0 { // rounding in a singular fit can leave negative variances
		return 1
	}
	beyond := max(distuv.StudentsT{Sigma: 1, Nu: freedom}.CDF(-t), 1e-300)
	return float64(len(c.tested)) * tail(-distuv.UnitNormal.Quantile(beyond))
}

// matters reports whether the j-th pattern is large enough for anyone to care.
func (c *course) matters(j int) bool {
	n, p := len(c.start), c.patterns[j].parameter
	size, after := c.values[n+j], c.unknowns(nil, c.patterns[j].To)[p]
	effect, whole := make([]float64, c.equations), make([]numeric.Moments, c.equations)
	for k, cell := range c.cells {
		i, y := cell.equation, cell.Width-1
		effect[i] += size * size * c.information[(k*n+p)*n+p] * c.variances[i] / c.rows[i]
		whole[i].Add(cell.Sum[y] / cell.Rows)
		whole[i].Spread += cell.Spread(y) / cell.Rows
	}
	for i := range effect {
		if effect[i] > leastEffect*leastEffect*whole[i].Spread/whole[i].Count {
			return math.Abs(size) > leastChange*max(math.Abs(after), math.Abs(after-size))
		}
	}
	return false
}

// motion returns columns with which the parameters may vary with the size and with the pace of the motion. A missing
// nonlinear term makes them do the one, and a missing delay or lag the other. Either looks like a change in time when the
// manoeuvre changes, so a change must stand beside them.
func (c *course) motion() (columns []column) {
	n, cells := len(c.start), len(c.cells)
	pace := c.pace()
	for p := range n {
		size := make([]float64, cells)
		for k, cell := range c.cells {
			size[k] = math.Sqrt(max(c.information[(k*n+p)*n+p], 0) / cell.Rows)
		}
		columns = append(columns, column{p, pace})
		if floats.Max(size) > 1.01*floats.Min(size) { // not a constant term
			columns = append(columns, column{p, size}, column{p, floats.MulTo(make([]float64, cells), size, size)})
		}
	}
	return columns
}

// pace returns the mean square frequency of each cell's Y, over a batch around it.
func (c *course) pace() []float64 {
	pace, reach := make([]float64, len(c.cells)), len(c.cells)/batches/2
	for k, centre := range c.cells {
		var change, energy, sum, rows float64
		for _, cell := range c.cells[max(k-reach, 0):min(k+reach+1, len(c.cells))] {
			if y := cell.Width - 1; cell.equation == centre.equation {
				change, energy, sum, rows = change+cell.Change[y], energy+cell.Energy(y), sum+cell.Sum[y], rows+cell.Rows
			}
		}
		if spread := energy - sum*sum/rows; spread > 0 {
			pace[k] = min(change/spread, 4) // 4 at the Nyquist frequency
		}
	}
	return pace
}
