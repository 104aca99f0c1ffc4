package dataset

import "apefit/internal/span"

// Span is a stretch of one log, on that log's own clock.
type Span struct {
	Log        int
	Start, End float64
}

// Span returns the stretch between two of the log's stamps.
func (l *Log) Span(start, end float64) Span { return Span{l.Index, l.Origin + start, l.Origin + end} }

// concatenate lays all segments of all logs end to end, one sample interval apart.
func (d *Dataset) concatenate() {
	end := 0.0
	for _, l := range d.Logs {
		for i := range l.Segments {
			s := &l.Segments[i]
			s.Shift = end + l.Step - s.Start
			end = s.End + s.Shift
		}
	}
}

// Locate returns the stretches of the logs that spans of concatenated time cover. One that runs over several segments
// of a log stays one stretch.
func (d *Dataset) Locate(spans span.Set) []Span { return d.locate(spans, true) }

// LocateUnbroken is Locate with a new stretch after each hole.
func (d *Dataset) LocateUnbroken(spans span.Set) []Span { return d.locate(spans, false) }

// IsHole reports whether the time from one kept sample to the next is more than a few lost rows.
func (l *Log) IsHole(from, to float64) bool {
	const lostRows = 8
	return !(to > from && to-from <= (lostRows+1.5)*l.Step)
}

func (d *Dataset) locate(spans span.Set, acrossHoles bool) []Span {
	var located []Span
	current := 0 // the span that the last stretch belongs to
	for _, l := range d.Logs {
		for _, segment := range l.Segments {
			from, to := segment.Start+segment.Shift, segment.End+segment.Shift
			for i := current; i < len(spans) && spans[i].From <= to; i++ {
				if spans[i].To < from {
					continue
				}
				s, last := l.Span(max(spans[i].From, from)-segment.Shift, min(spans[i].To, to)-segment.Shift), len(located)-1
				if last >= 0 && i == current && located[last].Log == s.Log && s.End >= located[last].End && (acrossHoles || !l.IsHole(located[last].End, s.Start)) {
					located[last].End = s.End
				} else {
					located, current = append(located, s), i
				}
			}
		}
	}
	return located
}

// At returns the log that holds an instant of concatenated time, and the instant on that log's own clock.
func (d *Dataset) At(position float64) (log *Log, time float64) {
	for _, l := range d.Logs {
		for _, segment := range l.Segments {
			log, time = l, l.Origin+min(max(position-segment.Shift, segment.Start), segment.End)
			if position <= segment.End+segment.Shift {
				return log, time
			}
		}
	}
	return log, time
}

// Length returns the end of concatenated time.
func (d *Dataset) Length() (end float64) {
	for _, l := range d.Logs {
		if last := len(l.Segments) - 1; last >= 0 {
			end = l.Segments[last].End + l.Segments[last].Shift
		}
	}
	return end
}
