package output

import (
	"fmt"
	"math"
	"strings"

	"apefit/internal/numeric"
	"apefit/internal/page"
)

// A page stays under 2 MB: its lines are thinned, and the parts that a spec can make long are clipped.
const (
	pageBytes    = 1_900_000
	specBytes    = 64 << 10
	messageBytes = 2000
	mostNotices  = 50
)

// newPage returns what the pages of a fit, a comparison and a validation have in common.
func newPage(title, version string, inputs []Input, warnings []Warning) *page.Page {
	p := &page.Page{Title: title, Footer: "Made by apefit " + version + ".", MaxBytes: pageBytes}
	p.Axis.From, p.Axis.To = math.Inf(1), math.Inf(-1)
	names := make([]string, len(inputs))
	for i, input := range inputs {
		names[i] = input.Name
	}
	p.Subject = page.Clip(strings.Join(names, ", "), 300)
	for _, warning := range warnings[:min(len(warnings), mostNotices)] {
		p.Notices = append(p.Notices, page.Notice{
			Label: strings.ReplaceAll(warning.Code, "_", " "), Text: page.Clip(warning.Message, messageBytes)})
	}
	if more := len(warnings) - mostNotices; more > 0 {
		p.Notices = append(p.Notices, page.Notice{Label: "more", Text: "The JSON file holds " + page.Count(more, "further warning") + "."})
	}
	return p
}

// line returns a series as a line under the given name, and widens the page's axis to hold it. The series may be nil.
func line(p *page.Page, name string, s *Series) page.Line {
	if s == nil {
		return page.Line{}
	}
	x, y := s.points()
	for _, end := range append([]float64{s.from, s.to}, x...) {
		if numeric.Finite(end) {
			p.Axis.From, p.Axis.To = min(p.Axis.From, end), max(p.Axis.To, end)
		}
	}
	return page.Line{Name: name, X: x, Y: y}
}

// sourceSections says what the page was made from.
func sourceSections(spec string, inputs []Input) []page.Section {
	var digests strings.Builder
	for _, input := range inputs {
		fmt.Fprintf(&digests, "%s  %s\n", input.SHA256, input.Name)
	}
	return []page.Section{
		{Title: "Spec", Code: page.Clip(spec, specBytes)},
		{Title: "Logs", Note: "With the SHA-256 of each.", Code: page.Clip(digests.String(), specBytes)},
	}
}

// quantityTable shows estimates with their intervals, and what stands in the way of the others.
func quantityTable(quantities []Quantity) *page.Table {
	if len(quantities) == 0 {
		return nil
	}
	table := &page.Table{Head: []page.Cell{{Text: "Name"}}}
	estimated := false
	for _, q := range quantities {
		estimated = estimated || q.Estimate != nil
	}
	if estimated {
		table.Head = append(table.Head, figure("Estimate"), figure("95% interval"), figure("Precision"))
	} else {
		table.Head = append(table.Head, page.Cell{Text: "Finding", Span: 3})
	}
	for _, q := range quantities {
		table.Rows = append(table.Rows, append([]page.Cell{{Text: q.Name, Style: page.Name}}, q.cells()...))
	}
	return table
}

func (q Quantity) cells() []page.Cell {
	if !q.Identified {
		text := "Not identified"
		if q.Reason != "" {
			text += ": " + page.Clip(q.Reason, messageBytes)
		}
		cell := page.Cell{Text: text, Tone: page.Bad, Span: 3}
		if q.Cure != "" {
			cell.Note = "What would help: " + page.Clip(q.Cure, messageBytes)
		}
		return []page.Cell{cell}
	}
	if q.Estimate == nil {
		return []page.Cell{{Text: "Can be identified", Tone: page.Good, Span: 3}}
	}
	value, stdError, low, high := *q.Estimate, orNaN(q.StdError), orNaN(q.CILow), orNaN(q.CIHigh)
	estimate := page.Cell{Text: page.Measured(value, stdError), Unit: q.Unit, Style: page.KeyFigure}
	if !numeric.Finite(low) || !numeric.Finite(high) {
		return []page.Cell{estimate, figure(page.Missing), figure(page.Missing)}
	}
	const loosePercent = 20
	percent := 50 * (high - low) / math.Abs(value)
	precision := figure("±" + page.Number(percent, 2) + "%")
	if low <= 0 && high >= 0 {
		precision.Text, precision.Tone = "could be 0", page.Caution
	} else if percent > loosePercent {
		precision.Tone = page.Caution
	}
	return []page.Cell{estimate, figure(page.Measured(low, stdError) + " to " + page.Measured(high, stdError)), precision}
}

func quantities(parameters []Parameter) []Quantity {
	all := make([]Quantity, len(parameters))
	for i, parameter := range parameters {
		all[i] = parameter.Quantity
	}
	return all
}

func figure(text string) page.Cell { return page.Cell{Text: text, Style: page.Figure} }

func formula(text string) page.Cell {
	return page.Cell{Text: page.Clip(text, messageBytes), Style: page.Formula}
}

// shortTitle clips an equation to a chart's title.
func shortTitle(equation string) string { return page.Clip(equation, 120) }

func orNaN(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}

// at returns entry i, or the zero value if the slice is too short.
func at[T any](values []T, i int) (value T) {
	if i >= 0 && i < len(values) {
		value = values[i]
	}
	return value
}
