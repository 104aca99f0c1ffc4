package design

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	simulated "apefit/internal/plant"
	"apefit/model"
	"apefit/output"
)

const (
	rate, noise = 25, 0.01
	firstOrder  = "parameters: [a, b]\nequations: der(y) = -a*y + b*u\n"
	oscillator  = "parameters: [b, c, k]\nequations: [der(y) = v, der(v) = b*u - c*v - k*y]\n"
)

// find designs from a fit that gave the values, each with the relative standard error doubt. NaN is not identified.
func find(ctx context.Context, t *testing.T, text string, values []float64, doubt float64, r Request) (*output.Design, error) {
	t.Helper()
	spec, err := model.Parse("spec.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	fitted := &output.Result{Verdict: output.Insufficient, Conditions: &output.Conditions{Rate: rate, Columns: []output.Level{
		{Name: "u"}, {Name: "w"}, {Name: "y", Noise: noise}, {Name: "v", Noise: noise},
	}}}
	for i, u := range spec.System().Unknowns {
		q := output.Quantity{Name: u.Name}
		if !math.IsNaN(values[i]) {
			q.Identified, q.Estimate, q.StdError = true, &values[i], new(doubt*math.Abs(values[i]))
		}
		fitted.Parameters = append(fitted.Parameters, output.Parameter{Quantity: q})
	}
	return Find(ctx, spec, fitted, values, r)
}

func mustFind(t *testing.T, text string, values []float64, doubt float64, r Request) *output.Design {
	t.Helper()
	d, err := find(t.Context(), t, text, values, doubt, r)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func request(limits map[string]float64) Request {
	return Request{Inputs: []string{"u"}, Limits: limits, Duration: 4}
}

// flySpring flies a design on the oscillator with x = b, c, k and the initial y and v, and on for half a second.
func flySpring(d *output.Design, x []float64) *simulated.Log {
	u := d.Signals[0].Values
	return simulated.Experiment{
		Plant: simulated.Spring(x[0], x[1], x[2], 0, 0), Initial: x[3:], Rate: rate, Duration: d.Duration + 0.5,
		Command: func(t float64) float64 {
			k := int(t * rate)
			if k+1 >= len(u) {
				return 0
			}
			return u[k] + (t*rate-float64(k))*(u[k+1]-u[k])
		},
	}.Run()
}

func TestPredictionIsTheCramerRaoBound(t *testing.T) {
	const step = 1e-6
	truth := []float64{3, 2, 20, 0, 0}
	d := mustFind(t, oscillator, truth[:3], 0.01, request(map[string]float64{"u": 1, "v": 0.8}))
	rows := len(d.Signals[0].Values)
	sensed := func(x []float64) []float64 {
		log := flySpring(d, x)
		return slices.Concat(log.Column("y")[:rows], log.Column("v")[:rows])
	}
	slopes := mat.NewDense(len(truth), 2*rows, nil)
	for i := range truth {
		x := slices.Clone(truth)
		x[i] += step
		floats.Scale(1/(step*noise), floats.SubTo(slopes.RawRowView(i), sensed(x), sensed(truth)))
	}
	var information, covariance mat.Dense
	information.Mul(slopes, slopes.T())
	if err := covariance.Inverse(&information); err != nil {
		t.Fatal(err)
	}
	for i, p := range d.Parameters {
		if want := math.Sqrt(covariance.At(i, i)); math.Abs(*p.StdError/want-1) > 0.01 {
			t.Errorf("%s: the error is %g, and by finite differences %g", p.Name, *p.StdError, want)
		}
	}
}

func TestEveryShapeKeepsTheLimitsOneStandardErrorOff(t *testing.T) {
	const doubt = 0.1
	for _, name := range shapeNames {
		r := request(map[string]float64{"u": 1, "der(u)": 8, "v": 0.5})
		r.Shape = name
		d := mustFind(t, oscillator, []float64{3, 1, 20}, doubt, r)
		u, peak := d.Signals[0].Values, 0.0
		for k := range u[1:] {
			peak = max(peak, math.Abs(u[k]), math.Abs(u[k+1]-u[k])*rate/8)
		}
		for corner := range 8 {
			x := []float64{3, 1, 20, 0, 0}
			for i := range 3 {
				x[i] *= 1 + doubt*float64(2*(corner>>i&1)-1)
			}
			peak = max(peak, floats.Norm(flySpring(d, x).Column("v"), math.Inf(1))/0.5)
		}
		if peak > 1.001 || peak < 0.9 || u[0] != 0 || u[len(u)-1] != 0 {
			t.Errorf("%s uses %.3f of its limits, and runs from %g to %g", name, peak, u[0], u[len(u)-1])
		}
	}
}

func TestANamedParameterGetsASmallerError(t *testing.T) {
	r := request(map[string]float64{"u": 1, "y": 0.2})
	all := mustFind(t, oscillator, []float64{3, 2, 20}, 0.01, r)
	r.Parameters = []string{"b"}
	one := mustFind(t, oscillator, []float64{3, 2, 20}, 0.01, r)
	if got, was := *one.Parameters[0].StdError, *all.Parameters[0].StdError; got >= was {
		t.Errorf("the error of b is %g, and %g when all count", got, was)
	}
}

func TestTheMeanCriterionGivesTheSmallerMean(t *testing.T) {
	const drag = "parameters: [a, d, b]\nequations: der(y) = -a*y - d*y*abs(y) + b*u\n"
	r := request(map[string]float64{"u": 0.5, "y": 2.5})
	volume := mustFind(t, drag, []float64{1.5, 0.8, 25}, 0.01, r)
	r.Criterion = "mean"
	mean := mustFind(t, drag, []float64{1.5, 0.8, 25}, 0.01, r)
	for _, s := range slices.Concat(volume.Shapes, mean.Shapes[1:]) {
		if got := *mean.Shapes[0].RelativeError; got >= *s.RelativeError {
			t.Errorf("the mean error is %g, and %g for a %s", got, *s.RelativeError, s.Name)
		}
	}
}

func TestAnEstimateOfDoubtfulSignYieldsToTheInitialValue(t *testing.T) {
	const spec = "parameters: {a: {initial: 1}, b: {}}\nequations: der(y) = -a*y + b*u\n"
	d := mustFind(t, spec, []float64{-3, 2}, 0.8, request(map[string]float64{"u": 1}))
	if d.Parameters[0].Value != 1 || d.Parameters[1].Value != 2 || d.Warnings[0].Code != "guessed" {
		t.Errorf("%+v, with %v", d.Parameters, d.Warnings)
	}
}

func TestRefusals(t *testing.T) {
	type limits = map[string]float64
	fine := request(limits{"u": 1})
	with := func(change func(*Request)) Request {
		r := fine
		change(&r)
		return r
	}
	for _, c := range []struct {
		want, spec string
		a          float64
		Request
	}{
		{"unstable at trim: a disturbance doubles every 0.693 s", firstOrder, -1, fine},
		{"has no input", "parameters: [a, b]\nequations: der(y) = -a*y + b\n", 1, fine},
		{"`a: {initial: 1}`", firstOrder, math.NaN(), fine},
		{"u needs a limit", firstOrder, 1, request(limits{"y": 1})},
		{"limit on y cannot be met", firstOrder, 1, request(limits{"u": 1, "y": 0})},
		{"far inside that signal's noise", firstOrder, 1, request(limits{"u": 1, "y": 1e-6})},
		{"already drifts", "parameters: [a, b]\nequations: der(y) = a + b*u\n", 1, request(limits{"u": 1, "y": 1})},
		{"--limit z", firstOrder, 1, request(limits{"u": 1, "z": 1})},
		{"which they exclude", firstOrder, 1, with(func(r *Request) { r.Limits, r.Ranges = nil, map[string][2]float64{"u": {1, 2}} })},
		{"no input of the model", firstOrder, 1, with(func(r *Request) { r.Inputs = []string{"w"} })},
		{"driven by u", firstOrder, 1, with(func(r *Request) { r.Inputs = nil })},
		{"--parameter z", firstOrder, 1, with(func(r *Request) { r.Parameters = []string{"z"} })},
		{"no shape", firstOrder, 1, with(func(r *Request) { r.Shape = "step" })},
		{"no criterion", firstOrder, 1, with(func(r *Request) { r.Criterion = "e" })},
		{"--duration", firstOrder, 1, with(func(r *Request) { r.Duration = 0.1 })},
		{"--trim z", firstOrder, 1, with(func(r *Request) { r.Trims = limits{"z": 1} })},
		{"--noise y", firstOrder, 1, with(func(r *Request) { r.Noise = limits{"y": -1} })},
	} {
		_, err := find(t.Context(), t, c.spec, []float64{c.a, 2}, 0.01, c.Request)
		if !errors.As(err, new(*Error)) || !strings.Contains(err.Error(), c.want) {
			t.Errorf("the error is %v, want %q", err, c.want)
		}
	}
}

func TestAnInputLeftAtTrimLeavesItsGainOpen(t *testing.T) {
	d := mustFind(t, "parameters: [a, b, g]\nequations: der(y) = -a*y + b*u + g*w\n", []float64{1, 2, 3}, 0.01, request(map[string]float64{"u": 1}))
	var codes []string
	for _, w := range d.Warnings {
		codes = append(codes, w.Code)
	}
	if d.Parameters[1].StdError == nil || d.Parameters[2].StdError != nil || !slices.Equal(codes, []string{"held_at_trim", "undetermined"}) {
		t.Errorf("%+v, with %v", d.Parameters, d.Warnings)
	}
}

func TestCancelling(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := find(ctx, t, firstOrder, []float64{1, 2}, 0.01, request(map[string]float64{"u": 1})); !errors.Is(err, context.Canceled) {
		t.Errorf("the error is %v", err)
	}
}
