package effect

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
)

// Amendment is a spec with further effects, and its fit. The dataset describes it, but its rows can no longer be read.
type Amendment struct {
	Effects []Effect // the one that explains most first
	Text    string
	Data    *dataset.Dataset
	Found   *estimate.Estimate
	Ratio   float64 // of its residual's variance to that of the model as written, in the equation that gains most
	Moved   []int   // the user's parameters that it moves beyond their intervals, the furthest first
}

// amendment fits the spec as its user would, and reports whether it cuts the residual. It returns the amendment only if that
// matters: if it moves a parameter beyond its interval, or halves a residual that is noticeable or sets the two objectives apart.
func (f *fit) amendment() (_ *Amendment, cures bool) {
	if f == nil || f == f.written || !(f.written.against(f) < wholeRatio) {
		return nil, false
	}
	f = f.amended(f.written.text, f.steps) // with ranges that suit the fitted sizes
	if f == nil {
		return nil, false
	}
	a := &Amendment{Effects: f.added, Text: f.text, Data: f.data}
	var err error
	if f.data.Kept() > wholeRows {
		a.Data, err = f.take(f.ctx, f.data, finalRows)
	}
	if err == nil {
		f.found, err = estimate.Find(f.ctx, a.Data, f.options)
	}
	if err != nil || f.found.Unsettled {
		return nil, false
	}
	ratios := f.written.ratios(f)
	if !(floats.Prod(ratios) < wholeRatio) {
		return nil, false
	}
	a.Found, a.Ratio, a.Moved = f.found, floats.Min(ratios), f.moved(f.given, a.Data != f.data)
	if len(a.Moved) == 0 && !(a.Ratio < severalfold && (f.written.misfit() > noticeable || f.given.Conflict.Found())) {
		return nil, true
	}
	return a, true
}

// moved returns the user's parameters that this fit and an older one put further apart than either's interval, the furthest
// first. If this fit is of a sample, its own interval alone counts.
func (f *fit) moved(old *estimate.Estimate, sampled bool) (moved []int) {
	const leastShift = 0.01
	shifts := map[int]float64{}
	for i := range f.written.data.Parameters {
		_, halfWidth := f.found.Uncertainty(f.found.Unit(i))
		if _, before := old.Uncertainty(old.Unit(i)); !sampled {
			halfWidth = min(halfWidth, before)
		}
		shift := math.Abs(f.found.Values[i] - old.Values[i])
		shifts[i] = shift / math.Abs(f.found.Values[i])
		if f.found.Standings[i].Known() && (!old.Standings[i].Known() || shift > halfWidth && shifts[i] > leastShift) {
			moved = append(moved, i)
		}
	}
	slices.SortStableFunc(moved, func(i, j int) int { return cmp.Compare(shifts[j], shifts[i]) })
	return moved
}
