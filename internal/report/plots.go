package report

import (
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/kernel"
	"apefit/internal/online"
	"apefit/output"
)

const (
	maxSignals = 24
	maxMarks   = 2000
)

// plotter gathers the report's series. addBatch and addEstimates may run concurrently.
type plotter struct {
	data  *dataset.Dataset
	found *estimate.Estimate
	timeline
	output.Plots
	signals              []int // positions among a program's inputs
	batchAxis, thetaAxis []float64
	terms                []kernel.Term
	modelled             []float64
}

func newPlotter(data *dataset.Dataset, found *estimate.Estimate, replayed bool) *plotter {
	p := &plotter{data: data, found: found, timeline: newTimeline(data)}
	p.Offsets, p.Starts, p.Excitation = p.offsets, p.starts, p.series("excitation")
	var shown []string
	for i, in := range data.Logs[0].Inputs {
		if !in.WhereOnly && !slices.Contains(shown, in.Column) && len(shown) < maxSignals {
			shown, p.signals, p.Signals = append(shown, in.Column), append(p.signals, i), append(p.Signals, p.series(in.Column))
		}
	}
	n := len(found.Equations)
	p.Measured, p.Modelled, p.Residual = make([]*output.Series, n), make([]*output.Series, n), make([]*output.Series, n)
	for i, e := range found.Equations {
		if len(e.Terms) > 0 {
			p.Measured[i], p.Modelled[i], p.Residual[i] = p.series(e.Known.String()), p.series("modelled"), p.series("residual")
		}
	}
	if replayed {
		p.GammaNorm, p.Forgetting, p.Weight = p.series("‖Γ‖"), p.series("l"), p.series("ℓ")
		for _, name := range names(data) {
			p.Theta = append(p.Theta, p.series(name))
		}
	}
	return p
}

func (p *plotter) addBatch(b dataset.Batch, filtered [][][]float64, progress []float64) {
	p.batchAxis = p.place(p.batchAxis, b.Time, b.Log.Index, b.Log.Origin)
	for i, input := range p.signals {
		if input < len(b.Inputs) && b.Inputs[input] != nil {
			p.Signals[i].Add(p.batchAxis, b.Inputs[input])
		}
	}
	p.Excitation.Add(p.batchAxis, progress)
	for i, e := range p.found.Equations {
		if len(e.Terms) == 0 {
			continue
		}
		p.modelled = kernel.Resize(p.modelled, len(b.Time))
		if rows := b.Equations[i]; rows.Baseline != nil {
			kernel.AddScaled(p.modelled, rows.Baseline, 1, rows.Columns[len(e.Terms)])
			p.Measured[i].Add(p.batchAxis, p.modelled)
			p.Modelled[i].Add(p.batchAxis, rows.Baseline)
			p.Residual[i].Add(p.batchAxis, rows.Columns[len(e.Terms)])
			continue
		}
		p.terms = p.terms[:0]
		for j, term := range e.Terms {
			p.terms = append(p.terms, kernel.Times(p.found.Theta[term.Parameter], filtered[i][j]))
		}
		kernel.Mix(p.modelled, p.terms...)
		measured := filtered[i][len(e.Terms)]
		p.Measured[i].Add(p.batchAxis, measured)
		p.Modelled[i].Add(p.batchAxis, p.modelled)
		kernel.Mix(p.modelled, kernel.Times(-1, p.modelled), kernel.Times(1, measured))
		p.Residual[i].Add(p.batchAxis, p.modelled)
	}
}

func (p *plotter) addEstimates(rows *online.Trajectory) {
	p.thetaAxis = p.place(p.thetaAxis, rows.Time, rows.Log, 0)
	for i, theta := range rows.Theta {
		p.Theta[i].Add(p.thetaAxis, theta)
	}
	p.GammaNorm.Add(p.thetaAxis, rows.GammaNorm)
	p.Forgetting.Add(p.thetaAxis, rows.Forgetting)
	p.Weight.Add(p.thetaAxis, rows.Weight)
}

func (p *plotter) finish(replay *online.Result) *output.Plots {
	p.Windows, p.Resting = spans(replay.Shaded), spans(p.data.Locate(p.found.Resting()))
	for _, l := range p.data.Logs {
		for _, hole := range l.Holes {
			p.Gaps = append(p.Gaps, output.Span(l.Span(hole.Start, hole.End)))
		}
		for _, c := range l.Columns {
			for _, t := range l.SpikesInUse(c) {
				p.Spikes = append(p.Spikes, output.Span(l.Span(t, t)))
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
