package batch

import (
	"cmp"
	"math"
	"net/url"
	"slices"
	"strings"

	"apefit/internal/numeric"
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
	// Estimates are in the order of the parameters.
	Estimates []estimate `json:"estimates,omitempty"`
	// Warnings holds each code once.
	Warnings []string `json:"warnings,omitempty"`
}

// estimate holds finite numbers, or nil.
type estimate struct {
	Value    *float64 `json:"value"`
	StdError *float64 `json:"std_error"`
	Low      *float64 `json:"low"`
	High     *float64 `json:"high"`
}

func newRow(name string, analysis Analysis, result *output.Result) *row {
	target := "result.json"
	if analysis.Reports {
		target = "report.html"
	}
	r := &row{
		Log: validText(name), Link: "./" + (&url.URL{Path: resultFolder(name) + "/" + target}).EscapedPath(),
		Verdict: result.Verdict, Samples: result.Samples, Windows: result.Windows,
	}
	if !analysis.CheckOnly {
		for _, p := range result.Parameters {
			r.Estimates = append(r.Estimates, estimate{finite(p.Estimate), finite(p.StdError), finite(p.CILow), finite(p.CIHigh)})
		}
	}
	for _, warning := range result.Warnings {
		if !slices.Contains(r.Warnings, warning.Code) {
			r.Warnings = append(r.Warnings, warning.Code)
		}
	}
	return r
}

func failedRow(name, cause string) *row {
	return &row{Log: validText(name), Error: cmp.Or(cause, "unknown error")}
}

func (r row) failed() bool { return r.Error != "" }

func (r row) estimate(parameter int) estimate {
	if parameter < len(r.Estimates) {
		return r.Estimates[parameter]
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
