package batch

import (
	"cmp"
	"math"
	"net/url"
	"slices"
	"strings"
	"time"

	"apefit/internal/numeric"
	"apefit/internal/page"
	"apefit/output"
)

// row is one log's line in the summary.
type row struct {
	Log string `json:"log"`
	// Error is empty unless the log failed, and then the rest is.
	Error string `json:"error,omitempty"`
	// Link is the URL, from the batch folder, of the log's report or result.
	Link    string `json:"link,omitempty"`
	Verdict string `json:"verdict,omitempty"`
	Samples int    `json:"samples,omitempty"`
	Windows int    `json:"windows,omitempty"`
	// Estimates are in the order of the parameters, the derived quantities and the auto values.
	Estimates []estimate `json:"estimates,omitempty"`
	// Warnings holds each code once.
	Warnings []string `json:"warnings,omitempty"`
	// R2 is the lowest of the equations'.
	R2       *float64 `json:"r2,omitempty"`
	Started  string   `json:"started,omitempty"`
	Vehicle  string   `json:"vehicle,omitempty"`
	Firmware string   `json:"firmware,omitempty"`
	// Suggestion is the kind of the best one, and Advice its message.
	Suggestion string `json:"suggestion,omitempty"`
	Advice     string `json:"advice,omitempty"`
	// Remarks are the first warnings and reasons in words, each with a label.
	Remarks [][2]string `json:"remarks,omitempty"`
}

// estimate holds finite numbers, or nil.
type estimate struct {
	Value    *float64 `json:"value"`
	StdError *float64 `json:"std_error"`
	Low      *float64 `json:"low"`
	High     *float64 `json:"high"`
}

func newRow(name string, analysis Analysis, extras *Extras, result *output.Result) *row {
	target := "result.json"
	if analysis.Reports {
		target = "report.html"
	}
	r := &row{
		Log: validText(name), Link: "./" + (&url.URL{Path: resultFolder(name) + "/" + target}).EscapedPath(),
		Verdict: result.Verdict, Samples: result.Samples, Windows: result.Windows,
	}
	for _, q := range quantitiesOf(result, extras) {
		if !analysis.CheckOnly {
			r.Estimates = append(r.Estimates, estimate{finite(q.Estimate), finite(q.StdError), finite(q.CILow), finite(q.CIHigh)})
		}
		if q.Reason != "" {
			r.remark(q.Name, "Not identified: "+q.Reason)
		}
	}
	for _, warning := range result.Warnings {
		if !slices.Contains(r.Warnings, warning.Code) {
			r.Warnings = append(r.Warnings, warning.Code)
			r.remark(strings.ReplaceAll(warning.Code, "_", " "), warning.Message)
		}
	}
	for _, e := range result.Equations {
		if finite(e.R2) != nil && (r.R2 == nil || *e.R2 < *r.R2) {
			r.R2 = e.R2
		}
	}
	if len(result.Recordings) > 0 {
		first := result.Recordings[0]
		r.Started, r.Vehicle, r.Firmware = first.Started, validText(first.Vehicle), validText(first.Firmware)
	}
	if len(result.Suggestions) > 0 {
		r.Suggestion, r.Advice = result.Suggestions[0].Kind, brief(result.Suggestions[0].Message)
	}
	return r
}

// quantitiesOf returns a result's quantities in the order of a row's estimates. A per-log parameter has one entry.
func quantitiesOf(result *output.Result, extras *Extras) []output.Quantity {
	var all []output.Quantity
	for _, p := range result.Parameters {
		all = append(all, p.Quantity)
	}
	if extras == nil {
		return all
	}
	found := slices.Concat(result.Derived, result.Autos)
	for _, name := range slices.Concat(extras.Derived, extras.Autos) {
		var q output.Quantity
		if i := slices.IndexFunc(found, func(q output.Quantity) bool { return q.Name == name }); i >= 0 {
			q = found[i]
		} else if value, fitted := result.Constants[name]; fitted { // a result of the first release has no Autos
			q.Estimate = &value
		}
		all = append(all, q)
	}
	return all
}

func (r *row) remark(label, text string) {
	const most = 12 // every row is held in memory, and in index.html
	if len(r.Remarks) < most {
		r.Remarks = append(r.Remarks, [2]string{validText(label), brief(text)})
	}
}

func brief(message string) string { return page.Clip(validText(message), 600) }

func failedRow(name, cause string) *row {
	return &row{Log: validText(name), Error: cmp.Or(cause, "unknown error")}
}

func (r row) failed() bool { return r.Error != "" }

func (r row) estimate(quantity int) estimate {
	if quantity < len(r.Estimates) {
		return r.Estimates[quantity]
	}
	return estimate{}
}

// group is the first folder of the log's name, which commonly stands for a vehicle, or "." if it has none.
func (r row) group() string {
	if first, _, found := strings.Cut(r.Log, "/"); found {
		return first
	}
	return "."
}

// seconds returns the log's start in seconds since 1970, if it is known.
func (r row) seconds() (float64, bool) {
	started, err := time.Parse(time.RFC3339, r.Started)
	return float64(started.Unix()), err == nil
}

// date is the log's start for people, or empty.
func (r row) date() string { return strings.NewReplacer("T", " ", "Z", " UTC").Replace(r.Started) }

// craft is the vehicle that the log states, or else its top folder.
func (r row) craft() string { return cmp.Or(r.Vehicle, r.group()) }

func finite(x *float64) *float64 {
	if x == nil || !numeric.Finite(*x) {
		return nil
	}
	return x
}

// cell returns the number, or an untyped nil.
func cell(x *float64) any {
	if finite(x) == nil {
		return nil
	}
	return *x
}

func orNaN(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}
