package pyramid

import (
	"math"
	"slices"
	"sort"
)

// Span is a stretch of the tape: the time axis on which all segments of all logs lie end to end.
type Span struct{ From, To float64 }

// Spans are disjoint and in order.
type Spans []Span

// Contains reports whether a span holds the position.
func (s Spans) Contains(position float64) bool { return s.Covers(position, position) }

// Covers reports whether one span holds all of a stretch.
func (s Spans) Covers(from, to float64) bool {
	i := sort.Search(len(s), func(i int) bool { return s[i].To >= to })
	return i < len(s) && s[i].From <= from
}

// Touches reports whether a span holds any of a stretch.
func (s Spans) Touches(from, to float64) bool { return s.Covers(to, from) }

// Padded returns the spans with a margin on both sides.
func (s Spans) Padded(margin float64) Spans {
	padded := make([]Span, len(s))
	for i, span := range s {
		padded[i] = Span{span.From - margin, span.To + margin}
	}
	return Union(padded)
}

// Complement returns the rest of the tape.
func (s Spans) Complement() Spans {
	rest := Spans{{math.Inf(-1), math.Inf(1)}}
	for i, span := range s {
		rest[i].To = span.From
		rest = append(rest, Span{span.To, math.Inf(1)})
	}
	return rest
}

// Length returns the total length.
func (s Spans) Length() float64 {
	total := 0.0
	for _, span := range s {
		total += span.To - span.From
	}
	return total
}

// Union joins spans that come in any order and may overlap.
func Union(spans []Span) Spans {
	spans = slices.Clone(spans)
	sort.Slice(spans, func(i, j int) bool { return spans[i].From < spans[j].From })
	var joined Spans
	for _, s := range spans {
		if last := len(joined) - 1; last >= 0 && s.From <= joined[last].To {
			joined[last].To = max(joined[last].To, s.To)
		} else {
			joined = append(joined, s)
		}
	}
	return joined
}
