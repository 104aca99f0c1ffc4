package output

import (
	"fmt"
	"math"
	"slices"

	"apefit/internal/numeric"
	"apefit/internal/page"
)

const (
	mostBodePlots = 6
	mostSteps     = 12
	mostRows      = 100
	// faint is the coherence below which a measured gain and phase are noise, and are not drawn.
	faint = 0.4
)

// frequencySections are the usable bands, a Bode plot of each response that says something, and the linear model.
func (plots *Plots) frequencySections(r *Result) (sections []page.Section) {
	if r.Frequency != nil {
		sections = append(sections, page.Section{Title: "Frequency response", Table: r.Frequency.table(), Note: r.Frequency.Note})
	}
	shown := slices.DeleteFunc(slices.Clone(plots.Responses), func(c Response) bool {
		return !slices.ContainsFunc(c.Gain, numeric.Finite) || len(c.Bands) == 0 && !slices.ContainsFunc(c.ModelPhase, numeric.Finite)
	})
	slices.SortStableFunc(shown, func(a, b Response) int { return b.rank() - a.rank() })
	if len(shown) > mostBodePlots {
		sections[0].Note += fmt.Sprintf(" %d are drawn; `%s` holds them all.", mostBodePlots, frequencyFile)
	}
	for _, c := range shown[:min(len(shown), mostBodePlots)] {
		sections = append(sections, c.bodeSection())
	}
	if r.Linear != nil {
		sections = append(sections, r.Linear.poleSection(), plots.stepSection())
	}
	return sections
}

// rank is highest for a response that is both measured and modelled.
func (c Response) rank() int {
	rank := 2 * min(len(c.Bands), 1)
	if slices.ContainsFunc(c.ModelPhase, numeric.Finite) {
		rank++
	}
	return rank
}

func (c Coverage) title() string { return shortTitle(c.Input) + " → " + shortTitle(c.Output) }

func (f *Frequency) table() *page.Table {
	if len(f.Responses) == 0 {
		return nil
	}
	table := &page.Table{Head: []page.Cell{{Text: "Input → output"}, {Text: "Where the logs measure it"}}}
	for _, c := range f.Responses[:min(len(f.Responses), mostRows)] {
		table.Rows = append(table.Rows, []page.Cell{{Text: c.title(), Style: page.Name}, {Text: page.Clip(c.Message, messageBytes)}})
	}
	return table
}

// bodeSection ends two octaves above the usable bands, where a delay would wind the phase off any scale.
func (c Response) bodeSection() page.Section {
	axis, top := &page.Axis{Hertz: true, Shades: map[page.Shade][]page.Interval{}}, math.Inf(1)
	for _, b := range c.Bands {
		axis.Shades[page.Usable], top = append(axis.Shades[page.Usable], page.Interval{From: math.Log10(b.Low), To: math.Log10(b.High)}), 4*b.High
	}
	var x, gain, phase, modelGain, modelPhase []float64
	last := 0.0 // the phase that the next one is unwrapped towards
	if len(c.ModelPhase) > 0 && c.ModelPhase[0] > 135 {
		last = -180 // a negative gain, or two integrators
	}
	for k := 0; k < len(c.Hz) && c.Hz[k] <= top; k++ {
		measured, modelled := math.NaN(), nearestTurn(c.ModelPhase[k], last)
		if numeric.Finite(modelled) {
			last = modelled
		}
		if gain = append(gain, math.NaN()); c.Coherence[k] >= faint {
			gain[k], measured = 20*math.Log10(c.Gain[k]), nearestTurn(c.Phase[k], last)
		}
		if !numeric.Finite(modelled) && numeric.Finite(measured) {
			last = measured
		}
		x, phase = append(x, math.Log10(c.Hz[k])), append(phase, measured)
		modelGain, modelPhase = append(modelGain, 20*math.Log10(c.ModelGain[k])), append(modelPhase, modelled)
	}
	axis.From, axis.To = x[0], x[len(x)-1]
	shades := []page.Shade{page.Usable}
	both := func(title string, measured, modelled []float64) page.Chart {
		return page.Chart{Title: title, Shades: shades, Lines: []page.Line{
			{Name: "measured", X: x, Y: measured, Colour: 1}, {Name: "model", X: x, Y: modelled, Colour: 2},
		}, Anchored: len(c.Bands) > 0}
	}
	section := page.Section{Title: "Response " + c.title(), Axis: axis, Charts: []page.Chart{
		both("Gain (dB)", gain, modelGain), both("Phase (degrees)", phase, modelPhase),
		{Title: "Coherence", Shades: shades, Lines: []page.Line{{Name: "coherence", X: x, Y: c.Coherence[:len(x)]}},
			Level: &page.Level{Name: "usable from 0.6", Value: 0.6, Low: 0.6, High: 0.6}},
	}}
	if slices.Max(c.ModelGain) == 0 {
		section.Note = "The model has no such response."
	}
	return section
}

// nearestTurn returns the angle, give or take whole turns, that lies nearest to another.
func nearestTurn(degrees, to float64) float64 { return to + math.Remainder(degrees-to, 360) }

func (l *Linear) poleSection() page.Section {
	section := page.Section{Title: "Poles of the linear model", Note: page.Clip(l.Note, messageBytes) + " `result.json` holds A, B, C and D under `linear`."}
	if l.Reason != "" {
		return page.Section{Title: "Linear model", Table: &page.Table{Head: []page.Cell{{Text: "Why there is none"}}, Rows: [][]page.Cell{{{Text: page.Clip(l.Reason, messageBytes)}}}}}
	} else if len(l.Poles) == 0 {
		return section
	}
	section.Table = &page.Table{Head: []page.Cell{figure("Pole (rad/s)"), figure("Frequency"), figure("Damping"), {Text: "Mode"}}}
	for _, p := range l.Poles[:min(len(l.Poles), mostRows)] {
		value, mode := page.Number(p.Real, 4), page.Cell{Text: "integrator"}
		switch {
		case p.Imag < 0:
			continue
		case p.Real > 0:
			mode = page.Cell{Text: "unstable: doubles in " + page.Number(math.Ln2/p.Real, 3) + " s", Tone: page.Caution}
		case p.Real < 0:
			mode.Text = "time constant " + page.Number(-1/p.Real, 3) + " s"
		case p.Imag > 0:
			mode.Text = "undamped"
		}
		if p.Imag > 0 {
			value, mode.Text = value+" ± "+page.Number(p.Imag, 4)+"j", mode.Text+", period "+page.Number(2*math.Pi/p.Imag, 3)+" s"
		}
		section.Table.Rows = append(section.Table.Rows, []page.Cell{
			figure(value), {Text: page.Number(p.Hz, 4), Unit: "Hz", Style: page.KeyFigure}, figure(page.Number(orNaN(p.Damping), 3)), mode})
	}
	return section
}

func (plots *Plots) stepSection() page.Section {
	section := page.Section{Title: "Step response", Note: "Of the linear model with its delays and lags, to a step of 1 at t = 0.", Axis: &page.Axis{}}
	for _, c := range plots.Responses {
		if len(section.Charts) < mostSteps && slices.ContainsFunc(c.Step, func(y float64) bool { return y != 0 }) {
			section.Axis.To = c.StepTime[len(c.StepTime)-1]
			section.Charts = append(section.Charts, page.Chart{Title: c.title(), Lines: []page.Line{{Name: c.Output, X: c.StepTime, Y: c.Step}}})
		}
	}
	return section
}
