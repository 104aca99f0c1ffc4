// Package span holds stretches of concatenated time: the axis on which all segments of all logs lie end to end.
// dataset.Dataset.Locate turns them back into each log's own time.
package span

import (
	"math"
	"slices"
	"sort"
)

// Span is a stretch of concatenated time.
type Span struct{ From, To float64 }

// Set holds spans that are disjoint and in order.
type Set []Span

// Contains reports whether a span holds the position.
func (s Set) Contains(position float64) bool { return s.Covers(position, position) }

// Covers reports whether one span holds all of a stretch.
func (s Set) Covers(from, to float64) bool {
	i := sort.Search(len(s), func(i int) bool { return s[i].To >= to })
	return i < len(s) && s[i].From <= from
}

// Touches reports whether a span holds any of a stretch.
func (s Set) Touches(from, to float64) bool { return s.Covers(to, from) }

// Padded returns the spans with a margin on both sides.
func (s Set) Padded(margin float64) Set {
	padded := make([]Span, len(s))
	for i, span := range s {
		padded[i] = Span{span.From - margin, span.To + margin}
	}
	return Union(padded)
}

// Complement returns all other time.
func (s Set) Complement() Set {
	rest := Set{{math.Inf(-1), math.Inf(1)}}
	for i, span := range s {
		rest[i].To = span.From
		rest = append(rest, Span{span.To, math.Inf(1)})
	}
	return rest
}

// Length returns the total length.
func (s Set) Length() float64 {
	total := 0.0
	for _, span := range s {
		total += span.To - span.From
	}
	return total
}

// Union joins spans that come in any order and may overlap.
func Union(spans []Span) Set {
	spans = slices.Clone(spans)
	sort.Slice(spans, func(i, j int) bool { return spans[i].From < spans[j].From })
	var joined Set
	for _, s := range spans {
		if last := len(joined) - 1; last >= 0 && s.From <= joined[last].To {
			joined[last].To = max(joined[last].To, s.To)
		} else {
			joined = append(joined, s)
		}
	}
	return joined
}
