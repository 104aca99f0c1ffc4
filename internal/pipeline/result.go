package pipeline

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"apefit/model"
	"apefit/output"
)

// persistentShare is how much of the log the windows must cover for the excitation to count as persistent.
const persistentShare = 0.6

func (a *analysis) result(found *findings, replays []*replay) *output.Result {
	r := &output.Result{
		Format: output.Format, Version: Version, Verdict: output.Sufficient, Windows: found.windows, Inputs: a.inputs(),
		Signals: map[string]output.Timing{}, Constants: map[string]float64{}, Spec: a.spec.Resolved(a.autos),
	}
	if slices.Contains(a.Identified, false) || a.spec.Alpha > 0 && found.windows == 0 {
		r.Verdict = output.Insufficient
	}
	for _, l := range a.logs {
		r.Samples += l.counts.Kept
	}
	for i, p := range a.spec.Parameters {
		parameter := output.Parameter{Quantity: a.quantity(p.Name, p.Unit, a.Theta[i], a.unit(i))}
		if !parameter.Identified {
			parameter.Reason, parameter.Cure = a.explain(i)
		}
		if len(replays) > 0 {
			parameter.Final = number(replays[0].final[i])
		}
		r.Parameters = append(r.Parameters, parameter)
	}
	for _, d := range a.spec.Derived() {
		r.Derived = append(r.Derived, a.derived(d))
	}
	for name, timing := range a.spec.Timings(a.autos) {
		r.Signals[name] = output.Timing(timing)
	}
	for i, auto := range a.spec.Autos() {
		r.Constants[auto.Name] = a.autos[i]
	}
	for i, e := range a.equations {
		equation := output.Equation{Text: e.Text}
		if fit := a.Fits[i]; fit != nil {
			equation.R2, equation.RMS = number(fit.R2), number(math.Sqrt(fit.Variance))
		}
		r.Equations = append(r.Equations, equation)
	}
	r.Correlation, r.Excitation = a.correlation(), a.excitation(found, r.Verdict)
	r.Warnings = a.warnings(r, found)
	return r
}

// number returns nil for a value that is not finite.
func number(x float64) *float64 {
	if x-x != 0 {
		return nil
	}
	return &x
}

// gradient holds a quantity's derivatives.
type gradient struct{ theta, autos []float64 }

func (a *analysis) unit(parameter int) gradient {
	g := gradient{theta: make([]float64, len(a.Theta))}
	g.theta[parameter] = 1
	return g
}

func (a *analysis) quantity(name, unit string, value float64, g gradient) output.Quantity {
	q := output.Quantity{Name: name, Unit: unit}
	if !a.Determines(g.theta) {
		return q
	}
	stdError, halfWidth := a.Error(g.theta)
	const normalQuantile = 1.96
	fromAutos := math.Sqrt(max(a.search.covarianceOf(g, g), 0))
	stdError, halfWidth = math.Hypot(stdError, fromAutos), math.Hypot(halfWidth, normalQuantile*fromAutos)
	if number(value+halfWidth) != nil {
		q.Identified, q.Estimate, q.StdError, q.CILow, q.CIHigh = true, &value, &stdError, number(value-halfWidth), number(value+halfWidth)
	}
	return q
}

// derived carries the errors through by linearising.
func (a *analysis) derived(d model.Derived) output.Quantity {
	theta, autos := slices.Clone(a.Theta), slices.Clone(a.autos)
	slopes := func(values []float64) []float64 {
		var g []float64
		for i, x := range values {
			h := 1e-6 * math.Abs(x)
			if h == 0 {
				h = 1e-9
			}
			values[i] = x + h
			above := d.Value(theta, autos)
			values[i] = x - h
			g, values[i] = append(g, (above-d.Value(theta, autos))/(2*h)), x
		}
		return g
	}
	g, value := gradient{slopes(theta), slopes(autos)}, d.Value(theta, autos)
	var missing []string
	for _, p := range d.Parameters {
		if !a.Identified[p] {
			missing = append(missing, a.spec.Parameters[p].Name)
		}
	}
	q := a.quantity(d.Name, d.Unit, value, g)
	// The log leaves some parameters open along a line. A quantity is determined only if it is level along all of it.
	for p, x := range a.Theta {
		if !a.Identified[p] {
			theta[p] = x*(1.3+0.1*float64(p)) + 0.37
		}
	}
	switch {
	case len(missing) > 0 && (!q.Identified || !a.Determines(slopes(theta))):
		q = output.Quantity{Name: d.Name, Unit: d.Unit, Reason: "it depends on " + listed(missing) + ", which the log does not determine", Cure: "identify " + listed(missing)}
	case !q.Identified:
		q.Reason, q.Cure = "it is not a finite number at or near the estimated parameters", "check the signs in its expression and in the equations"
	}
	return q
}

func (a *analysis) correlation() [][]*float64 {
	n := len(a.Theta)
	covariance := mat.NewSymDense(n, nil)
	for i := range n {
		for j := range i + 1 {
			covariance.SetSym(i, j, a.Covariance.At(i, j)+a.search.covarianceOf(a.unit(i), a.unit(j)))
		}
	}
	rows := make([][]*float64, n)
	for i := range rows {
		rows[i] = make([]*float64, n)
		for j := range n {
			switch {
			case !a.Identified[i] || !a.Identified[j]:
			case i == j:
				rows[i][j] = number(1)
			default:
				rows[i][j] = number(min(max(covariance.At(i, j)/math.Sqrt(covariance.At(i, i)*covariance.At(j, j)), -1), 1))
			}
		}
	}
	return rows
}

func (a *analysis) excitation(found *findings, verdict string) output.Excitation {
	e := output.Excitation{Kind: "finite", Alpha: found.alpha, Spans: found.spans.spans, Outliers: found.outliers}
	if found.windows == 0 {
		if verdict == output.Insufficient {
			e.Kind = "none"
			return e
		}
		e.Spans = found.used // several logs may be sufficient together, and none alone
	}
	covered := 0.0
	for _, s := range e.Spans {
		covered += s.End - s.Start
	}
	if found.windows > 1 && covered >= persistentShare*a.duration() {
		e.Kind = "persistent"
	}
	return e
}
