package output

import (
	"fmt"
	"slices"

	"apefit/internal/page"
)

// ResidualChart is an equation's residual against a signal, or its autocorrelation by the lag in seconds if Signal is empty.
type ResidualChart struct {
	Equation int
	Signal   string
	// Suggested is the same under the first suggestion, and is empty without one.
	Written, Suggested Curve
}

// Curve is the values Y at the rising positions X, with their standard deviations if Spread is not nil.
type Curve struct{ X, Y, Spread []float64 }

func (c Curve) line(name string) page.Line {
	l := page.Line{Name: name, X: c.X, Y: c.Y}
	for k, spread := range c.Spread {
		l.Low, l.High, l.Labels = append(l.Low, c.Y[k]-spread), append(l.High, c.Y[k]+spread), append(l.Labels, name)
	}
	return l
}

func (plots *Plots) residualSection(r *Result) page.Section {
	section := page.Section{Title: "The residual against its own past and each signal",
		Note: "An autocorrelation that dies at once is sensor noise; one that lasts is a disturbance or a missing effect. " +
			"Against a signal, the dots are the residual's means and the bars its standard deviations: a bend or a step points to a term in that signal."}
	for _, c := range plots.Residuals {
		x := slices.Concat(c.Written.X, c.Suggested.X)
		if len(x) == 0 {
			continue
		}
		low, high := slices.Min(x), slices.Max(x)
		chart := page.Chart{
			Title: "Autocorrelation", Axis: &page.Axis{From: low, To: high, Quantity: "lag", Unit: "s"}, Level: &page.Level{Name: "zero"},
			Lines: []page.Line{c.Written.line("this fit"), c.Suggested.line("with the suggestion")},
		}
		if c.Signal != "" {
			margin := (high - low) / 50
			chart.Title, chart.Axis = "Against "+shortTitle(c.Signal), &page.Axis{From: low - margin, To: high + margin, Quantity: shortTitle(c.Signal)}
		}
		if len(r.Equations) > 1 {
			chart.Title += fmt.Sprintf(", equation %d", c.Equation+1)
		}
		section.Charts = append(section.Charts, chart)
	}
	return section
}
