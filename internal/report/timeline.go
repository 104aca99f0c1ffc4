package report

import (
	"gonum.org/v1/gonum/floats"

	"apefit/internal/dataset"
	"apefit/output"
)

// timeline lays the logs one after another on the axis of a page.
type timeline struct {
	offsets, starts []float64
	from, to        float64
}

func newTimeline(data *dataset.Dataset) timeline {
	var t timeline
	started := false
	for _, l := range data.Logs {
		first, last := l.Origin+l.First, l.Origin+l.Last
		if l.Kept == 0 {
			first, last = 0, 0
		}
		offset := 0.0
		if started {
			offset = t.to + 0.02*(t.to-t.from) - first
		} else {
			t.from, started = first, l.Kept > 0
		}
		t.offsets, t.starts, t.to = append(t.offsets, offset), append(t.starts, first), last+offset
	}
	return t
}

func (t timeline) series(name string) *output.Series { return output.NewSeries(name, t.from, t.to) }

// place puts times that are measured from origin on the axis.
func (t timeline) place(dst, times []float64, log int, origin float64) []float64 {
	dst = append(dst[:0], times...)
	if shift := origin + t.offsets[log]; shift != 0 {
		floats.AddConst(shift, dst)
	}
	return dst
}
