package output

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"apefit/internal/page"
)

func render(t *testing.T, p *page.Page) string {
	t.Helper()
	var text strings.Builder
	must(t, p.Write(&text))
	return text.String()
}

func TestOnlyACleanFitLooksClean(t *testing.T) {
	known, unknown := testResult().Parameters[:1], testResult().Parameters
	for want, result := range map[string]Result{
		"good: Sufficient excitation: 1 of 1 parameter identified, no warnings": {Verdict: Sufficient, Parameters: known},
		"caution: Sufficient excitation, but with 1 warning to read first":      {Verdict: Sufficient, Parameters: known, Warnings: []Warning{{}}},
		"caution: Sufficient excitation, but only 1 of 2 parameters identified": {Verdict: Sufficient, Parameters: unknown},
		"bad: Insufficient excitation: 1 of 2 parameters identified":            {Verdict: Insufficient, Parameters: unknown},
	} {
		if tone, headline := result.headline(); string(tone)+": "+headline != want {
			t.Errorf("got %s: %s, want %s", tone, headline, want)
		}
	}
}

func TestValidationGoesByTheWorstEquation(t *testing.T) {
	good := Score{FitPercent: new(97.0)}
	for want, other := range map[page.Tone]Score{
		page.Good: {FitPercent: new(91.0)}, page.Caution: {Method: "none"}, page.Bad: {Diverged: true},
	} {
		if tone, headline := (&Validation{Equations: []Score{good, other}}).headline(); tone != want {
			t.Errorf("%s is %s, want %s", headline, tone, want)
		}
	}
}

func TestTextStaysTextAndNaNBreaksNothing(t *testing.T) {
	const markup = "</script><img src=x onerror=alert(1)>"
	nan, inf := new(math.NaN()), new(math.Inf(1))
	s := NewSeries(markup, *nan, *inf)
	s.Add([]float64{0, 1, *nan, 3}, []float64{math.MaxFloat64, *inf, 1, -math.MaxFloat64})
	parameters := []Parameter{
		{Quantity{Name: markup, Unit: markup, Estimate: nan, StdError: inf, CILow: nan, CIHigh: inf, Identified: true}, nan},
		{Quantity{Name: "k", Reason: markup, Cure: markup}, nil},
	}
	inputs, warnings, series := []Input{{markup, markup}}, []Warning{{markup, markup}}, []*Series{s, nil}
	result := &Result{Parameters: parameters, Inputs: inputs, Warnings: warnings, Spec: markup,
		Equations: []Equation{{Text: markup, R2: nan, RMS: inf}}, Correlation: [][]*float64{{new(1.0)}, {nan, new(1.0)}}}
	for _, p := range []*page.Page{
		result.page(&Plots{Offsets: []float64{*nan}, Theta: series, Signals: series, Gaps: []Span{{7, *nan, *inf}}}),
		(&Comparison{Parameters: []string{markup}, Truth: map[string]float64{markup: *nan}, Inputs: inputs,
			Estimators: []Contender{{Name: markup, ErrorNorm: nan, Theta: series}}}).page(),
		(&Validation{Horizon: *inf, Parameters: parameters, Inputs: inputs,
			Equations: []Score{{Text: markup, Output: markup, Note: markup, FitPercent: nan, Free: s}}}).page(),
	} {
		text := render(t, p)
		if strings.Contains(strings.ToLower(text), "<img") || !strings.Contains(text, "&lt;img") || !strings.Contains(text, "<figure>") {
			t.Errorf("%s does not show the markup as text above its charts", p.Title)
		}
	}
}

func TestLargestReportStaysUnderTwoMegabytes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	noise := func() *Series {
		times, values := sampled(1.7e9, 0.25, seriesSamples)
		for i := range values {
			values[i] = 1e-7 * rng.NormFloat64()
		}
		s := NewSeries("signal", 1.7e9, 1.7e9+1000)
		s.Add(times, values)
		return s
	}
	result, plots := &Result{Spec: strings.Repeat("<>", 500_000)}, &Plots{}
	for i := range 64 {
		parameter := testResult().Parameters[0]
		parameter.Name = fmt.Sprint("parameter_", i)
		result.Parameters = append(result.Parameters, parameter)
		result.Warnings = append(result.Warnings, Warning{"gap", strings.Repeat("long ", 1000)})
		result.Correlation = append(result.Correlation, nil)
		for range 64 {
			result.Correlation[i] = append(result.Correlation[i], new(-0.95))
		}
		plots.Theta, plots.Signals = append(plots.Theta, noise()), append(plots.Signals, noise())
	}
	for i := range 100_000 {
		start := 1.7e9 + 0.01*float64(i)
		plots.Windows = append(plots.Windows, Span{0, start, start + 0.005})
	}
	text := render(t, result.page(plots))
	if charts := strings.Count(text, "<figure>"); len(text) >= 2_000_000 || charts != 128 {
		t.Errorf("%d charts in %d bytes", charts, len(text))
	}
}

func TestReportAnswersInTheOrderOfTheQuestions(t *testing.T) {
	s := NewSeries("y", 0, 1)
	s.Add([]float64{0, 1}, []float64{1, 2})
	result := &Result{
		Objective: "output", Parameters: testResult().Parameters, Equations: []Equation{{Text: "y = k*u"}},
		Warnings:  []Warning{{"hold", "set `hold: <true>` on u; a lone ` stays"}},
		Autos:     []Quantity{{Name: "u.delay", Estimate: new(0.031), StdError: new(0.001), CILow: new(0.029), CIHigh: new(0.033), Identified: true}},
		Constants: map[string]float64{"u.delay": 0.031}, Signals: map[string]Timing{"u": {Delay: 0.031, Lag: 0.2}},
	}
	rest := render(t, result.page(&Plots{Theta: []*Series{s}, Measured: []*Series{s}}))
	if n := strings.Count(rest, ">u.delay<"); n != 1 {
		t.Errorf("the delay is listed %d times", n)
	}
	for _, want := range []string{"<h1>", "set <code>hold: &lt;true&gt;</code> on u; a lone ` stays", "<h2>Parameters", "output error",
		"0.0290 to 0.0330", "u.lag", "from the spec", "<h2>Measured against modelled", "<h2>The replay"} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing or out of order", want)
		}
	}
}
