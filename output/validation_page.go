package output

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"apefit/internal/numeric"
	"apefit/internal/page"
)

// The fits, in percent, from which a model counts as good and as fair.
const goodFit, fairFit = 90, 70

func (v *Validation) page() *page.Page {
	p := newPage("apefit validate", v.Version, v.Inputs, v.Warnings)
	p.Tone, p.Headline = v.headline()
	p.Detail = "A fit of 100% is perfect, and 0% is no better than the signal's mean."
	restarted := "restarted every " + strconv.FormatFloat(v.Horizon, 'g', 4, 64) + " s"
	scores := &page.Table{Head: []page.Cell{{Text: "Equation"}, figure("Fit"), figure("Fit, " + restarted)}}
	var charts []page.Chart
	for _, score := range v.Equations {
		scores.Rows = append(scores.Rows, score.row())
		modelled := "simulated"
		if score.Method == "prediction" {
			modelled = "predicted"
		}
		charts = append(charts, page.Chart{Title: shortTitle(score.Output), Anchored: true, Lines: []page.Line{
			line(p, "measured", score.Measured), line(p, modelled, score.Free), line(p, restarted, score.Restarted)}})
	}
	p.Sections = append([]page.Section{
		{Title: "Scores", Table: scores,
			Note: "An unstable or drifting system leaves any free simulation behind; judge it by the restarted one."},
		{Title: "Measured against the model", Note: "Click a name to hide its line.", Charts: charts},
		{Title: "Parameters", Note: "From the fit that is being tested.", Table: quantityTable(quantities(v.Parameters))},
	}, sourceSections(v.Spec, v.Inputs)...)
	return p
}

// headline goes by the worst equation.
func (v *Validation) headline() (page.Tone, string) {
	worst, unscored := math.Inf(1), 0
	for _, score := range v.Equations {
		if score.Diverged {
			return page.Bad, "The free simulation of " + shortTitle(score.Output) + " diverges"
		}
		if fit := orNaN(score.FitPercent); numeric.Finite(fit) {
			worst = min(worst, fit)
		} else {
			unscored++
		}
	}
	if unscored == len(v.Equations) {
		return page.Bad, "The model could not be scored on this log"
	}
	tone := fitTone(worst)
	how := map[page.Tone]string{page.Good: "well", page.Caution: "roughly", page.Bad: "poorly"}[tone]
	headline := "The model reproduces this log " + how + ": a fit of " + percent(worst)
	if len(v.Equations)-unscored > 1 {
		headline += " at worst"
	}
	switch {
	case unscored > 0:
		headline += ", but " + page.Count(unscored, "equation") + " could not be scored"
	case len(v.Warnings) > 0:
		headline += ", with " + page.Count(len(v.Warnings), "warning")
	default:
		return tone, headline
	}
	if tone == page.Good {
		tone = page.Caution
	}
	return tone, headline
}

func (s Score) row() []page.Cell {
	equation := formula(s.Text)
	if s.Method != "none" {
		equation.Note = shortTitle(s.Output) + ", by " + s.Method + ". "
	}
	equation.Note += page.Clip(s.Note, messageBytes)
	free := fitCell(s.FitPercent, s.RMS)
	if s.Diverged {
		free = page.Cell{Text: "diverged", Style: page.KeyFigure, Tone: page.Bad}
	}
	return []page.Cell{equation, free, fitCell(s.HorizonFitPercent, s.HorizonRMS)}
}

func fitCell(fit, rms *float64) page.Cell {
	cell := page.Cell{Text: page.Missing, Style: page.KeyFigure}
	if numeric.Finite(orNaN(fit)) {
		cell.Text, cell.Tone = percent(*fit), fitTone(*fit)
	}
	if numeric.Finite(orNaN(rms)) {
		cell.Note = "RMS " + page.Number(*rms, 3)
	}
	return cell
}

func fitTone(fit float64) page.Tone {
	switch {
	case fit >= goodFit:
		return page.Good
	case fit >= fairFit:
		return page.Caution
	}
	return page.Bad
}

func percent(fit float64) string {
	if fit <= -1000 {
		return page.Number(fit, 2) + "%"
	}
	return strings.Replace(fmt.Sprintf("%.1f%%", fit), "-", "−", 1)
}
