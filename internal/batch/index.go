package batch

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"

	"apefit/internal/page"
	"apefit/output"
)

// page lays out index.html.
func (s summary) page(outcome *Outcome) *page.Page {
	p := &page.Page{Title: "apefit batch", Subject: page.Count(outcome.Logs, "log"), Footer: "Made by apefit " + s.Version + "."}
	s.rows = inCountingOrder(s.rows)
	p.Tone, p.Headline, p.Detail = headline(outcome)
	for _, warning := range outcome.Warnings {
		p.Notices = append(p.Notices, page.Notice{Label: strings.ReplaceAll(warning.Code, "_", " "), Text: warning.Message})
	}
	p.Axis.Labels = make([]string, len(s.rows))
	for i, r := range s.rows {
		p.Axis.Labels[i] = r.Log
		if i == 0 || r.group() != s.rows[i-1].group() {
			p.Axis.Parts = append(p.Axis.Parts, page.Part{Name: r.group(), Start: float64(i) - 0.5})
		}
	}
	p.Sections = []page.Section{
		{Title: "The fleet", Table: fleetTable(outcome.Fleet),
			Note: "Over the logs that identify each parameter. The spread is a standard deviation that outliers do not sway."},
		{Title: "Logs that stand out", Listing: standoutListing(outcome.Fleet),
			Note: "The distance from the median is in units of the fleet's spread and the log's own error together."},
		{Title: "Across the logs", Charts: s.charts(outcome.Fleet),
			Note: "Each log's estimate with its 95% interval, in order of name. An arrowhead marks one that is off the scale."},
		{Title: "By folder", Listing: s.groupListing(), Note: "The median estimates in each top folder of the archive."},
		{Title: "All logs", Listing: s.listing(), Note: "Click a heading to sort by it."},
		{Title: "Spec", Code: s.Spec},
	}
	return p
}

var digitRun = regexp.MustCompile(`[0-9]+`)

// inCountingOrder puts flight2 before flight10, so that a drift shows as a slope.
func inCountingOrder(rows []row) []row {
	keys := make(map[string]string, len(rows))
	for _, r := range rows {
		keys[r.Log] = digitRun.ReplaceAllStringFunc(r.Log, func(digits string) string { return fmt.Sprintf("%020s", digits) })
	}
	return slices.SortedStableFunc(slices.Values(rows), func(a, b row) int { return cmp.Compare(keys[a.Log], keys[b.Log]) })
}

func headline(o *Outcome) (tone page.Tone, headline, detail string) {
	headline = fmt.Sprintf("Sufficient excitation in %s of %s", page.Whole(o.Sufficient), page.Count(o.Logs, "log"))
	standing := map[string]bool{}
	for _, spread := range o.Fleet {
		for _, standout := range spread.Standouts {
			standing[standout.Log] = true
		}
	}
	detail = fmt.Sprintf("Too little excitation: %s. Failed: %s.", page.Whole(o.OK-o.Sufficient), page.Whole(o.Failed))
	if o.Fleet != nil {
		detail += " Standing out: " + page.Whole(len(standing)) + "."
	}
	switch {
	case len(o.MissingShards) > 0:
		return page.Bad, "Incomplete: " + page.Count(len(o.MissingShards), "shard") + " missing", headline + " so far. " + detail
	case o.Sufficient == 0:
		return page.Bad, headline, detail
	case o.Sufficient < o.Logs || len(standing) > 0 || len(o.Warnings) > 0:
		return page.Caution, headline, detail
	}
	return page.Good, headline, detail
}

func fleetTable(fleet []Spread) *page.Table {
	if len(fleet) == 0 {
		return nil
	}
	figure := func(text string) page.Cell { return page.Cell{Text: text, Style: page.Figure} }
	table := &page.Table{Head: []page.Cell{{Text: "Name"}, figure("Median"), figure("Spread"), figure("Logs"), figure("Standing out")}}
	for _, s := range fleet {
		standing := figure(page.Whole(len(s.Standouts)))
		if len(s.Standouts) > 0 {
			standing.Tone = page.Caution
		}
		table.Rows = append(table.Rows, []page.Cell{
			{Text: s.Name, Style: page.Name}, {Text: page.Measured(s.Median, s.Spread), Style: page.KeyFigure},
			figure(page.Number(s.Spread, 2)), figure(page.Whole(s.Logs)), standing})
	}
	return table
}

// standoutListing puts the furthest first.
func standoutListing(fleet []Spread) *page.Listing {
	type finding struct {
		Standout
		of *Spread
	}
	var findings []finding
	for i := range fleet {
		for _, standout := range fleet[i].Standouts {
			findings = append(findings, finding{standout, &fleet[i]})
		}
	}
	if findings == nil {
		return nil
	}
	slices.SortStableFunc(findings, func(a, b finding) int { return cmp.Compare(math.Abs(b.Distance), math.Abs(a.Distance)) })
	listing := &page.Listing{Head: []string{"Log", "Parameter", "Estimate", "Median", "Distance"}}
	for _, f := range findings {
		distance := math.Round(10*f.Distance) / 10
		listing.Rows = append(listing.Rows, page.Entry{Link: f.link,
			Cells: []any{f.Log, f.of.Name, f.Estimate, cell(&f.of.Median), cell(&distance)}})
	}
	return listing
}

func (s summary) charts(fleet []Spread) []page.Chart {
	var charts []page.Chart
	for i, spread := range fleet {
		standing := map[string]bool{}
		for _, standout := range spread.Standouts {
			standing[standout.Log] = true
		}
		usual, unusual := page.Line{Name: spread.Name}, page.Line{Name: spread.Name + ", standing out"}
		for position, r := range s.rows {
			line, e := &usual, r.estimate(i)
			if standing[r.Log] {
				line = &unusual
			}
			if e.Value != nil {
				line.X, line.Y = append(line.X, float64(position)), append(line.Y, *e.Value)
				line.Low, line.High = append(line.Low, orNaN(e.Low)), append(line.High, orNaN(e.High))
			}
		}
		charts = append(charts, page.Chart{Title: spread.Name, Lines: []page.Line{usual, unusual}, Anchored: true, Level: &page.Level{
			Name: "median ± spread", Value: spread.Median, Low: spread.Median - spread.Spread, High: spread.Median + spread.Spread}})
	}
	return charts
}

func (s summary) groupListing() *page.Listing {
	groups := map[string][]row{}
	for _, r := range s.rows {
		groups[r.group()] = append(groups[r.group()], r)
	}
	if len(groups) < 2 || s.CheckOnly {
		return nil
	}
	listing := &page.Listing{Head: append([]string{"Folder", "Logs"}, s.Parameters...)}
	for _, name := range slices.Sorted(maps.Keys(groups)) {
		cells := []any{name, len(groups[name])}
		for i := range s.Parameters {
			middle := median(estimatesOf(groups[name], i))
			cells = append(cells, cell(&middle))
		}
		listing.Rows = append(listing.Rows, page.Entry{Cells: cells})
	}
	return listing
}

func (s summary) listing() *page.Listing {
	parameters := s.Parameters
	if s.CheckOnly {
		parameters = nil
	}
	listing := &page.Listing{Head: slices.Concat([]string{"Log", "Verdict", "Samples", "Windows"}, parameters, []string{"Warnings or error"})}
	for _, r := range s.rows {
		entry := page.Entry{Link: r.Link, Cells: []any{r.Log, r.Verdict, r.Samples, r.Windows}}
		remark := strings.Join(r.Warnings, " ")
		if r.failed() {
			entry.Tone, entry.Cells, remark = page.Bad, []any{r.Log, "failed", nil, nil}, r.Error
		} else if r.Verdict != output.Sufficient {
			entry.Tone = page.Caution
		}
		for i := range parameters {
			entry.Cells = append(entry.Cells, cell(r.estimate(i).Value))
		}
		entry.Cells = append(entry.Cells, remark)
		listing.Rows = append(listing.Rows, entry)
	}
	return listing
}
