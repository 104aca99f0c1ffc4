package effect

import (
	"context"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/span"
)

// Candidates are screened and tried on sampleRows. The spec that is suggested is fitted to the logs themselves if they have
// at most wholeRows, and otherwise to finalRows. So neither time nor memory grows with a log.
const sampleRows, finalRows, wholeRows = 1 << 12, 1 << 16, 1 << 18

// sampling says which rows stand for the logs: those that are not at rest, averaged in groups of factor.
type sampling struct {
	active span.Set
	factor int
}

// chooseSampling averages as far as is needed, well within what the signals' bandwidth allows. The estimate's own bandwidth
// is no guide: it averages each term, whereas a nonlinear term of averaged signals has a misfit of its own.
func (f *fit) chooseSampling() (sampling, error) {
	// A delay is far shorter than the period of the motion, and can be told from a lag only if the sample resolves it.
	const margin, headroom, fewSamples = 4, 8, 4
	s := sampling{span.Union(slices.Concat(f.found.Used(), f.found.Outliers())).Padded(margin * f.found.TimeScale), 1}
	if len(s.active) == 0 {
		s.active = span.Set{{From: 0, To: f.data.Length()}}
	}
	rows := min(int(s.active.Length()/f.data.Step()), f.data.Kept())
	if rows <= sampleRows {
		return s, nil
	}
	most, err := f.data.Bandwidth(2 * headroom * rows / sampleRows)
	for rows > s.factor*sampleRows && 2*s.factor <= max(min(most/2, fewSamples), most/headroom) {
		s.factor *= 2
	}
	return s, err
}

// finer returns a sampling whose averaging leaves a sixteenth of the misfit.
func (s sampling) finer() sampling { return sampling{s.active, max(s.factor/4, 1)} }

// take returns about so many rows, in a few windows that are spread over the logs.
func (s sampling) take(ctx context.Context, data *dataset.Dataset, rows int) (*dataset.Dataset, error) {
	const windows, spare = 4, 2 // a log within spare times as many rows is not worth cutting
	if s.factor == 1 && data.Kept() <= rows {
		return data, nil
	}
	return data.Within(ctx, spread(s.active, float64(spare*s.factor*rows)*data.Step(), windows), s.factor)
}

// spread returns so many evenly spaced windows of a set, of the given length together.
func spread(set span.Set, length float64, windows int) (parts span.Set) {
	whole, passed := set.Length(), 0.0
	if whole <= length {
		return set
	}
	for _, s := range set {
		for w := range windows {
			from := (float64(w)+0.5)*whole/float64(windows) - length/float64(2*windows) - passed + s.From
			if part := (span.Span{From: max(from, s.From), To: min(from+length/float64(windows), s.To)}); part.From < part.To {
				parts = append(parts, part)
			}
		}
		passed += s.To - s.From
	}
	return parts
}
