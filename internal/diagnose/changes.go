package diagnose

import (
	"fmt"
	"math"
	"strings"

	"apefit/internal/change"
	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/online"
	"apefit/internal/wording"
	"apefit/output"
)

// FitWithChanges is Fit for logs in which parameters may have changed.
func FitWithChanges(data *dataset.Dataset, found *estimate.Estimate, changes []change.Change, replay *online.Result) *Diagnosis {
	if len(changes) == 0 {
		return Fit(data, found, replay)
	}
	followed := *replay
	followed.Finals = nil // it ends at the last values, and not at the estimate
	d := Fit(data, found, &followed)
	var w warnings
	for _, c := range changes {
		log, from := data.At(c.From)
		_, to := data.At(c.To)
		if c.Time != nil {
			from, to = c.Time.Median, c.Time.Median
		}
		name := data.Unknowns[c.Parameter].Name
		d.Changes = append(d.Changes, output.Change{Log: log.Index, T: (from + to) / 2, Parameter: name, Before: c.Before, After: c.After, Drift: to - from})
		w.add("changed", "%s%s %s", prefix(data, log), name, describeChange(data, log, c, from, to, found.Values[c.Parameter]))
	}
	d.Warnings = append(w, d.Warnings...)
	return d
}

func describeChange(data *dataset.Dataset, log *dataset.Log, c change.Change, from, to, estimate float64) string {
	before, after := wording.Figure(c.Before, 3), wording.Figure(c.After, 3)
	if c.Before*c.After > 0 {
		after += fmt.Sprintf(" (%+.0f%%)", 100*(c.After/c.Before-1))
	}
	seconds := func(t float64) string { return wording.Seconds(math.Round(100*t) / 100) }
	text := fmt.Sprintf("steps from %s to %s at %s s", before, after, seconds(from))
	cure := fmt.Sprintf("fit the parts apart with `where: time < %s` and `where: time > %[1]s`", seconds(from))
	const vague = 0.01 // of the log's duration
	if t := c.Time; t != nil && t.Latest-t.Earliest > vague*log.Duration {
		text += fmt.Sprintf(" (between %s and %s s)", seconds(t.Earliest), seconds(t.Latest))
	}
	if c.Drifts() {
		text = fmt.Sprintf("drifts from %s to %s between %s and %s s", before, after, seconds(from), seconds(to))
		cure = "add a term for what moves it, such as a temperature or a voltage, or fit a short part with where"
	}
	var rivals []string
	for _, p := range c.Rivals {
		rivals = append(rivals, data.Unknowns[p].Name)
	}
	if len(rivals) > 0 {
		text += ", though a change of " + strings.Join(rivals, " or ") + " would fit as well"
	}
	return fmt.Sprintf("%s; the estimate, %s, takes it for constant, so %s", text, wording.Figure(estimate, 3), cure)
}
