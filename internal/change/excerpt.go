package change

import (
	"context"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/span"
)

// excerptRows bounds the cost of a simulation, whatever the log's length.
const excerptRows = 1 << 15

// excerpt is the rows of one log that are simulated. Parameters are counted as the model counts them.
type excerpt struct {
	ctx   context.Context
	data  *dataset.Dataset
	log   int
	spans span.Set
	whole bool      // it lacks only what was to be omitted
	dense span.Span // where it does so in any case
}

// newExcerpt averages a long log. If that is not enough, half the rows lie around an instant and the others are spread,
// to show any other change.
func newExcerpt(ctx context.Context, data *dataset.Dataset, l *dataset.Log, omitted span.Set, at float64) (x excerpt, err error) {
	const headroom, windows = 4, 8 // an averaged signal obeys the model only well within its bandwidth
	first, last := l.Segments[0], l.Segments[len(l.Segments)-1]
	from, to := first.Start+first.Shift, last.End+last.Shift
	kept := func(wanted ...span.Span) span.Set {
		rest := span.Union(slices.Concat(span.Union(wanted).Complement(), omitted)).Complement()
		return slices.DeleteFunc(rest, func(s span.Span) bool { return s.From == s.To }) // those at infinity
	}
	x = excerpt{ctx: ctx, log: l.Index, dense: span.Span{From: from, To: to}}
	x.spans = kept(x.dense)
	rows, factor := int(x.spans.Length()/l.Step), 1
	if rows > excerptRows {
		factor, err = data.Bandwidth(2 * headroom * rows / excerptRows)
		if err != nil {
			return x, err
		}
		factor = max(factor/headroom, 1)
	}
	x.whole = rows <= factor*excerptRows
	if !x.whole {
		reach := float64(factor*excerptRows) * l.Step / 4
		x.dense = span.Span{From: at - reach, To: at + reach}
		parts := []span.Span{x.dense}
		for w := range windows {
			middle := from + (float64(w)+0.5)*(to-from)/windows
			parts = append(parts, span.Span{From: middle - reach/windows, To: middle + reach/windows})
		}
		x.spans = kept(parts...)
	}
	x.data, err = data.Within(ctx, x.spans, factor)
	return x, err
}

func (x excerpt) varied(values []float64, patterns ...pattern) *dataset.Dataset {
	var ramps []dataset.Ramp
	for _, p := range patterns {
		ramps = append(ramps, dataset.Ramp{Span: p.Span, Unknown: p.parameter})
	}
	return x.data.Varied(x.log, values, ramps)
}
