package output

import (
	"math"
	"strings"

	"apefit/internal/page"
)

func (c *Comparison) page() *page.Page {
	p := newPage("apefit compare", c.Version, c.Inputs, c.Warnings)
	p.Headline = page.Count(len(c.Estimators), "estimator") + " on the same data"
	p.Detail = "The true parameters were not given, so there are no errors to rank them by."
	best := c.best()
	if best >= 0 {
		p.Headline = spelt(c.Estimators[best].Name) + " ends closest to the truth, of " + page.Count(len(c.Estimators), "estimator")
		p.Detail = "Its error ‖Θ̃‖ at the last sample is " + page.Number(*c.Estimators[best].ErrorNorm, 3) + "."
	}
	if len(c.Warnings) > 0 {
		p.Tone = page.Caution
	}
	chart := func(title string, series func(Contender) *Series) page.Chart {
		chart := page.Chart{Title: title}
		for _, contender := range c.Estimators {
			chart.Lines = append(chart.Lines, line(p, strings.ToUpper(contender.Name), series(contender)))
		}
		return chart
	}
	errors := chart("log₁₀‖Θ̃‖", func(c Contender) *Series { return c.LogError })
	gains := chart("‖Γ‖", func(c Contender) *Series { return c.GammaNorm })
	gains.Logarithmic = true
	estimates := make([]page.Chart, len(c.Parameters))
	for i, name := range c.Parameters {
		estimates[i] = chart(name, func(c Contender) *Series { return at(c.Theta, i) })
		if truth, known := c.Truth[name]; known {
			estimates[i].Level = &page.Level{Name: "truth", Value: truth, Low: truth, High: truth}
		}
	}
	p.Sections = append([]page.Section{
		{Title: "At the last sample", Table: c.table(best)},
		{Title: "The estimators", Table: c.glossary()},
		{Title: "Error", Note: "The distance from the true parameters. Click a name to hide its line.", Charts: []page.Chart{errors}},
		{Title: "Gain", Note: "A gain that grows without bound makes an estimator sensitive to noise.", Charts: []page.Chart{gains}},
		{Title: "Estimates over time, Θ̂(t)", Charts: estimates},
	}, sourceSections(c.Spec, c.Inputs)...)
	return p
}

// estimatorWords holds each estimator's full name, and what sets it apart.
var estimatorWords = map[string]struct{ name, idea string }{
	"nbe": {"Newton-based estimator", "Remembers past excitation, and scales its steps by the inverse of what it has learnt."},
	"gbe": {"Gradient-based estimator", "Follows the present error with a constant gain, so it learns only while the excitation lasts."},
	"lse": {"Least-squares estimator", "Follows the present error with a gain that adapts, with forgetting and a bound."},
	"rae": {"Robust adaptive estimator", "Remembers past excitation, with a constant gain and constant forgetting."},
	"cho": {"Estimator of Cho, Shin, Kim and Tsourdos", "Keeps the most informative memory so far, with a constant gain."},
}

// spelt writes "Newton-based estimator (NBE)".
func spelt(method string) string {
	if words, known := estimatorWords[method]; known {
		return words.name + " (" + strings.ToUpper(method) + ")"
	}
	return strings.ToUpper(method)
}

func (c *Comparison) glossary() *page.Table {
	table := &page.Table{Head: []page.Cell{{Text: "Short"}, {Text: "In full"}}}
	for _, contender := range c.Estimators {
		if words, known := estimatorWords[contender.Name]; known {
			table.Rows = append(table.Rows, []page.Cell{
				{Text: strings.ToUpper(contender.Name), Style: page.Name}, {Text: words.name, Note: words.idea}})
		}
	}
	if table.Rows == nil {
		return nil
	}
	return table
}

// best returns the index of the estimator with the least error, or −1.
func (c *Comparison) best() int {
	best, least := -1, math.Inf(1)
	for i, contender := range c.Estimators {
		if norm := orNaN(contender.ErrorNorm); norm < least {
			best, least = i, norm
		}
	}
	return best
}

func (c *Comparison) table(best int) *page.Table {
	table := &page.Table{Head: []page.Cell{{Text: "Estimator"}}}
	if c.Truth != nil {
		table.Head = append(table.Head, figure("‖Θ̃‖"))
	}
	for _, name := range c.Parameters {
		table.Head = append(table.Head, figure(name))
	}
	add := func(name string, norm page.Cell, values map[string]float64) {
		row := []page.Cell{{Text: name, Style: page.Name}}
		if c.Truth != nil {
			row = append(row, norm)
		}
		for _, parameter := range c.Parameters {
			value, known := values[parameter]
			if !known {
				value = math.NaN()
			}
			row = append(row, figure(page.Number(value, 5)))
		}
		table.Rows = append(table.Rows, row)
	}
	for i, contender := range c.Estimators {
		norm := page.Cell{Text: page.Number(orNaN(contender.ErrorNorm), 3), Style: page.KeyFigure}
		if i == best {
			norm.Tone = page.Good
		}
		add(strings.ToUpper(contender.Name), norm, contender.Final)
	}
	if c.Truth != nil {
		add("truth", page.Cell{}, c.Truth)
	}
	return table
}
