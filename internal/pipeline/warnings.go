package pipeline

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"apefit/internal/estimate"
	"apefit/internal/record"
	"apefit/model"
	"apefit/output"
)

const (
	poorFit      = 0.8  // the R² below which an equation is not taken to describe the log
	mostOutliers = 0.15 // the share of a log beyond which they are no accident
)

type warnings []output.Warning

func (w *warnings) add(code, format string, args ...any) {
	*w = append(*w, output.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

func (a *analysis) warnings(r *output.Result, found *findings) []output.Warning {
	w := a.logWarnings()
	for _, l := range a.logs {
		a.warnOfSlowSignals(&w, l)
	}
	if len(found.outliers) > 0 {
		var times []string
		lost := 0.0
		for _, s := range found.outliers {
			lost += s.End - s.Start
			times = append(times, a.logs[s.Log].prefix(a.run)+seconds(s.Start)+"–"+seconds(s.End)+" s")
		}
		w.add("outliers", "left out %s, where the log contradicts the rest of itself, as in a crash or a bump; `estimator: {outliers: false}` keeps everything", some(times))
		if share := lost / a.duration(); share > mostOutliers {
			w.add("inconsistent", "%.0f%% of the log contradicts the rest, so the part that was kept may be the wrong one; pick the part that the equations describe with where", 100*share)
		}
	}
	for i, fit := range a.Fits {
		e := a.equations[i]
		if fit == nil || !(fit.R2 < poorFit) || !slices.ContainsFunc(e.Terms, func(t model.Term) bool { return t.Text != "1" }) {
			continue
		}
		meaning := "so either the log is mostly noise, or the equation lacks a term, a delay or a lag"
		if slices.ContainsFunc(e.Terms, func(t model.Term) bool { return a.Identified[t.Parameter] }) {
			meaning = "so its estimates may be further off than their intervals say; look for a missing term, a delay or a lag"
		}
		share := "none"
		if fit.R2 >= 0.01 {
			share = fmt.Sprintf("only %.0f%%", math.Floor(100*fit.R2))
		}
		w.add("poor_fit", "%q explains %s of the variation in %s, %s", e.Text, share, e.Known, meaning)
	}
	if len(a.unheld) > 0 {
		w.add("hold", "%s moves in steps and fits far better when held between its samples, which changes the estimates; if it is a command, give its signal `hold: true`", listed(a.unheld))
	}
	a.warnOfDisagreements(&w, found)
	a.warnOfReplay(&w, r)
	if a.search != nil {
		for i, x := range a.search.axes {
			cure := "widen it with {auto: [least, most]}, or give the value"
			if x.Min == 0 && a.search.at[i] < 0.5 && x.Role != "constant" {
				cure = "the log shows no " + x.Role + " here, so remove it"
			}
			if a.search.atEdge(i) {
				w.add("auto_at_edge", "%s ended at %s, the edge of its range %s to %s; %s", x.Name, figure(a.autos[i], 3), figure(x.Min, 3), figure(x.Max, 3), cure)
			}
		}
	}
	if a.spec.Alpha > 0 && found.windows == 0 {
		w.add("no_window", "no stretch of a log reaches excitation.alpha = %g; without that key, apefit sets a threshold from the noise", a.spec.Alpha)
	}
	return w
}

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
	exact := !slices.ContainsFunc(a.Fits, func(f *estimate.Fit) bool { return f != nil && f.R2 < 0.98 })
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

func (a *analysis) warnOfDisagreements(w *warnings, found *findings) {
	splits := found.splits
	for _, d := range a.Disagreements {
		name, first, second := a.spec.Parameters[d.Parameter].Name, figure(d.Values[0], 3), figure(d.Values[1], 3)
		switch d.Split {
		case estimate.ByTime:
			at := seconds(splits[0].Start) + " s"
			if len(a.logs) > 1 {
				at += " of " + a.logs[splits[0].Log].name()
			}
			splits = splits[1:]
			w.add("inconsistent", "%s is %s before %s and %s after, further apart than their errors allow: it changed, or a term is missing; fit the parts apart with where", name, first, at, second)
		case estimate.ByAmplitude:
			w.add("inconsistent", "%s is %s in small motions and %s in large ones, further apart than their errors allow: a nonlinear term may be missing", name, first, second)
		case estimate.ByBandwidth:
			w.add("inconsistent", "%s is %s, but %s at another bandwidth: a delay, a lag or a term may be missing, or feedback is correlating the input with a disturbance", name, first, second)
		case estimate.ByOffset:
			w.add("inconsistent", "%s is %s, but %s with a constant term in %q, which fits far better: an offset or a trim may be missing", name, first, second, a.equations[d.Equations[0]].Text)
		case estimate.ByEquation:
			w.add("inconsistent", "%s is %s by %q and %s by %q, further apart than their errors allow", name, first, a.equations[d.Equations[0]].Text, second, a.equations[d.Equations[1]].Text)
		}
	}
}

// warnOfReplay compares the replay's end with the estimate.
func (a *analysis) warnOfReplay(w *warnings, r *output.Result) {
	var behind []string
	for i, p := range r.Parameters {
		if !p.Identified || p.Final == nil {
			continue
		}
		miss := math.Abs(*p.Final - *p.Estimate)
		if miss > max(0.05*math.Abs(*p.Estimate), 6**p.StdError) && miss*a.reach(i) > 1e-4 {
			behind = append(behind, fmt.Sprintf("%s ends at %s for %s", p.Name, figure(*p.Final, 3), figure(*p.Estimate, 3)))
		}
	}
	if len(behind) > 0 {
		w.add("not_converged", "the replayed estimator did not reach the estimate: %s; the estimate, which weighs the whole log, is the better answer", some(behind))
	}
}

// reach returns the largest share of any equation's Y that a unit of the parameter accounts for.
func (a *analysis) reach(parameter int) float64 {
	most := 0.0
	for i, fit := range a.Fits {
		for c, term := range a.equations[i].Terms {
			if fit != nil && term.Parameter == parameter {
				most = max(most, math.Sqrt(fit.Sums.Energy(c)/fit.Sums.Energy(fit.Sums.Width-1)))
			}
		}
	}
	return most
}
