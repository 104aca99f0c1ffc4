package simulate_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"apefit/internal/simulate"
	"apefit/model"
)

func systemOf(t *testing.T, spec string) *simulate.System {
	t.Helper()
	parsed, err := model.Parse("spec.yaml", []byte(spec))
	if err != nil {
		t.Fatal(err)
	}
	s, err := simulate.New(parsed.System())
	if err != nil {
		t.Fatal(err)
	}
	return s
}

// coupled is M·ẋ = K·x for x = (p, q), with M = (2 1; 1 3) and K = (−a 4; −5 −1).
const coupled = "parameters: [a]\nequations: [2*der(p) + der(q) = 4*q - a*p, der(p) + 3*der(q) = -5*p - q]"

func transition(a, time float64) *mat.Dense {
	var rates, exponential mat.Dense
	if err := rates.Solve(mat.NewDense(2, 2, []float64{2, 1, 1, 3}), mat.NewDense(2, 2, []float64{-a, 4, -5, -1})); err != nil {
		panic(err)
	}
	rates.Scale(time, &rates)
	exponential.Exp(&rates)
	return &exponential
}

func TestStatesAndSensitivitiesFollowTheMatrixExponential(t *testing.T) {
	const a, steps, h, nudge = 3, 100, 0.01, 1e-5
	s := systemOf(t, coupled).Plan(true, []int{0}).Stepper(1)
	s.Set([]float64{a}, nil, nil)
	s.X[0] = 1
	s.Restart()
	drives := make([]float64, s.Columns())
	for range steps {
		s.Step([]float64{h}, [3][]float64{drives, drives, drives}, 1)
	}
	exact := transition(a, steps*h)
	var byA mat.Dense
	byA.Sub(transition(a+nudge, steps*h), transition(a-nudge, steps*h))
	byA.Scale(1/(2*nudge), &byA)
	want := slices.Concat(mat.Col(nil, 0, exact), mat.Col(nil, 0, exact), mat.Col(nil, 1, exact), mat.Col(nil, 0, &byA))
	for i := range want {
		if math.Abs(s.X[i]-want[i]) > 1e-7 {
			t.Fatalf("got %.8f, want %.8f", s.X, want)
		}
	}
}

func TestNatureFollowsThePoles(t *testing.T) {
	const omega, duration = 2, 100 // of the motion
	const runs = 2                 // the free and the restarted
	for equations, want := range map[string]simulate.Nature{
		"der(p) = -a*p + u":                  {Horizon: math.Pi / 4},
		"der(der(p)) = -a*p - der(p) + u":    {Horizon: math.Pi / 2},
		"der(p) = a*u":                       {Horizon: 1.895 / omega, Drifts: true},
		"der(p) = a*u - 0.05*p":              {Horizon: 1.895 / omega, Drifts: true},
		"der(p) = a*p + u":                   {Horizon: 0.25, Drifts: true, Unstable: true},
		"[der(p) = -a*p + u, der(roll) = p]": {Horizon: math.Pi / 4}, // the integrator does not act on p
	} {
		s := systemOf(t, "parameters: [a]\nequations: "+equations).Plan(false, nil).Stepper(runs)
		s.Set([]float64{4}, nil, nil)
		survey := simulate.NewSurvey([]float64{0.01})
		survey.Linearise(s, make([]float64, runs*s.Columns()))
		for k := range 100 * duration {
			y := []float64{math.Sin(omega * float64(k) / 100)}
			survey.Add([]float64{float64(k) / 100}, []simulate.Trace{{Method: simulate.Simulation, Measured: y, Restarted: y}})
		}
		if got := survey.Nature(0, duration); math.Abs(got.Horizon/want.Horizon-1) > 0.05 || got.Drifts != want.Drifts || got.Unstable != want.Unstable {
			t.Errorf("%s gives %+v, want %+v", equations, got, want)
		}
	}
}

// Each stage of the filter has the gain cos³(ω·h/2), with h its input's interval.
func TestFilteredScoreHasTheFiltersGain(t *testing.T) {
	const h, slow, fast, rows = 0.01, 1, 40, 20000
	trace, times := simulate.Trace{Method: simulate.Prediction}, []float64(nil)
	for k := range rows {
		now := float64(k) * h
		times, trace.Measured = append(times, now), append(trace.Measured, 1e6+math.Sin(slow*now))
		trace.Free = append(trace.Free, trace.Measured[k]+math.Sin(fast*now))
	}
	trace.Restarted = trace.Free
	score := simulate.NewScore(4*h, h)
	score.Begin(h)
	score.Add(times, trace)
	gain := func(omega float64) float64 { return math.Pow(math.Cos(omega*h/2)*math.Cos(omega*h), 3) }
	filtered, interval := score.Filtered()
	percent, _ := filtered.Rate(filtered.Free)
	raw, _ := score.Raw().Rate(score.Raw().Free)
	if want := 100 * (1 - gain(fast)/gain(slow)); math.Abs(percent-want) > 0.3 || math.Abs(raw) > 0.3 || interval != 4*h {
		t.Errorf("%g%% at %g s and %g%% raw, want %g%% and 0", percent, interval, raw, want)
	}
}
