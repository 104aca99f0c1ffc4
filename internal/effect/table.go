package effect

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"apefit/internal/span"
)

// rounding is the share of a column that must be left of it after a projection.
const rounding = 1e-7

// table is one equation's rows in one band: what it explains, then its own terms, then the probes of the candidates.
type table struct {
	time    []float64 // concatenated
	step    float64
	columns [][]float64
	own     int
	weights []float64 // with which the leading columns add up to the estimate's residual
	// baseline says that the first column is a residual, and the last what it is a residual of, such as a simulated output.
	baseline bool
}

// joined reports whether no row is missing between two.
func (t *table) joined(from, to int) bool {
	const jitter = 2
	return t.time[to]-t.time[from] < (float64(to-from)+jitter)*t.step
}

// covered returns the time that the rows stand for.
func (t *table) covered() (spans span.Set) {
	for k, time := range t.time {
		if k == 0 || !t.joined(k-1, k) {
			spans = append(spans, span.Span{From: time - t.step/4})
		}
		spans[len(spans)-1].To = time + t.step/4
	}
	return spans
}

// without returns the table less the rows in some spans.
func (t *table) without(omitted span.Set) *table {
	if len(omitted) == 0 {
		return t
	}
	var rows []int
	for k, time := range t.time {
		if !omitted.Contains(time) {
			rows = append(rows, k)
		}
	}
	return t.pick(rows, func(dst, x []float64) {
		for i, k := range rows {
			dst[i] = x[k]
		}
	})
}

// pick returns a table at some of the rows' times, whose columns fill makes from these.
func (t *table) pick(rows []int, fill func(dst, column []float64)) *table {
	out, n := *t, len(rows)
	store := make([]float64, n*(len(t.columns)+1))
	out.time, out.columns = store[:n:n], make([][]float64, len(t.columns))
	for i, k := range rows {
		out.time[i] = t.time[k]
	}
	for c, column := range t.columns {
		out.columns[c] = store[(c+1)*n:][:n:n]
		fill(out.columns[c], column)
	}
	return &out
}

// halved returns the next lower band: Burt and Adelson's (1983) binomial pyramid.
func (t *table) halved() *table {
	var rows []int
	for k := 2; k+2 < len(t.time); k += 2 {
		if t.joined(k-2, k+2) {
			rows = append(rows, k)
		}
	}
	out := t.pick(rows, func(dst, column []float64) {
		for i, k := range rows {
			x := column[k-2 : k+3]
			dst[i] = (x[0] + x[4] + 4*(x[1]+x[3]) + 6*x[2]) / 16
		}
	})
	out.step *= 2
	return out
}

// band is a table from which the equation's own terms are projected out.
type band struct {
	*table
	basis    [][]float64 // orthonormal
	residual []float64
	// energy is the residual's, and variation that of what the equation explains.
	energy, variation float64
}

// bands returns the table in each octave from the given interval on, while it keeps enough rows and enough of its signal.
func (t *table) bands(step float64) (all []*band) {
	const (
		leastRows, rowsPerTerm = 40, 5
		mostRows               = 1500 // beyond which a lower band shows as much
		leastSignal            = 0.2  // of the first band's
	)
	least, first := max(leastRows, rowsPerTerm*t.own), 0.0
	for ; len(t.time) >= least; t = t.halved() {
		if t.step < step/math.Sqrt2 && len(t.time) > 3*least {
			continue
		}
		b := t.project()
		signal := (b.variation - b.energy) / float64(len(t.time))
		if first > 0 && signal < leastSignal*first { // a model may explain less than a constant would
			break
		}
		if len(all) == 0 {
			first = signal
		} else if len(all[0].time) > mostRows {
			all = all[1:]
		}
		all = append(all, b)
	}
	return all
}

func (t *table) project() *band {
	b, total := &band{table: t, residual: slices.Clone(t.columns[0])}, t.columns[0]
	if t.baseline {
		total = floats.AddTo(make([]float64, len(total)), total, t.columns[len(t.columns)-1])
	}
	b.variation, b.energy = stat.PopVariance(total, nil)*float64(len(total)), floats.Dot(b.residual, b.residual)
	for _, column := range t.columns[1 : 1+t.own] {
		if direction := b.direction(column); direction != nil {
			b.absorb(direction)
		}
	}
	return b
}

// direction returns the unit vector that a column adds to the basis, or nil.
func (b *band) direction(column []float64) []float64 {
	z, size := slices.Clone(column), math.Sqrt(floats.Dot(column, column))
	for _, q := range b.basis {
		floats.AddScaled(z, -floats.Dot(q, z), q)
	}
	left := math.Sqrt(floats.Dot(z, z))
	if !(left > rounding*size) {
		return nil
	}
	floats.Scale(1/left, z)
	return z
}

func (b *band) absorb(direction []float64) {
	floats.AddScaled(b.residual, -floats.Dot(direction, b.residual), direction)
	b.basis, b.energy = append(b.basis, direction), floats.Dot(b.residual, b.residual)
}

// share returns the residual's RMS over that of what the equation explains.
func (b *band) share() float64 { return math.Sqrt(b.energy / b.variation) }

// beyondChance tests whether taking z from a residual, which leaves e, lowered its variance to the given ratio by chance.
// The likelihood ratio −n·ln(ratio) must pass the Bonferroni bound 2·ln(tried/α). The number of rows n is discounted for
// colour by Bartlett's (1935) formula 1 + 2·Σ ρz(k)·ρe(k), and for a variance that follows z as by White (1980).
func (b *band) beyondChance(z, e []float64, ratio float64, tried int) bool {
	const alpha, mostLags = 0.002, 64
	rows, bound := float64(len(e)-len(b.basis)), 2*math.Log(float64(tried)/alpha)
	statistic := -rows * math.Log(ratio)
	if !(statistic > bound) {
		return false
	}
	scale, colour, together := floats.Dot(z, z)*floats.Dot(e, e), 1.0, 0.0
	lags := min(len(e)/4, mostLags)
	for k := 1; k <= lags; k++ {
		colour += 2 * (1 - float64(k)/float64(lags+1)) * floats.Dot(z[k:], z[:len(z)-k]) * floats.Dot(e[k:], e[:len(e)-k]) / scale
	}
	for k := range z {
		together += z[k] * z[k] * e[k] * e[k] / scale
	}
	return statistic > bound*max(colour, 1)*max(together*float64(len(e)), 1)
}

// leaves returns the share of the residual's variance that a further column leaves. The residual is orthogonal to the basis, so
// products alone give it, to within rounding.
func (b *band) leaves(column []float64) float64 {
	total, along := floats.Dot(column, column), floats.Dot(column, b.residual)
	left := total
	for _, q := range b.basis {
		part := floats.Dot(q, column)
		left -= part * part
	}
	if along == 0 {
		return 1
	}
	return 1 - along*along/b.energy/max(left, rounding*rounding*total)
}

// regress returns the share that a further column leaves, its coefficient, and whether that is beyond chance. It dismisses a
// column that does little.
func (b *band) regress(column []float64, tried int) (ratio, coefficient float64, significant bool) {
	if b.leaves(column) > stepRatio {
		return 1, 0, false
	}
	z := b.direction(column)
	if z == nil {
		return 1, 0, false
	}
	along := floats.Dot(z, b.residual)
	ratio = max(1-along*along/b.energy, math.SmallestNonzeroFloat64)
	significant = ratio <= stepRatio && b.beyondChance(z, floats.AddScaledTo(make([]float64, len(z)), b.residual, -along, z), ratio, tried)
	return ratio, along / floats.Dot(z, column), significant
}

// score is regress, with a share of 1 for what could be chance.
func (b *band) score(column []float64, tried int) (ratio, coefficient float64) {
	if ratio, coefficient, significant := b.regress(column, tried); significant {
		return ratio, coefficient
	}
	return 1, 0
}

// compare returns the ratio of the residual variances of two tables on their common rows, in the band in which it is
// furthest from 1, or 1 if that could be chance. It also returns the geometric mean over the bands, chance or not.
func compare(before, after *table, step float64, omitted span.Set, tried int) (furthest, mean float64) {
	omitted = span.Union(slices.Concat(omitted, before.covered().Complement(), after.covered().Complement()))
	olds, news, furthest := before.without(omitted).bands(step), after.without(omitted).bands(step), 1.0
	var logs, count float64
	for _, old := range olds {
		i := slices.IndexFunc(news, func(b *band) bool { return math.Abs(b.step/old.step-1) < 0.25 })
		if i < 0 || max(old.share(), news[i].share()) < exact {
			continue
		}
		n := min(len(old.residual), len(news[i].residual))
		ratio, better := math.Pow(news[i].share()/old.share(), 2), news[i]
		logs, count = logs+math.Log(ratio), count+1
		if ratio > 1 {
			better = old
		}
		z := floats.SubTo(make([]float64, n), old.residual[:n], news[i].residual[:n])
		if math.Abs(math.Log(ratio)) > math.Abs(math.Log(furthest)) && better.beyondChance(z, better.residual[:n], min(ratio, 1/ratio), tried) {
			furthest = ratio
		}
	}
	return furthest, math.Exp(logs / max(count, 1))
}
