package report

import (
	"math"

	"apefit/internal/dataset"
	"apefit/internal/diagnose"
	"apefit/internal/estimate"
	"apefit/internal/numeric"
	"apefit/internal/online"
	"apefit/nbe"
	"apefit/output"
)

// persistentShare is how much of the log the windows must cover for the excitation to count as persistent.
const persistentShare = 0.6

// Fit gathers a fit or a check.
type Fit struct {
	*files
	FitOptions
	data  *dataset.Dataset
	found *estimate.Estimate
	plots *plotter // nil without a report

	frequency *output.Frequency // these two are nil without AddResponses
	linear    *output.Linear
	// Replay asks for what the files need.
	Replay online.Options
}

// FitOptions say what a Fit holds.
type FitOptions struct {
	Version    string
	Dir        string // "" for no files
	Page       bool   // write report.html
	Method     nbe.Method
	Trajectory bool // replay that estimator
}

// NewFit starts the files.
func NewFit(data *dataset.Dataset, found *estimate.Estimate, options FitOptions) (*Fit, error) {
	files, err := newFiles(data, found.Values, options.Version, options.Dir)
	if err != nil {
		return nil, err
	}
	f, run := &Fit{files: files, FitOptions: options, data: data, found: found}, online.Run{Method: options.Method}
	if f.folder != nil {
		run.Write = func(rows *online.Trajectory) error { return f.folder.WriteTrajectory((*output.Trajectory)(rows)) }
		f.Replay.Window = func(w online.Window) error {
			return f.folder.WriteWindow(output.Window{Log: w.Log, Start: w.Start, End: w.End, Alpha: w.Alpha, Condition: w.Condition, Weakest: f.Parameters[w.Weakest], Samples: w.Samples})
		}
	}
	if f.folder != nil && options.Page {
		f.plots = newPlotter(data, found, options.Trajectory)
		run.Observe, f.Replay.Filtered = f.plots.addEstimates, f.plots.addBatch
	}
	if options.Trajectory {
		f.Replay.Runs = []online.Run{run}
	}
	return f, nil
}

// AddResiduals takes the report's charts of them, before Finish.
func (f *Fit) AddResiduals(charts []output.ResidualChart) {
	if f.plots != nil {
		f.plots.Residuals = charts
	}
}

// Finish returns the result, and moves its files into place.
func (f *Fit) Finish(replay *online.Result, d *diagnose.Diagnosis) (*output.Result, error) {
	rows, err := countRows(f.data, f.found)
	if err != nil {
		return nil, err
	}
	result := f.result(replay, d)
	result.Rows, result.Recordings = rows, recordings(f.data)
	result.Conditions, err = conditions(f.data, f.found)
	if err != nil {
		return nil, err
	}
	result.Frequency, result.Linear = f.frequency, f.linear
	if f.plots != nil {
		if err := f.folder.WriteReport(result, f.plots.finish(replay)); err != nil {
			return nil, err
		}
	}
	if f.folder != nil {
		if err := f.folder.Commit(result); err != nil {
			return nil, err
		}
	}
	return result, nil
}

func (f *Fit) result(replay *online.Result, d *diagnose.Diagnosis) *output.Result {
	r := &output.Result{
		Format: output.Format, Version: f.FitOptions.Version, Verdict: d.Verdict, Samples: f.data.Kept(), Windows: replay.Count, Autos: d.Autos, Derived: d.Derived,
		Objective: f.found.Objective, TimeScale: f.found.TimeScale, Representative: map[string]float64{},
		Signals: map[string]output.Timing{}, Constants: map[string]float64{}, Correlation: f.correlation(d.Parameters),
		Excitation: f.excitation(replay, d.Verdict), Estimator: f.estimator(replay.Tuning), Warnings: d.Warnings, Changes: d.Changes, Inputs: f.Inputs, Spec: f.Spec,
	}
	r.Suggestions = d.Suggestions
	for i, q := range d.Parameters {
		r.Parameters = append(r.Parameters, output.Parameter{Quantity: q})
		if f.Trajectory {
			r.Parameters[i].Final = numeric.OrNil(replay.Finals[0][i])
		}
	}
	for name, timing := range f.data.Model.Timings(f.data.Logs[0].Vector(f.found.Values)) {
		r.Signals[name] = output.Timing(timing)
	}
	for i, u := range f.data.Unknowns {
		if u.Auto && f.found.Unsettled {
			r.Constants[u.Name] = math.NaN()
		} else if u.Auto {
			r.Constants[u.Name] = f.found.Values[i]
		}
		if f.found.Standings[i] == estimate.Structural {
			r.Representative[u.Name] = f.found.Values[i]
		}
	}
	for i, e := range f.found.Equations[:len(f.data.Spec.Equations())] {
		equation := output.Equation{Text: e.Text}
		if fit := f.found.Fits[i]; fit != nil {
			equation.R2, equation.RMS, equation.TimeScale = numeric.OrNil(fit.R2), numeric.OrNil(fit.RMS), fit.Step
			if len(fit.Outliers) > 0 {
				equation.R2Used = numeric.OrNil(fit.Explained)
			}
		}
		r.Equations = append(r.Equations, equation)
	}
	return r
}

func (f *Fit) correlation(parameters []output.Quantity) [][]*float64 {
	rows := make([][]*float64, len(parameters))
	for i := range rows {
		rows[i] = make([]*float64, len(parameters))
		for j := range rows[i] {
			switch {
			case !parameters[i].Identified || !parameters[j].Identified:
			case i == j:
				rows[i][j] = new(1.0)
			default:
				rows[i][j] = numeric.OrNil(f.found.Correlation(i, j))
			}
		}
	}
	return rows
}

func (f *Fit) excitation(replay *online.Result, verdict string) output.Excitation {
	e := output.Excitation{Kind: "finite", Alpha: replay.Alpha, Spans: spans(replay.Merged), Outliers: spans(f.data.Locate(f.found.Outliers()))}
	if replay.Count == 0 {
		if verdict == output.Insufficient {
			e.Kind = "none"
			return e
		}
		e.Spans = spans(f.data.LocateUnbroken(f.found.Used())) // several logs may be sufficient together, and none alone
	}
	covered := 0.0
	for _, s := range e.Spans {
		covered += s.End - s.Start
	}
	if replay.Count > 1 && covered >= persistentShare*f.data.Duration() {
		e.Kind = "persistent"
	}
	return e
}

func (f *Fit) estimator(t *online.Tuning) output.Estimator {
	c, given := t.Config(f.Method), f.data.Spec.Estimator
	kappa, weights, scales := t.Filter()
	e := output.Estimator{
		Method: string(f.Method), Mode: given.Mode, Kappa: kappa, K0: c.K0, L0: c.L0, Ell0: c.Ell0, GammaMax: c.GammaMax,
		MMax: c.MMax, Rate: c.Rate, Scales: named(f.Parameters, scales), Weights: weights, Gate: given.Gate, Outliers: given.Outliers,
	}
	if f.Method != nbe.NBE && f.Method != nbe.LSE {
		e.Gain = map[string][]float64{string(f.Method): c.Gain}
	}
	return e
}
