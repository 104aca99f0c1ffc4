package output

import (
	"fmt"
	"slices"

	"apefit/internal/page"
)

// mostSuggestions bounds the report's size; result.json holds them all.
const mostSuggestions = 5

// missingSections sets each suggestion's estimates beside the fit's own, and lists the changes.
func (r *Result) missingSections() []page.Section {
	var sections []page.Section
	for i, s := range r.Suggestions[:min(len(r.Suggestions), mostSuggestions)] {
		section := page.Section{Title: "What is missing", Note: page.Clip(s.Message, messageBytes), Table: r.sideBySide(s)}
		if i > 0 {
			section.Title, section.Code = fmt.Sprintf("What is missing: suggestion %d", i+1), page.Clip(s.Spec, specBytes/8)
		} else {
			section.Code = page.Clip(s.Spec, specBytes/2)
		}
		sections = append(sections, section)
	}
	return append(sections, page.Section{Title: "What changed during the log", Table: r.changeTable(),
		Note: "The estimate of a parameter that changed is a blend of its values."})
}

// sideBySide marks the estimates that the suggestion moves out of their intervals.
func (r *Result) sideBySide(s Suggestion) *page.Table {
	table := &page.Table{Head: []page.Cell{{Text: "Name"}, figure("This fit"), figure("With the suggestion")}}
	own := slices.Concat(quantities(r.Parameters), r.Autos, r.Derived)
	for _, q := range s.Parameters {
		before, after := figure("not in the spec"), q.brief()
		if i := slices.IndexFunc(own, func(o Quantity) bool { return o.Name == q.Name }); i >= 0 {
			before = own[i].brief()
			if value := orNaN(q.Estimate); value < orNaN(own[i].CILow) || value > orNaN(own[i].CIHigh) {
				before.Tone = page.Caution
			}
		}
		table.Rows = append(table.Rows, []page.Cell{{Text: q.Name, Style: page.Name}, before, after})
	}
	return table
}

// brief is the estimate, with its standard error under it.
func (q Quantity) brief() page.Cell {
	if !q.Identified || q.Estimate == nil {
		return figure("not identified")
	}
	cell := page.Cell{Text: page.Measured(*q.Estimate, orNaN(q.StdError)), Unit: q.Unit, Style: page.KeyFigure}
	if q.StdError != nil {
		cell.Note = "± " + page.Number(*q.StdError, 2)
	}
	return cell
}

func (r *Result) changeTable() *page.Table {
	if len(r.Changes) == 0 {
		return nil
	}
	table := &page.Table{Head: []page.Cell{{Text: "Name"}, {Text: "When"}, figure("Before"), figure("After")}}
	for _, c := range r.Changes[:min(len(r.Changes), mostNotices)] {
		when := page.Cell{Text: fmt.Sprintf("at t = %.2f s", c.T)}
		if c.Drift > 0 {
			when.Text = fmt.Sprintf("over %s s around t = %.2f s", page.Number(c.Drift, 2), c.T)
		}
		if len(r.Inputs) > 1 {
			when.Note = at(r.Inputs, c.Log).Name
		}
		table.Rows = append(table.Rows, []page.Cell{
			{Text: c.Parameter, Style: page.Name}, when, figure(page.Number(c.Before, 4)), figure(page.Number(c.After, 4))})
	}
	return table
}

// changeMarks places one parameter's changes on the axis.
func (plots *Plots) changeMarks(r *Result, parameter string) []page.Mark {
	var marks []page.Mark
	for _, c := range r.Changes {
		if c.Parameter == parameter {
			marks = append(marks, page.Mark{X: c.T + at(plots.Offsets, c.Log), Text: page.Number(c.Before, 3) + " → " + page.Number(c.After, 3)})
		}
	}
	return marks
}
