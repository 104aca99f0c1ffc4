package output

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"apefit/internal/numeric"
	"apefit/internal/page"
)

// WriteReport stages report.html, which needs no network and takes under 2 MB. plots may be nil.
func (f *Folder) WriteReport(result *Result, plots *Plots) error {
	if plots == nil {
		plots = &Plots{}
	}
	return f.area.Write(reportFile, result.page(plots).Write)
}

func (r *Result) page(plots *Plots) *page.Page {
	title := "apefit check"
	if plots.Theta != nil || slices.ContainsFunc(r.Parameters, func(p Parameter) bool { return p.Final != nil }) {
		title = "apefit fit"
	}
	p := newPage(title, r.Version, r.Inputs, r.Warnings)
	p.Tone, p.Headline = r.headline()
	p.Detail = r.detail()
	if r.Rows.Read > 0 { // a result of an earlier version has no counts
		p.Detail += " " + r.Rows.String() + "."
	}
	plots.mark(&p.Axis, r)
	// The order is that of a reader's questions: what came out, what is missing, how well it fits, and how it was found.
	p.Sections = slices.Concat([]page.Section{
		{Title: "Parameters", Table: quantityTable(quantities(r.Parameters)), Note: objectiveNotes[r.Objective]},
		{Title: "Derived quantities", Table: quantityTable(r.Derived)},
		{Title: "Delays, lags and fitted constants", Table: r.autoTable()},
	}, r.missingSections(), []page.Section{
		plots.fitSection(p, r),
		plots.residualSection(r),
	}, plots.frequencySections(r), []page.Section{
		plots.thetaSection(p, r),
		plots.excitationSection(p),
		plots.estimatorSection(p, r),
		plots.signalSection(p),
		{Title: "Correlations", Table: r.correlationTable(),
			Note: "Two estimates with a correlation near ±1 are hard to tell apart: an error in one is made up by the other."},
	}, sourceSections(r.Spec, r.Inputs))
	return p
}

// headline is green only if nothing gives a reason for doubt.
func (r *Result) headline() (page.Tone, string) {
	identified := 0
	for _, parameter := range r.Parameters {
		if parameter.Identified {
			identified++
		}
	}
	share := fmt.Sprintf("%d of %s identified", identified, page.Count(len(r.Parameters), "parameter"))
	switch {
	case r.Verdict != Sufficient:
		return page.Bad, "Insufficient excitation: " + share
	case identified < len(r.Parameters):
		return page.Caution, "Sufficient excitation, but only " + share
	case len(r.Warnings) > 0:
		return page.Caution, "Sufficient excitation, but with " + page.Count(len(r.Warnings), "warning") + " to read first"
	}
	return page.Good, "Sufficient excitation: " + share + ", no warnings"
}

func (r *Result) detail() string {
	samples := page.Count(r.Samples, "sample")
	if r.Windows == 0 && r.Verdict == Sufficient {
		return "The " + samples + " tell all parameters apart when taken together, though no one stretch of a log does."
	} else if r.Windows == 0 {
		return "No stretch of the " + samples + " moved the system enough to tell all parameters apart."
	}
	detail := samples + " gave " + page.Count(r.Windows, "window") + " in which the system moved enough to tell all parameters apart."
	switch r.Excitation.Kind {
	case "persistent":
		detail += " The excitation is persistent."
	case "finite":
		detail += " The excitation is finite: only a part of the data is informative."
	}
	return detail
}

var objectiveNotes = map[string]string{
	"equation": "Fitted by equation error: the estimates bring the two sides of each equation closest together.",
	"output":   "Fitted by output error: the estimates bring the simulated signals closest to the logged ones.",
}

// autoTable shows the values left on auto with their intervals, and then the delays and lags that the spec gives.
func (r *Result) autoTable() *page.Table {
	all := slices.Clone(r.Autos)
	add := func(name string, value float64) {
		if !slices.ContainsFunc(all, func(q Quantity) bool { return q.Name == name }) {
			all = append(all, Quantity{Name: name, Estimate: &value, Identified: true})
		}
	}
	for _, name := range slices.Sorted(maps.Keys(r.Constants)) { // a result of an earlier version has only these
		add(name, r.Constants[name])
	}
	fitted := len(all)
	for _, name := range slices.Sorted(maps.Keys(r.Signals)) {
		if delay := r.Signals[name].Delay; delay != 0 {
			add(name+".delay", delay)
		}
		if lag := r.Signals[name].Lag; lag != 0 {
			add(name+".lag", lag)
		}
	}
	for i, q := range all {
		if strings.HasSuffix(q.Name, ".delay") || strings.HasSuffix(q.Name, ".lag") {
			all[i].Unit = "s"
		}
	}
	table := quantityTable(all)
	for i := fitted; i < len(all); i++ {
		table.Rows[i] = append(table.Rows[i][:2], figure("from the spec"), page.Cell{})
	}
	return table
}

func (r *Result) equationTable() *page.Table {
	if !slices.ContainsFunc(r.Equations, func(e Equation) bool { return e.R2 != nil || e.RMS != nil }) {
		return nil
	}
	table := &page.Table{Head: []page.Cell{{Text: "Equation"}, figure("R²"), figure("RMS residual")}}
	for _, e := range r.Equations {
		r2 := figure(page.Number(orNaN(e.R2), 4))
		if e.R2Used != nil {
			r2.Note = page.Number(*e.R2Used, 4) + " without the outliers"
		}
		table.Rows = append(table.Rows, []page.Cell{formula(e.Text), r2, figure(page.Number(orNaN(e.RMS), 3))})
	}
	return table
}

// correlationTable is the lower triangle, over the parameters that have correlations.
func (r *Result) correlationTable() *page.Table {
	var known []int
	for i := range r.Parameters {
		if numeric.Finite(orNaN(at(at(r.Correlation, i), i))) {
			known = append(known, i)
		}
	}
	if len(known) < 2 {
		return nil
	}
	table := &page.Table{Matrix: true, Head: []page.Cell{{}}}
	for row, i := range known[1:] {
		table.Head = append(table.Head, figure(r.Parameters[known[row]].Name))
		cells := []page.Cell{{Text: r.Parameters[i].Name, Style: page.Name}}
		for _, j := range known[:row+1] {
			cells = append(cells, correlationCell(orNaN(at(r.Correlation[i], j))))
		}
		table.Rows = append(table.Rows, cells)
	}
	return table
}

func correlationCell(correlation float64) page.Cell {
	if !numeric.Finite(correlation) {
		return figure(page.Missing)
	}
	cell := figure(strings.Replace(fmt.Sprintf("%.2f", correlation), "-", "−", 1))
	if size := math.Abs(correlation); size >= 0.98 {
		cell.Tone = page.Bad
	} else if size >= 0.9 {
		cell.Tone = page.Caution
	}
	return cell
}
