package response

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/internal/plant"
	"apefit/model"
)

type transfer func(s complex128) complex128

// steady returns a log of many tones u, and of a linear plant's steady answer y to them, each about a trim.
func steady(h transfer, uTrim, yTrim float64) *plant.Log { return jittered(h, uTrim, yTrim, 0) }

// jittered moves each stamp by up to so many steps.
func jittered(h transfer, uTrim, yTrim, jitter float64) *plant.Log {
	const rows, tones = 3000, 60
	rng, log := rand.New(rand.NewPCG(1, 2)), &plant.Log{Names: []string{"t", "u", "y"}, Columns: make([][]float64, 3)}
	clock := rand.New(rand.NewPCG(2, 2))
	for k := range rows {
		for j, x := range []float64{(float64(k) + jitter*(2*clock.Float64()-1)) / 100, uTrim, yTrim} {
			log.Columns[j] = append(log.Columns[j], x)
		}
	}
	for i := range tones {
		s, u := complex(0, 2*math.Pi*float64(2*i+3)/30), cmplx.Rect(0.001, 7*rng.Float64())
		for k, t := range log.Columns[0] {
			now := u * cmplx.Exp(s*complex(t, 0))
			log.Columns[1][k] += real(now)
			log.Columns[2][k] += real(h(s) * now)
		}
	}
	return log
}

func find(t *testing.T, text string, log *plant.Log) *Result {
	t.Helper()
	path := filepath.Join(t.TempDir(), "log.parquet")
	if err := log.WriteParquet(path); err != nil {
		t.Fatal(err)
	}
	spec, err := model.Parse("spec.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	data, err := dataset.Load(t.Context(), spec, []string{path}, 1)
	if err != nil {
		t.Fatal(err)
	}
	defer data.Close()
	found, err := estimate.Find(t.Context(), data, estimate.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r, err := Find(t.Context(), data, found)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestModelAndMeasurementAgreeWithTheTransferFunction(t *testing.T) {
	firstOrder := func(s complex128) complex128 { return 6 / (s + 4) }
	for _, c := range []struct {
		name, spec, states string
		h                  transfer
		uTrim, yTrim       float64
	}{
		{"aliases", "signals: {rate: y, stick: u}\nparameters: [a, b]\nequations: der(rate) = b*stick - a*rate", "rate", firstOrder, 0, 0},
		{"a slope at the means", "parameters: [a]\nequations: der(y) = 3*u^2 - a*y^2", "y", firstOrder, 1, 1.5},
		{"a lag and a delay", "signals: {w: {expr: u, lag: 0.1, delay: 0.05}}\nparameters: [a, b]\nequations: der(y) = b*w - a*y", "y, the lag of w",
			func(s complex128) complex128 { return firstOrder(s) * cmplx.Exp(-0.05*s) / (0.1*s + 1) }, 0, 0},
		{"a zero", "parameters: [a, b, c]\nequations: der(y) = c*der(u) + b*u - a*y", "y less a multiple of u",
			func(s complex128) complex128 { return (0.5*s + 6) / (s + 4) }, 0, 0},
		{"a second order with a zero", "parameters: [a, b, c, k]\nequations: der(der(y)) + a*der(y) + k*y = c*der(u) + b*u", "y, der(y) less a multiple of u",
			func(s complex128) complex128 { return (5*s + 60) / (s*s + 6*s + 50) }, 0, 0},
		{"a hidden state", "states: [x]\nparameters: {a: {initial: 3}, b: {initial: 5}}\nequations: [der(x) = b*u - a*x, y = x + 0.5*u]", "x",
			func(s complex128) complex128 { return firstOrder(s) + 0.5 }, 0, 0},
		{"no state", "parameters: [b, d]\nequations: y = b*u + d", "", func(complex128) complex128 { return -2 }, 3, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			r := find(t, c.spec, steady(c.h, c.uTrim, c.yTrim))
			if r.Linear == nil || len(r.Pairs) != 1 {
				t.Fatalf("%d responses, and the obstacle %v", len(r.Pairs), r.Obstacle)
			}
			if got := strings.Join(r.Linear.States, ", "); got != c.states || r.Linear.Exact == strings.Contains(c.spec, "^") {
				t.Errorf("the states are %q, and exact is %v", got, r.Linear.Exact)
			}
			for k, hz := range r.Hz {
				want, pair := c.h(complex(0, 2*math.Pi*hz)), r.Pairs[0]
				if !(cmplx.Abs(pair.Modelled[k]/want-1) < 0.01) || hz > 0.3 && hz < 4 && !(cmplx.Abs(pair.Values[k]/want-1) < 0.05) {
					t.Fatalf("at %.3g Hz the model has %.4g and the measurement %.4g, want %.4g", hz, pair.Modelled[k], pair.Values[k], want)
				}
			}
		})
	}
}

func TestJitteredStampsGiveTheResponse(t *testing.T) {
	h := func(s complex128) complex128 { return 6 / (s + 4) }
	r := find(t, "parameters: [a, b]\nequations: der(y) = b*u - a*y", jittered(h, 0, 0, 0.45))
	for k, hz := range r.Hz {
		if got, want := r.Pairs[0].Values[k], h(complex(0, 2*math.Pi*hz)); hz > 0.3 && hz < 4 && !(cmplx.Abs(got/want-1) < 0.05) {
			t.Fatalf("at %.3g Hz the measurement is %.4g, want %.4g", hz, got, want)
		}
	}
}

func TestRowsThatAreNotFiniteEndAStretch(t *testing.T) {
	log := steady(func(complex128) complex128 { return 2 }, 1, 2)
	clear(log.Column("u")[1400:1440])
	r := find(t, "signals: {w: u^2/u}\nparameters: [b]\nequations: y = b*w", log)
	if len(r.Pairs) != 1 || len(r.Pairs[0].Bands(r.Hz)) == 0 || !(math.Abs(r.Inputs[0].Mean-1) < 1e-3) {
		t.Fatalf("the inputs are %+v, with %d responses", r.Inputs, len(r.Pairs))
	}
	for k, h := range r.Pairs[0].Values {
		if r.Hz[k] < 4 && !(cmplx.Abs(h-2) < 1e-6) {
			t.Fatalf("at %.3g Hz the response is %v", r.Hz[k], h)
		}
	}
}
