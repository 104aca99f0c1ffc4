package batch

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"apefit/internal/page"
	"apefit/internal/table"
	"apefit/output"
)

// index is index.html in the making.
type index struct {
	summary
	*Outcome
	// links leads from a log's name to its report, or else to its card.
	links map[string]string
	// shown is the order of the quantities: first the derived ones, for whose sake a spec is commonly written.
	shown []int
}

// page lays out index.html.
func (s summary) page(outcome *Outcome) *page.Page {
	p := &page.Page{Title: "apefit batch", Subject: page.Count(outcome.Logs, "log"), Footer: "Made by apefit " + s.Version + "."}
	s.rows = inCountingOrder(s.rows)
	p.Tone, p.Headline, p.Detail = headline(outcome)
	for _, warning := range outcome.Warnings {
		p.Notices = append(p.Notices, page.Notice{Label: strings.ReplaceAll(warning.Code, "_", " "), Text: warning.Message})
	}
	x := index{summary: s, Outcome: outcome, links: map[string]string{}}
	for _, kind := range []string{"derived", "parameter", "auto"} {
		for i, spread := range outcome.Fleet {
			if spread.Kind == kind {
				x.shown = append(x.shown, i)
			}
		}
	}
	p.Axis.Labels = make([]string, len(s.rows))
	for i, r := range s.rows {
		p.Axis.Labels[i], x.links[r.Log] = r.Log, r.Link
		if !s.Reports || r.failed() {
			x.links[r.Log] = p.AddCard(x.card(r))
		}
		if i == 0 || r.group() != s.rows[i-1].group() {
			p.Axis.Parts = append(p.Axis.Parts, page.Part{Name: r.group(), Start: float64(i) - 0.5})
		}
	}
	p.Sections = []page.Section{
		{Title: "The fleet", Table: x.fleetTable(),
			Note: "Over the logs that identify each quantity. The spread is a standard deviation that outliers do not sway."},
		{Title: "What is missing", Table: x.adviceTable(), Note: "Each log's best suggestion, the commonest first. " +
			"The amended spec is `suggested.yaml` in the log's folder."},
		{Title: "Why logs failed", Table: x.causeTable()},
		{Title: "Logs that stand out", Listing: x.standoutListing(),
			Note: "The distance from the median is in units of the fleet's spread and the log's own error together."},
		{Title: "Trends", Listing: x.trendListing(), Note: "Steady changes with the date, within one vehicle, that chance does not explain."},
		x.dateSection(),
		{Title: "Across the logs", Charts: x.charts(),
			Note: "Each log's estimate with its 95% interval, in order of name. An arrowhead marks one that is off the scale."},
		{Title: "By vehicle", Listing: x.groupListing("Vehicle", func(r row) string { return cmp.Or(r.Vehicle, unknownVehicle) }),
			Note: "The median estimates of each autopilot, by its board and serial number."},
		{Title: "By folder", Listing: x.groupListing("Folder", row.group), Note: "The median estimates in each top folder of the archive."},
		{Title: "All logs", Listing: x.listing(), Note: "Click a heading to sort by it, or a log to read its result."},
		{Title: "Spec", Code: s.Spec},
	}
	return p
}

const unknownVehicle = "not stated"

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
	if slices.ContainsFunc(o.Fleet, func(s Spread) bool { return s.Judged }) {
		detail += " Standing out: " + page.Whole(len(standing)) + "."
	} else if o.Fleet != nil {
		detail += fmt.Sprintf(" Too few logs to judge outliers: that takes %d with an estimate.", fewestToJudge)
	}
	if len(o.Trends) > 0 {
		detail += " Trends: " + page.Whole(len(o.Trends)) + "."
	}
	if len(o.Suggestions) > 0 {
		detail += " The model misses an effect in " + page.Count(o.advised(), "log") + "."
	}
	switch {
	case len(o.MissingShards) > 0:
		return page.Bad, "Incomplete: " + page.Count(len(o.MissingShards), "shard") + " missing", headline + " so far. " + detail
	case o.Sufficient == 0:
		return page.Bad, headline, detail
	case o.Sufficient < o.Logs || len(standing) > 0 || len(o.Warnings)+len(o.Trends)+len(o.Suggestions) > 0:
		return page.Caution, headline, detail
	}
	return page.Good, headline, detail
}

func figure(text string) page.Cell { return page.Cell{Text: text, Style: page.Figure} }

func (x index) fleetTable() *page.Table {
	if len(x.Fleet) == 0 {
		return nil
	}
	table := &page.Table{Head: []page.Cell{{Text: "Name"}, figure("Median"), figure("Spread"), figure("Logs"), figure("Standing out")}}
	for _, i := range x.shown {
		s := x.Fleet[i]
		spread, standing := figure(page.Number(s.Spread, 2)), figure(page.Whole(len(s.Standouts)))
		if s.Logs < 2 {
			spread.Text = page.Missing
		}
		if !s.Judged {
			standing.Text = "too few logs"
		} else if len(s.Standouts) > 0 {
			standing.Tone = page.Caution
		}
		table.Rows = append(table.Rows, []page.Cell{
			{Text: s.Name, Style: page.Name}, {Text: page.Measured(s.Median, s.Spread), Style: page.KeyFigure},
			spread, figure(page.Whole(s.Logs)), standing})
	}
	return table
}

func (x index) adviceTable() *page.Table {
	if len(x.Suggestions) == 0 {
		return nil
	}
	table := &page.Table{Head: []page.Cell{{Text: "Effect"}, figure("Logs"), {Text: "For example"}}}
	for _, a := range x.Suggestions {
		table.Rows = append(table.Rows, []page.Cell{{Text: strings.ReplaceAll(a.Kind, "_", " "), Style: page.Name},
			figure(page.Whole(len(a.Logs))), {Text: a.Message, Note: Some(a.Logs)}})
	}
	return table
}

func (x index) causeTable() *page.Table {
	if len(x.Causes) == 0 {
		return nil
	}
	table := &page.Table{Head: []page.Cell{figure("Logs"), {Text: "Cause, as the first of them gives it"}}}
	for _, c := range x.Causes {
		table.Rows = append(table.Rows, []page.Cell{
			{Text: page.Whole(len(c.Logs)), Style: page.KeyFigure, Tone: page.Bad}, {Text: brief(c.Error), Note: Some(c.Logs)}})
	}
	return table
}

// standoutListing puts the furthest first.
func (x index) standoutListing() *page.Listing {
	type finding struct {
		Standout
		of *Spread
	}
	var findings []finding
	for i := range x.Fleet {
		for _, standout := range x.Fleet[i].Standouts {
			findings = append(findings, finding{standout, &x.Fleet[i]})
		}
	}
	if findings == nil {
		return nil
	}
	slices.SortStableFunc(findings, func(a, b finding) int { return cmp.Compare(math.Abs(b.Distance), math.Abs(a.Distance)) })
	listing := &page.Listing{Head: []string{"Log", "Name", "Estimate", "Median", "Distance"}}
	for _, f := range findings {
		distance := math.Round(10*f.Distance) / 10
		listing.Rows = append(listing.Rows, page.Entry{Link: x.links[f.Log],
			Cells: []any{f.Log, f.of.Name, f.Estimate, cell(&f.of.Median), cell(&distance)}})
	}
	return listing
}

func (x index) trendListing() *page.Listing {
	if len(x.Trends) == 0 {
		return nil
	}
	listing := &page.Listing{Head: []string{"Vehicle", "Name", "Change in 30 days", "Median", "Logs"}}
	for _, t := range x.Trends {
		listing.Rows = append(listing.Rows, page.Entry{Cells: []any{t.Vehicle, t.Name, cell(new(30 * t.PerDay)), cell(&t.Median), t.Logs}})
	}
	return listing
}

// groupListing is nil unless the logs that gave a result fall into several groups.
func (x index) groupListing(heading string, key func(row) string) *page.Listing {
	groups := groupBy(x.rows, func(r row) (string, bool) { return key(r), !r.failed() })
	if len(groups) < 2 || x.CheckOnly {
		return nil
	}
	listing := &page.Listing{Head: append([]string{heading, "Logs"}, x.names()...)}
	for _, group := range groups {
		cells := []any{key(group[0]), len(group)}
		for _, i := range x.shown {
			cells = append(cells, cell(new(median(estimatesOf(group, i)))))
		}
		listing.Rows = append(listing.Rows, page.Entry{Cells: cells})
	}
	return listing
}

func (x index) names() []string {
	var names []string
	for _, i := range x.shown {
		names = append(names, x.Fleet[i].Name)
	}
	return names
}

// listing has the estimates next to the log's name, and no column for what no log states.
func (x index) listing() *page.Listing {
	type column struct {
		heading string
		value   func(row) any
	}
	facts := slices.DeleteFunc([]column{
		{"R²", func(r row) any { return cell(r.R2) }},
		{"Samples", func(r row) any { return r.Samples }},
		{"Windows", func(r row) any { return r.Windows }},
		{"Started", func(r row) any { return table.OrNull(r.date()) }},
		{"Vehicle", func(r row) any { return table.OrNull(r.Vehicle) }},
		{"Firmware", func(r row) any { return table.OrNull(r.Firmware) }},
	}, func(c column) bool {
		return !slices.ContainsFunc(x.rows, func(r row) bool { return c.value(r) != nil })
	})
	listing := &page.Listing{Head: slices.Concat([]string{"Log"}, x.names(), []string{"Verdict"})}
	for _, c := range facts {
		listing.Head = append(listing.Head, c.heading)
	}
	listing.Head = append(listing.Head, "Warnings or error")
	for _, r := range x.rows {
		entry := page.Entry{Link: x.links[r.Log], Cells: []any{r.Log}}
		for _, i := range x.shown {
			entry.Cells = append(entry.Cells, cell(r.estimate(i).Value))
		}
		if r.failed() {
			entry.Tone, entry.Cells = page.Bad, slices.Concat(entry.Cells, []any{"failed"}, make([]any, len(facts)), []any{page.Clip(r.Error, 80)})
		} else {
			entry.Cells = append(entry.Cells, r.Verdict)
			for _, c := range facts {
				entry.Cells = append(entry.Cells, c.value(r))
			}
			entry.Cells = append(entry.Cells, strings.Join(r.Warnings, " "))
			if r.Verdict != output.Sufficient {
				entry.Tone = page.Caution
			}
		}
		listing.Rows = append(listing.Rows, entry)
	}
	return listing
}

// card is a log's result in words, for a batch without reports.
func (x index) card(r row) page.Card {
	card := page.Card{Title: r.Log}
	add := func(name, text string) {
		if text != "" {
			card.Facts = append(card.Facts, [2]string{name, text})
		}
	}
	if r.failed() {
		add("failed", r.Error)
		return card
	}
	card.Link, card.LinkText = r.Link, "result.json"
	add("excitation", r.Verdict+", with "+page.Count(r.Windows, "window")+" in "+page.Count(r.Samples, "sample"))
	for _, i := range x.shown {
		if e := r.estimate(i); e.Value != nil {
			write := func(value *float64) string { return page.Measured(*value, orNaN(e.StdError)) }
			text := write(e.Value)
			if e.Low != nil && e.High != nil {
				text += " (95%: " + write(e.Low) + " to " + write(e.High) + ")"
			}
			add(x.Fleet[i].Name, text)
		}
	}
	if r.R2 != nil {
		add("R²", page.Number(*r.R2, 4))
	}
	card.Facts = append(card.Facts, r.Remarks...)
	if r.Remarks == nil {
		add("warnings", strings.Join(r.Warnings, " "))
	}
	add("started", r.date())
	add("vehicle", r.Vehicle)
	add("firmware", r.Firmware)
	add("charts", "Run the batch with `--reports`.")
	return card
}
