package pipeline

import (
	"fmt"
	"slices"
	"strings"

	"apefit/internal/record"
	"apefit/internal/regress"
)

// prefix names the log where there are several.
func (l *log) prefix(r *run) string {
	if len(r.logs) == 1 {
		return ""
	}
	return l.name() + ": "
}

// some lists the first few.
func some(items []string) string {
	const shown = 5
	if len(items) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:shown], ", "), len(items)-shown)
	}
	return listed(items)
}

// within returns the times that lie in the part of the log that is used.
func (l *log) within(times []float64) []float64 {
	return slices.DeleteFunc(slices.Clone(times), func(t float64) bool { return t < l.first || t > l.last })
}

func (l *log) holes() []record.Hole {
	return slices.DeleteFunc(slices.Clone(l.coverage.Holes), func(h record.Hole) bool { return h.End <= l.first || h.Start >= l.last })
}

// logWarnings tells what was lost in reading and evaluating the logs.
func (r *run) logWarnings() warnings {
	var w warnings
	for _, l := range r.logs {
		prefix := l.prefix(r)
		for _, warning := range l.Warnings {
			w.add(warning.Code, "%s%s", prefix, warning.Message)
		}
		if i := slices.IndexFunc(r.logs, func(other *log) bool { return other.SHA256 == l.SHA256 }); i < l.index {
			w.add("duplicate", "%sit is the same log as input %d, and counting it again makes the errors too small; leave it out", prefix, i+1)
		}
		if l.counts.Kept == 0 {
			w.add("dropped_rows", "%snone of its rows is used: where keeps none, or the columns never have values together", prefix)
		}
		var gaps, missing, columns []string
		lost := 0.0
		for _, hole := range l.holes() {
			span := seconds(l.Origin+hole.Start) + "–" + seconds(l.Origin+hole.End) + " s"
			if hole.Missing == "" {
				gaps, lost = append(gaps, span), lost+hole.End-hole.Start
			} else if missing = append(missing, span); !slices.Contains(columns, hole.Missing) {
				columns = append(columns, hole.Missing)
			}
		}
		if len(gaps) > 0 {
			w.add("gap", "%sno samples for %s s in all, at %s; the filters start again after each gap", prefix, figure(lost, 2), some(gaps))
		}
		if len(missing) > 0 {
			w.add("dropped_rows", "%sleft out the rows with no value of %s, at %s", prefix, some(columns), some(missing))
		}
		for i, count := range l.counts.NotFinite {
			if count > 0 {
				w.add("dropped_rows", "%sleft out %d rows on which %s is NaN or infinite", prefix, count, l.counts.Culprit[i].Text)
			}
		}
		for _, c := range l.Columns() {
			var times []string
			for _, t := range l.within(c.Spikes) {
				times = append(times, seconds(l.Origin+t)+" s")
			}
			if len(times) > 0 {
				w.add("outliers", "%sleft out spikes in %s at %s", prefix, c.Name, some(times))
			}
		}
	}
	return w
}

// warnOfSlowSignals looks for columns that change so much between their samples that the log cannot say what they did meanwhile.
func (a *analysis) warnOfSlowSignals(w *warnings, l *log) {
	exact := !slices.ContainsFunc(a.Fits, func(f *regress.Fit) bool { return f != nil && f.R2 < 0.98 })
	for _, c := range l.Columns() {
		ratio := c.Step / l.Step()
		slow := c.Bend > 0.25
		if c.Held { // a command that really is held between its samples fits exactly
			slow = c.Roughness.Step > 0.15 && c.Changing > 0.5 && (ratio >= 10 || !exact)
		}
		if ratio >= 1.9 && slow {
			w.add("slow_signal", "%s%s is logged at %s Hz, against %s Hz for the fastest column, and changes much between its samples; unless it really is held that long, log it faster",
				l.prefix(a.run), c.Name, figure(1/c.Step, 2), figure(1/l.Step(), 2))
		}
	}
}
