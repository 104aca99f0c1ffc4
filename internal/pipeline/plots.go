package pipeline

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/kernel"
	"apefit/output"
)

const (
	maxSignals = 24
	maxMarks   = 2000
)

// timeline lays the logs one after another on the axis of a page.
type timeline struct {
	offsets, starts []float64
	from, to        float64
}

func (r *run) timeline() timeline {
	var t timeline
	started := false
	for _, l := range r.logs {
		first, last := l.Origin+l.first, l.Origin+l.last
		if l.counts.Kept == 0 {
			first, last = 0, 0
		}
		offset := 0.0
		if started {
			offset = t.to + 0.02*(t.to-t.from) - first
		} else {
			t.from, started = first, l.counts.Kept > 0
		}
		t.offsets, t.starts, t.to = append(t.offsets, offset), append(t.starts, first), last+offset
	}
	return t
}

func (t timeline) series(name string) *output.Series { return output.NewSeries(name, t.from, t.to) }

// place puts times that are measured from origin on the axis.
func (t timeline) place(dst, times []float64, log int, origin float64) []float64 {
	dst = append(dst[:0], times...)
	if shift := origin + t.offsets[log]; shift != 0 {
		floats.AddConst(shift, dst)
	}
	return dst
}

// plotter gathers the report's series. A nil plotter gathers nothing. addBlock and addEstimates may run concurrently.
type plotter struct {
	*analysis
	timeline
	output.Plots
	signals              []int // positions among a program's inputs
	blockAxis, thetaAxis []float64
	terms                []kernel.Term
	modelled             []float64
}

func newPlotter(a *analysis) *plotter {
	p := &plotter{analysis: a, timeline: a.timeline()}
	p.Offsets, p.Starts, p.Excitation = p.offsets, p.starts, p.series("excitation")
	var names []string
	for i, in := range a.logs[0].program.Inputs() {
		if !in.WhereOnly && !slices.Contains(names, in.Column) && len(names) < maxSignals {
			names, p.signals, p.Signals = append(names, in.Column), append(p.signals, i), append(p.Signals, p.series(in.Column))
		}
	}
	n := len(a.equations)
	p.Measured, p.Modelled, p.Residual = make([]*output.Series, n), make([]*output.Series, n), make([]*output.Series, n)
	for i, e := range a.equations {
		if len(e.Terms) > 0 {
			p.Measured[i], p.Modelled[i], p.Residual[i] = p.series(e.Known.String()), p.series("modelled"), p.series("residual")
		}
	}
	if !a.options.CheckOnly {
		p.GammaNorm, p.Forgetting, p.Weight = p.series("‖Γ‖"), p.series("l"), p.series("ℓ")
		for _, name := range a.names() {
			p.Plots.Theta = append(p.Plots.Theta, p.series(name))
		}
	}
	return p
}

func (p *plotter) addBlock(b block, c *conditioner, progress []float64) {
	if p == nil {
		return
	}
	p.blockAxis = p.place(p.blockAxis, b.Time, b.log.index, b.log.Origin)
	for i, input := range p.signals {
		if input < len(b.Inputs) && b.Inputs[input] != nil {
			p.Signals[i].Add(p.blockAxis, b.Inputs[input])
		}
	}
	p.Excitation.Add(p.blockAxis, progress)
	for i, e := range p.equations {
		if len(e.Terms) == 0 {
			continue
		}
		p.modelled = kernel.Resize(p.modelled, len(b.Time))
		p.terms = p.terms[:0]
		for j, term := range e.Terms {
			p.terms = append(p.terms, kernel.Times(p.Result.Theta[term.Parameter], c.filtered[i][j]))
		}
		kernel.Mix(p.modelled, p.terms...)
		measured := c.filtered[i][len(e.Terms)]
		p.Measured[i].Add(p.blockAxis, measured)
		p.Modelled[i].Add(p.blockAxis, p.modelled)
		kernel.Mix(p.modelled, kernel.Times(-1, p.modelled), kernel.Times(1, measured))
		p.Residual[i].Add(p.blockAxis, p.modelled)
	}
}

func (p *plotter) addEstimates(rows *output.Trajectory) {
	if p == nil {
		return
	}
	p.thetaAxis = p.place(p.thetaAxis, rows.Time, rows.Log, 0)
	for i, theta := range rows.Theta {
		p.Plots.Theta[i].Add(p.thetaAxis, theta)
	}
	p.GammaNorm.Add(p.thetaAxis, rows.GammaNorm)
	p.Forgetting.Add(p.thetaAxis, rows.Forgetting)
	p.Weight.Add(p.thetaAxis, rows.Weight)
}

func (p *plotter) finish(found *findings) *output.Plots {
	p.Windows, p.Resting = found.shown.spans, found.resting
	for _, l := range p.logs {
		for _, hole := range l.holes() {
			p.Gaps = append(p.Gaps, output.Span{Log: l.index, Start: l.Origin + hole.Start, End: l.Origin + hole.End})
		}
		for _, c := range l.Columns() {
			for _, t := range l.within(c.Spikes) {
				p.Spikes = append(p.Spikes, output.Span{Log: l.index, Start: l.Origin + t, End: l.Origin + t})
			}
		}
	}
	p.Gaps, p.Spikes = spread(p.Gaps, maxMarks), spread(p.Spikes, maxMarks)
	return &p.Plots
}

// spread picks at most so many spans, evenly.
func spread(spans []output.Span, most int) []output.Span {
	if len(spans) <= most {
		return spans
	}
	picked := make([]output.Span, most)
	for i := range picked {
		picked[i] = spans[i*len(spans)/most]
	}
	return picked
}
