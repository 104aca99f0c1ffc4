package batch

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"apefit/internal/page"
)

func addDot(line *page.Line, x float64, e estimate) {
	line.X, line.Y = append(line.X, x), append(line.Y, *e.Value)
	line.Low, line.High = append(line.Low, orNaN(e.Low)), append(line.High, orNaN(e.High))
}

func (s Spread) level() *page.Level {
	return &page.Level{Name: "median ± spread", Value: s.Median, Low: s.Median - s.Spread, High: s.Median + s.Spread}
}

// charts draws each quantity in order of the logs' names.
func (x index) charts() []page.Chart {
	var charts []page.Chart
	for _, i := range x.shown {
		spread, standing := x.Fleet[i], map[string]bool{}
		for _, standout := range spread.Standouts {
			standing[standout.Log] = true
		}
		usual, unusual := page.Line{Name: spread.Name}, page.Line{Name: spread.Name + ", standing out"}
		for position, r := range x.rows {
			line := &usual
			if standing[r.Log] {
				line = &unusual
			}
			if e := r.estimate(i); e.Value != nil {
				addDot(line, float64(position), e)
			}
		}
		charts = append(charts, page.Chart{Title: spread.Name, Lines: []page.Line{usual, unusual}, Anchored: true, Level: spread.level()})
	}
	return charts
}

// dateSection draws each quantity against the date, with a colour for each of the vehicles that flew most.
func (x index) dateSection() page.Section {
	const colours = 5
	groups := largestFirst(x.dated())
	all := slices.Concat(groups...)
	if len(all) < 2 {
		return page.Section{}
	}
	var names []string
	for _, group := range groups {
		names = append(names, group[0].craft())
	}
	if len(groups) > colours {
		others := slices.Concat(groups[colours-1:]...)
		slices.SortStableFunc(others, func(a, b row) int { return cmp.Compare(a.Started, b.Started) })
		groups, names[colours-1] = append(groups[:colours-1], others), "other vehicles"
	}
	section := page.Section{Title: "Against the date", Axis: dateAxis(all),
		Note: fmt.Sprintf("The %s with a date, in UTC, coloured by vehicle.", page.Count(len(all), "log"))}
	for _, i := range x.shown {
		chart := page.Chart{Title: x.Fleet[i].Name, Level: x.Fleet[i].level()}
		for g, group := range groups {
			line := page.Line{Name: names[g], Colour: g + 1}
			for _, r := range group {
				if e := r.estimate(i); e.Value != nil {
					seconds, _ := r.seconds()
					addDot(&line, seconds, e)
					line.Labels = append(line.Labels, r.Log)
				}
			}
			chart.Lines = append(chart.Lines, line)
		}
		section.Charts = append(section.Charts, chart)
	}
	return section
}

// dateAxis leaves a margin, so that no dot lies on an edge.
func dateAxis(rows []row) *page.Axis {
	from, to := math.Inf(1), math.Inf(-1)
	for _, r := range rows {
		seconds, _ := r.seconds()
		from, to = min(from, seconds), max(to, seconds)
	}
	margin := max(0.03*(to-from), 60)
	return &page.Axis{Dates: true, From: from - margin, To: to + margin}
}
