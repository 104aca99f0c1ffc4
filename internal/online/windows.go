package online

import (
	"cmp"
	"slices"

	"apefit/excite"
	"apefit/internal/dataset"
	"apefit/internal/kernel"
)

// Window is a stretch of one log that excited every parameter.
type Window struct {
	dataset.Span
	// Alpha is the level that it reached, and Condition the condition number of its information.
	Alpha, Condition float64
	Weakest          int // the parameter that it says least about
	Samples          int
}

// Windows sums up the windows of all logs.
type Windows struct {
	Alpha float64 // the level that one must reach; 0 if there are none to find
	Count int
	// Merged joins those that lie close together, as people read them. Shaded joins only as many as a chart needs.
	Merged, Shaded []dataset.Span
}

// nominalAlpha is the level that the report draws an insufficient log against: an eighth of a column's own information.
const nominalAlpha = 1.0 / 8

// windowFinder runs a scanner on each log, and a new one after each hole: a window is a stretch of data.
type windowFinder struct {
	*Tuning
	emit           func(Window) error
	count          int
	merged, shaded spanList
	log            *dataset.Log
	last           float64 // the latest stamp
	unbroken       int     // counts the stretches between holes
	scanner        *excite.Scanner
	progress       []float64
}

func newWindowFinder(t *Tuning, emit func(Window) error) *windowFinder {
	return &windowFinder{Tuning: t, emit: emit, merged: spanList{most: 200, joinNear: true}, shaded: spanList{most: 2000}}
}

func (w *windowFinder) found() Windows {
	return Windows{w.alpha, w.count, w.merged.list(), w.shaded.list()}
}

// add returns the progress towards the next window at each sample, if that is wanted.
func (w *windowFinder) add(b dataset.Batch, c *conditioner, wanted bool) ([]float64, error) {
	if w.alpha == 0 && !wanted {
		return nil, nil
	}
	hole := b.Log != w.log || b.Step[0] == 0 && b.Log.IsHole(w.last, b.Time[0])
	w.last = b.Time[len(b.Time)-1]
	if hole {
		w.unbroken++
		w.log, w.scanner = b.Log, excite.NewScanner(len(w.scanned.scales), cmp.Or(w.alpha, nominalAlpha), w.noise)
	}
	level := 0.0
	if len(w.progress) > 0 {
		level = w.progress[len(w.progress)-1]
	}
	if wanted {
		w.progress = kernel.Resize(w.progress, len(b.Time))
	}
	if c.shut {
		for k := range w.progress {
			w.progress[k] = level
		}
		return w.progress, nil
	}
	windows := w.scanner.Add(b.Time, c.steps, c.phi, w.progress)
	if least, _, _ := kernel.Extremes(w.progress); least < 0 { // the noise outweighs the information
		for k, level := range w.progress {
			w.progress[k] = max(level, 0)
		}
	}
	if w.alpha == 0 {
		return w.progress, nil
	}
	for _, window := range windows {
		stretch := b.Log.Span(window.Start, window.End)
		w.count++
		w.merged.add(stretch, w.unbroken)
		w.shaded.add(stretch, w.unbroken)
		if w.emit == nil {
			continue
		}
		err := w.emit(Window{stretch, window.Alpha, window.Condition, window.Weakest, window.Samples})
		if err != nil {
			return nil, err
		}
	}
	return w.progress, nil
}

// spanList gathers spans in order, and joins the closest when there are too many, but none across a hole.
type spanList struct {
	spans    []unbrokenSpan
	most     int
	joinNear bool    // join spans that are no further apart than they are long
	gap      float64 // gaps up to this are closed
	length   float64 // of the last span added
}

type unbrokenSpan struct {
	dataset.Span
	stretch int // between two holes
}

func (l *spanList) add(s dataset.Span, stretch int) {
	gap := l.gap
	if l.joinNear {
		gap = max(gap, l.length+s.End-s.Start)
	}
	l.length = s.End - s.Start
	l.spans = join(l.spans, unbrokenSpan{s, stretch}, gap)
	if len(l.spans) <= l.most {
		return
	}
	var gaps []float64
	for i, next := range l.spans[1:] {
		gaps = append(gaps, next.Start-l.spans[i].End)
	}
	slices.Sort(gaps)
	all := l.spans
	l.spans, l.gap = l.spans[:0], max(gaps[len(gaps)/2], l.gap)
	for _, s := range all {
		l.spans = join(l.spans, s, l.gap)
	}
	l.most = max(l.most, 2*len(l.spans)) // those of different stretches cannot be joined
}

func (l *spanList) list() (spans []dataset.Span) {
	for _, s := range l.spans {
		spans = append(spans, s.Span)
	}
	return spans
}

func join(spans []unbrokenSpan, s unbrokenSpan, gap float64) []unbrokenSpan {
	if last := len(spans) - 1; last >= 0 && spans[last].stretch == s.stretch && s.Start-spans[last].End <= gap {
		spans[last].End = s.End
		return spans
	}
	return append(spans, s)
}
