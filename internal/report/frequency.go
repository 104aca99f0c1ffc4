package report

import (
	"cmp"
	"math"
	"math/cmplx"

	"apefit/internal/diagnose"
	"apefit/internal/numeric"
	"apefit/internal/response"
	"apefit/output"
)

// AddResponses takes the frequency responses and the linear model, before Finish. Without it the files have neither.
func (f *Fit) AddResponses(r *response.Result) error {
	f.frequency, f.linear = diagnose.Frequency(r), linear(r)
	if f.folder == nil {
		return nil
	}
	var curves []output.Response
	for i, pair := range r.Pairs {
		c := output.Response{Coverage: f.frequency.Responses[i], Hz: r.Hz, Coherence: pair.Coherence}
		c.Gain, c.Phase = polar(pair.Values, len(r.Hz))
		c.ModelGain, c.ModelPhase = polar(pair.Modelled, len(r.Hz))
		curves = append(curves, c)
	}
	if f.plots != nil {
		f.plots.Responses = withSteps(curves, r, f.data.Duration())
	}
	return f.folder.WriteFrequency(curves)
}

// polar returns so many gains and phases, which are NaN if the values are nil. A gain of 0 has no phase.
func polar(values []complex128, n int) (gains, degrees []float64) {
	for k := range n {
		gain, phase := math.NaN(), math.NaN()
		if values != nil {
			gain = cmplx.Abs(values[k])
		}
		if gain > 0 {
			phase = cmplx.Phase(values[k]) * 180 / math.Pi
		}
		gains, degrees = append(gains, gain), append(degrees, phase)
	}
	return gains, degrees
}

// withSteps adds the step responses, for no longer than the logs, which say nothing of what comes later.
func withSteps(curves []output.Response, r *response.Result, duration float64) []output.Response {
	const points = 400
	if r.Linear == nil || len(r.Linear.A) == 0 {
		return curves
	}
	if curves == nil { // the logs are too short for a spectrum
		for pair := range len(r.Inputs) * len(r.Outputs) {
			curves = append(curves, output.Response{Coverage: output.Coverage{Input: r.Inputs[pair/len(r.Outputs)].Name, Output: r.Outputs[pair%len(r.Outputs)].Name}})
		}
	}
	h, times := min(cmp.Or(r.Linear.Settling(), 1), duration)/points, make([]float64, points+1)
	for k := range times {
		times[k] = float64(k) * h
	}
	for input := range r.Inputs {
		for o, step := range r.Linear.Step(input, h, len(times)) {
			c := &curves[input*len(r.Outputs)+o]
			c.StepTime, c.Step = times, step
		}
	}
	return curves
}

func linear(r *response.Result) *output.Linear {
	t := r.Linear
	if t == nil {
		return &output.Linear{Reason: r.Obstacle.Error()}
	}
	l := &output.Linear{Exact: t.Exact, Note: diagnose.Linear(r), States: t.States, A: t.A, B: t.B, C: t.C, D: t.D, OperatingPoint: map[string]float64{}}
	for i, name := range t.States {
		l.OperatingPoint[name] = t.Point[i]
	}
	for _, s := range r.Outputs {
		l.Outputs = append(l.Outputs, s.Name)
	}
	for _, port := range t.Ports {
		s := r.Inputs[port.Input]
		l.Inputs, l.Delays, l.OperatingPoint[s.Name] = append(l.Inputs, s.Name), append(l.Delays, port.Delay), s.Mean
	}
	for _, p := range t.Poles() {
		l.Poles = append(l.Poles, output.Pole{Real: real(p), Imag: imag(p), Hz: cmplx.Abs(p) / (2 * math.Pi), Damping: numeric.OrNil(-real(p) / cmplx.Abs(p))})
	}
	return l
}
