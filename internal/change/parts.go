package change

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/numeric"
	"apefit/internal/regress"
	"apefit/internal/span"
)

// A linearised model shows when a large step came, but its second-order error passes for a change of other parameters, or
// for a misfit. So the model itself is fitted to either side, and the two estimates are compared (Chow, Econometrica 28, 1960).
const (
	worthParting = 0.5     // the share of the residual that one step must explain
	partRows     = 1 << 14 // the most on either side, after averaging
)

// parting is a log's one step, by the fits on either side of it.
type parting struct {
	Change
	spans [2]span.Span
	fits  [2]*estimate.Estimate
	ratio float64 // by the linearised model
}

// parted returns the log's one step, or nil if it has none that dominates, or has more.
func (r *record) parted(ctx context.Context, data *dataset.Dataset, e *estimate.Estimate, l *dataset.Log) (*parting, error) {
	if !r.searchable() {
		return nil, nil
	}
	steady := r.fit()
	c := steady.next()
	if c == nil || c.patterns[0].To > c.patterns[0].From || c.ratio(steady) > 1-worthParting {
		return nil, nil
	}
	factor, err := data.Bandwidth(l.Kept / partRows)
	if err != nil {
		return nil, err
	}
	at, blur, length := c.patterns[0].From, 0.0, float64(partRows*factor)*l.Step
	for _, cell := range r.cells {
		blur = max(blur, filterReach*cell.step+cell.To-cell.From)
	}
	p := &parting{ratio: c.ratio(steady), spans: [2]span.Span{
		{From: max(at-blur-length, r.cells[0].From), To: at - blur}, {From: at + blur, To: min(at+blur+length, r.cells[len(r.cells)-1].To)},
	}}
	for i, s := range p.spans {
		part, err := data.Within(ctx, span.Set{s}, factor)
		if err != nil || part.Kept() == 0 {
			return nil, err
		}
		objective := map[bool]string{false: estimate.EquationError, true: estimate.OutputError}[e.Tally == nil]
		p.fits[i], err = estimate.Near(ctx, part, objective, e.Values, e)
		if err != nil || p.fits[i] == nil || p.fits[i].Unsettled || slices.ContainsFunc(p.fits[i].Fits, (*regress.Fit).Poor) {
			return nil, ctx.Err() // a part need not have a fit
		}
		if records, err := recordsOf(part, p.fits[i]); err != nil || records[l.Index].search() != nil {
			return nil, err
		}
	}
	if !p.compare(r.tested) {
		return nil, nil
	}
	at = c.changes()[0].From
	p.Span = span.Span{From: at, To: at}
	return p, nil
}

// compare looks for the one parameter that accounts for the difference d between the two estimates. With W the inverse of
// the sum of their covariances, a step of p alone is Δ = (W·d)ₚ/Wₚₚ, and lowers χ² = dᵀ·W·d by Δ²·Wₚₚ.
func (p *parting) compare(tested []int) bool {
	known := slices.DeleteFunc(numeric.Indices(len(p.fits[0].Values)), func(i int) bool { return !p.fits[0].Standings[i].Known() || !p.fits[1].Standings[i].Known() })
	if slices.ContainsFunc(tested, func(i int) bool { return !slices.Contains(known, i) }) {
		return false
	}
	n := len(known)
	earlier, sum, d := covariance(p.fits[0], known), covariance(p.fits[1], known), mat.NewVecDense(n, nil)
	sum.AddSym(sum, earlier)
	for a, i := range known {
		d.SetVec(a, p.fits[1].Values[i]-p.fits[0].Values[i])
	}
	if !numeric.Finite(mat.Sum(sum)) {
		return false
	}
	w := numeric.Invert(sum)
	var score mat.VecDense
	score.MulVec(w, d)
	gain := func(parameter int) float64 {
		a := slices.Index(known, parameter)
		return score.AtVec(a) * score.AtVec(a) / w.At(a, a)
	}
	p.Parameter = tested[0]
	for _, i := range tested {
		if gain(i) > gain(p.Parameter) {
			p.Parameter = i
		}
	}
	a := slices.Index(known, p.Parameter)
	step := score.AtVec(a) / w.At(a, a)
	p.Before = p.fits[0].Values[p.Parameter]
	for b := range n { // the later part knows of the earlier through the parameters that they share
		p.Before += earlier.At(a, b) * (score.AtVec(b) - step*w.At(b, a))
	}
	p.After = p.Before + step
	for _, i := range tested {
		if i != p.Parameter && gain(p.Parameter)-gain(i) < clearChiSquared {
			p.Rivals = append(p.Rivals, i)
		}
	}
	others := distuv.ChiSquared{K: float64(max(n-1, 1))}.Survival(max(mat.Dot(&score, d)-gain(p.Parameter), 0))
	return others > falseAlarm && float64(len(tested))*tail(math.Sqrt(gain(p.Parameter))) < falseAlarm &&
		math.Abs(step) > leastChange*max(math.Abs(p.Before), math.Abs(p.After))
}

// covariance returns that of some unknowns, with each error as wide as its interval implies.
func covariance(e *estimate.Estimate, some []int) *mat.SymDense {
	errors := make([]float64, len(some))
	v := mat.NewSymDense(len(some), nil)
	for a, i := range some {
		_, halfWidth := e.Uncertainty(e.Unit(i))
		errors[a] = halfWidth / distuv.UnitNormal.Quantile(0.975)
		for b, j := range some[:a+1] {
			v.SetSym(a, b, errors[a]*errors[b]*e.Correlation(i, j))
		}
	}
	return v
}

// addParting takes the outliers and the residual from the parts.
func (f *Findings) addParting(p *parting, e *estimate.Estimate) {
	f.Changes, f.Ratio = append(f.Changes, p.Change), min(f.Ratio, p.ratio)
	for i, fit := range e.Fits {
		earlier, later := p.fits[0].Fits[i], p.fits[1].Fits[i]
		if fit == nil || earlier == nil || later == nil {
			continue
		}
		f.left[i] = min(f.left[i], (1-min(earlier.Explained, later.Explained))/max(1-fit.Explained, leastVariance))
		f.outliers[i] = slices.DeleteFunc(slices.Clone(f.outliers[i]), func(s span.Span) bool {
			return s.To > p.spans[0].From && s.From < p.spans[1].To
		})
		f.outliers[i] = span.Union(slices.Concat(f.outliers[i], earlier.Outliers, later.Outliers))
	}
}
