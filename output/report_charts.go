package output

import (
	"apefit/internal/numeric"
	"apefit/internal/page"
)

var (
	windowShades  = []page.Shade{page.Window}
	omittedShades = []page.Shade{page.Resting, page.Gap, page.Outlier, page.Spike}
)

// mark puts the logs and the spans on the axis.
func (plots *Plots) mark(axis *page.Axis, r *Result) {
	for i, input := range r.Inputs {
		offset := at(plots.Offsets, i)
		axis.Parts = append(axis.Parts, page.Part{Name: input.Name, Start: at(plots.Starts, i) + offset, Offset: offset})
	}
	windows := plots.Windows
	if windows == nil {
		windows = r.Excitation.Spans
	}
	axis.Shades = map[page.Shade][]page.Interval{}
	for shade, spans := range map[page.Shade][]Span{
		page.Window: windows, page.Resting: plots.Resting, page.Gap: plots.Gaps,
		page.Outlier: r.Excitation.Outliers, page.Spike: plots.Spikes,
	} {
		axis.Shades[shade] = intervals(spans, plots.Offsets)
	}
}

// intervals places stretches of the logs on the axis.
func intervals(spans []Span, offsets []float64) (placed []page.Interval) {
	for _, span := range spans {
		offset := at(offsets, span.Log)
		placed = append(placed, page.Interval{From: span.Start + offset, To: span.End + offset})
	}
	return placed
}

func (plots *Plots) thetaSection(p *page.Page, r *Result) page.Section {
	section := page.Section{Title: "The replay: estimates over time, Θ̂(t)",
		Note: "The estimator, replayed sample by sample. It should settle on the dashed line, the estimate from all the data."}
	for i, parameter := range r.Parameters {
		chart := page.Chart{Title: parameter.Name, Lines: []page.Line{line(p, parameter.Name, at(plots.Theta, i))}, Shades: windowShades}
		chart.Marks = plots.changeMarks(r, parameter.Name)
		if parameter.Unit != "" {
			chart.Title += " (" + parameter.Unit + ")"
		}
		if !parameter.Identified {
			chart.Title += ", not identified"
		} else if parameter.Estimate != nil {
			value := *parameter.Estimate
			chart.Level = &page.Level{Name: "estimate " + page.Measured(value, orNaN(parameter.StdError)), Value: value, Low: value, High: value}
			if low, high := orNaN(parameter.CILow), orNaN(parameter.CIHigh); numeric.Finite(low) && numeric.Finite(high) {
				chart.Level.Low, chart.Level.High = low, high
			}
		}
		section.Charts = append(section.Charts, chart)
	}
	return section
}

func (plots *Plots) excitationSection(p *page.Page) page.Section {
	return page.Section{Title: "Excitation",
		Note: "The information gathered about the least excited combination of parameters. " +
			"Each time it reaches the threshold, a window ends and the count starts again.",
		Charts: []page.Chart{{
			Title:  "Information ÷ threshold",
			Lines:  []page.Line{line(p, "information", plots.Excitation)},
			Level:  &page.Level{Name: "threshold", Value: 1, Low: 1, High: 1},
			Shades: windowShades, Logarithmic: true,
		}}}
}

func (plots *Plots) signalSection(p *page.Page) page.Section {
	section := page.Section{Title: "Signals", Note: "What the equations were given. Anything shaded or marked was left out."}
	for _, s := range plots.Signals {
		if s != nil {
			section.Charts = append(section.Charts, page.Chart{Title: s.name, Lines: []page.Line{line(p, s.name, s)}, Shades: omittedShades})
		}
	}
	return section
}

func (plots *Plots) fitSection(p *page.Page, r *Result) page.Section {
	section := page.Section{Title: "Measured against modelled", Table: r.equationTable(),
		Note: "The part of each equation that holds no parameter, and what the estimates make of it, both filtered. "}
	if r.Objective == "output" {
		section.Note = "Each logged signal, and the model's simulation of it. "
	}
	section.Note += "An R² of 1 is perfect. A residual that looks like noise is good; one with a pattern points to a missing term."
	for i, equation := range r.Equations {
		title := shortTitle(equation.Text)
		both := []page.Line{line(p, "measured", at(plots.Measured, i)), line(p, "modelled", at(plots.Modelled, i))}
		section.Charts = append(section.Charts,
			page.Chart{Title: title, Lines: both, Shades: omittedShades, Anchored: true},
			page.Chart{Title: "Residual of " + title, Lines: []page.Line{line(p, "residual", at(plots.Residual, i))}, Shades: omittedShades})
	}
	return section
}

func (plots *Plots) estimatorSection(p *page.Page, r *Result) page.Section {
	chart := func(title, symbol string, s *Series) page.Chart {
		return page.Chart{Title: title + ", " + symbol, Lines: []page.Line{line(p, symbol, s)}, Shades: windowShades, Logarithmic: true}
	}
	return page.Section{Title: "Inside the estimator",
		Note: spelt(r.Estimator.Method) + ", in " + r.Estimator.Mode + " mode.",
		Charts: []page.Chart{
			chart("Gain", "‖Γ‖", plots.GammaNorm), chart("Forgetting", "l", plots.Forgetting), chart("Weight", "ℓ", plots.Weight),
		}}
}
