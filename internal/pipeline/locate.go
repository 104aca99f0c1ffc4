package pipeline

import (
	"slices"

	"apefit/internal/span"
	"apefit/output"
)

// locator turns places on the tape into times of the logs, as a pass goes by.
type locator struct {
	used, resting, outliers marked
	splits                  []instant
}

// marked is a set of stretches, on the tape and as far as the pass has located them.
type marked struct {
	tape    span.Set
	located []output.Span
	current int // of tape: the one that the last located span belongs to
}

type instant struct {
	position float64
	located  *output.Span
}

func (m *marked) add(spans span.Set) { m.tape = span.Union(slices.Concat(m.tape, spans)) }

func (l *locator) add(b block) {
	from, to := b.Time[0]-b.Step[0]+b.shift, b.Time[len(b.Time)-1]+b.shift
	at := func(position float64) float64 { return min(max(position, from), to) - b.shift + b.log.Origin }
	for _, m := range []*marked{&l.used, &l.resting, &l.outliers} {
		for i := m.current; i < len(m.tape) && m.tape[i].From <= to; i++ {
			if m.tape[i].To < from {
				continue
			}
			stretch := output.Span{Log: b.log.index, Start: at(m.tape[i].From), End: at(m.tape[i].To)}
			if last := len(m.located) - 1; last >= 0 && i == m.current && m.located[last].Log == stretch.Log && stretch.End >= m.located[last].End {
				m.located[last].End = stretch.End
			} else {
				m.located, m.current = append(m.located, stretch), i
			}
		}
	}
	for i := range l.splits {
		if split := &l.splits[i]; split.located == nil && split.position <= to {
			split.located = &output.Span{Log: b.log.index, Start: at(split.position), End: at(split.position)}
		}
	}
}

func (l *locator) results() (used, resting, outliers, splits []output.Span) {
	splits = make([]output.Span, len(l.splits))
	for i, split := range l.splits {
		if split.located != nil {
			splits[i] = *split.located
		}
	}
	return l.used.located, l.resting.located, l.outliers.located, splits
}
