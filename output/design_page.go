package output

import (
	"maps"
	"math"
	"slices"
	"strings"

	"apefit/internal/page"
)

func (d *Design) page() *page.Page {
	p := newPage("apefit design", d.Version, d.Inputs, d.Warnings)
	p.Tone, p.Headline = page.Good, "The "+d.Shape+" manoeuvre, "+page.Number(d.Duration, 3)+" s long"
	if len(d.Warnings) > 0 {
		p.Tone = page.Caution
	}
	p.Detail = "The prediction is only as good as the model: the response and the errors assume its equations and the values below. " +
		"Fly a smaller copy first, and compare."
	inputs := page.Section{Title: "Input", Note: "From trim, as in manoeuvre.csv."}
	response := page.Section{Title: "Predicted response", Note: "From trim. It runs on after the input has ended, and the limits hold there too."}
	for _, s := range d.Signals {
		section := &response
		if s.Role == "input" {
			section = &inputs
		}
		section.Charts = append(section.Charts, d.chart(s))
		if len(s.T) > 0 {
			p.Axis.From, p.Axis.To = 0, max(p.Axis.To, s.T[len(s.T)-1])
		}
	}
	p.Sections = append([]page.Section{
		{Title: "Standard errors", Note: "The prediction is for a fit of the new log alone.", Table: d.errorTable()},
		inputs, response,
		{Title: "Limits", Note: "From trim. The share in use is the largest with the parameters up to one standard error off.", Table: d.limitTable()},
		{Title: "Shapes", Note: "The best of each kind within the same limits, with its predicted standard errors. --shape writes one of them.", Table: d.shapeTable()},
	}, sourceSections(d.Spec, d.Inputs)...)
	return p
}

func (d *Design) chart(s Course) page.Chart {
	chart := page.Chart{Title: shortTitle(s.Name) + ", trim " + page.Number(s.Trim, 4), Lines: []page.Line{{Name: shortTitle(s.Name), X: s.T, Y: s.Values}}}
	for _, l := range d.Limits {
		if l.Name == s.Name {
			level := func(name string, y float64) page.Line {
				return page.Line{Name: name, X: s.T, Y: slices.Repeat([]float64{y}, len(s.T))}
			}
			chart.Lines = append(chart.Lines, level("upper limit", l.High), level("lower limit", l.Low))
		}
	}
	return chart
}

func errorCell(stdError *float64, value float64) page.Cell {
	if stdError == nil {
		return page.Cell{Text: "not determined", Style: page.Figure, Tone: page.Bad}
	}
	cell := figure(page.Number(*stdError, 2))
	if value != 0 {
		cell.Note = page.Number(100**stdError/math.Abs(value), 2) + "%"
	}
	return cell
}

func (d *Design) errorTable() *page.Table {
	table := &page.Table{Head: []page.Cell{{Text: "Name"}, figure("Assumed"), figure("Last log"), figure("Predicted")}}
	for _, q := range d.Parameters {
		table.Rows = append(table.Rows, []page.Cell{
			{Text: q.Name, Unit: q.Unit, Style: page.Name}, figure(page.Number(q.Value, 4)), errorCell(q.Before, q.Value), errorCell(q.StdError, q.Value)})
	}
	return table
}

func (d *Design) limitTable() *page.Table {
	table := &page.Table{Head: []page.Cell{{Text: "Signal"}, figure("Lower"), figure("Upper"), figure("In use")}}
	for _, l := range d.Limits {
		table.Rows = append(table.Rows, []page.Cell{formula(l.Name), figure(page.Number(l.Low, 4)), figure(page.Number(l.High, 4)), figure(percent(100 * l.Share))})
	}
	return table
}

func (d *Design) shapeTable() *page.Table {
	table := &page.Table{Head: []page.Cell{{Text: "Shape"}, figure("Mean error")}}
	for _, q := range d.Parameters {
		table.Head = append(table.Head, figure(q.Name))
	}
	for _, s := range d.Shapes {
		row := []page.Cell{{Text: s.Name, Note: s.String()}, {Text: page.Missing, Style: page.KeyFigure}}
		if s.RelativeError != nil {
			row[1].Text = page.Number(100**s.RelativeError, 2) + "%"
		}
		for _, q := range s.Parameters {
			row = append(row, errorCell(q.StdError, 0))
		}
		table.Rows = append(table.Rows, row)
	}
	return table
}

// String lists the amplitudes and the settings, as in "u 0.5; start_s 1, width_s 0.7".
func (s Shape) String() string {
	list := func(values map[string]float64) string {
		var items []string
		for _, name := range slices.Sorted(maps.Keys(values)) {
			items = append(items, name+" "+page.Number(values[name], 3))
		}
		return strings.Join(items, ", ")
	}
	return list(s.Amplitudes) + "; " + list(s.Settings)
}
