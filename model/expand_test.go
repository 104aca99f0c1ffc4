package model

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

// expansion writes a spec's first equation as the solvers take it.
func expansion(s *Spec) string {
	e := s.System().Equations[0]
	if e.Known == nil {
		return fmt.Sprintf("%d: none", e.Order)
	}
	var terms []string
	for _, t := range e.Terms {
		terms = append(terms, fmt.Sprintf("[%s] %s", t.Coefficient, t.Signal))
	}
	return fmt.Sprintf("%d: %s = %s", e.Order, e.Known, strings.Join(terms, ", "))
}

func TestExpansion(t *testing.T) {
	const rest = `
- der(h) = z + a*late + b*lagged + c*s*gain
parameters: [a, b, c]
states: [h]
constants: {s: auto, tau: a*b}
signals: {late: {expr: u, delay: auto}, lagged: {expr: u, lag: c}, gain: {expr: u/a, hold: true}}`
	for equation, want := range map[string]string{
		"der(v) = u - a*v - b*y^3":          "1: der(v) - u = [a] -v, [b] -y^3",
		"y = a*u + b*u":                     "0: y = [a] u, [b] u",
		"der(v) = a*b*u":                    "1: der(v) = [a*b] u",
		"y = a*b*u + b*a*v":                 "0: y = [a*b] u + v",
		"y = u/a":                           "0: y = [1/a] u",
		"der(v) = -v/tau + u/b":             "1: der(v) = [1/(a*b)] -v, [1/b] u",
		"y = (u - a*v)/(b + c)":             "0: y = [a/(b + c)] -v, [1/(b + c)] u",
		"y = u/(a*x) + (b*x)^2":             "0: y = [1/a] u/x, [b^2] x^2",
		"y = a*u/(1 + b*x)":                 "0: y = [a] u/(1 + b*x)",
		"y = exp(a)*u - 2*b*u":              "0: y = [exp(a) - 2*b] u",
		"y = a*s*u":                         "0: y = [a*s] u",
		"der(y) = s*v":                      "1: der(y) = [s] v",
		"y = b*gain":                        "0: y = [b/a] (u)",
		"y = if(u > 0, a*b, c)*u":           "0: y = [a*b] if(u > 0, 1, 0)*u, [c] if(u > 0, 0, 1)*u",
		"y = a*tanh(v/b)":                   "0: y = [a] tanh(v/b)",
		"y = sin(a*x)":                      "0: y = [1] sin(a*x)",
		"der(v) - late = -c*v":              "1: der(v) = [c] -v, [1] late",
		"a*der(w) = lagged":                 "1: lagged = [a] der(w)",
		"a*der(w) + 1 = lagged":             "1: 1 - lagged = [a] -der(w)",
		"b*y = a*u":                         "0: y = [a/b] u",
		"c*u - a*b*v = a*der(v)":            "1: der(v) = [b] -v, [c/a] u",
		"a*der(v) + 2*b*der(v) + c*v = 0":   "1: der(v) = [c/(a + 2*b)] -v",
		"a*der(der(der(y))) + der(y) = b*u": "3: none",
		"y = a*h":                           "0: none",
	} {
		if got := expansion(mustParse(t, "equations:\n- "+equation+rest)); got != want {
			t.Errorf("%s\n got %s\nwant %s", equation, got, want)
		}
	}
}

func TestAPriorSetsTheScale(t *testing.T) {
	s := mustParse(t, "parameters: {m: {prior: {mean: 2, std: 0.1}}, k: }\nequations: m*der(v) = k*u")
	if got, want := expansion(s), "1: der(v) = [k/m] u"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestUnknownsAndStates(t *testing.T) {
	s := mustParse(t, `
sheet: Run 2
states: {x: {initial: 2*x0}, z: }
parameters:
  a: {min: 0, max: 5, initial: 1, unit: Ω}
  d: {prior: {mean: 0.1, std: 0.02}}
  x0: {per: log}
signals: {u: {delay: d, lag: {auto: [0, 1]}}}
equations: [der(x) = u - a*x, der(z) = x, y = z]
estimator: {objective: output}`)
	m := s.System()
	got := fmt.Sprintf("%s %v %v %s %v", s.Sheet, m.Unknowns, m.States, m.Objective, m.Timings([]float64{0, 0.1, 0, 0.3}))
	want := "Run 2 [{a Ω false  0 5 1 0 0 false} {d  false delay -Inf +Inf NaN 0.1 0.02 false} {x0  false  -Inf +Inf NaN 0 0 true} " +
		"{u.lag  true lag 0 1 NaN 0 0 false}] [{x 2*x0 false} {z <nil> false}] output map[u:{0.1 0.3}]"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestStreamPointsToFitWhereThereAreNoRows(t *testing.T) {
	for _, text := range []string{"y = sin(a*u)", "der(der(der(y))) = a*u", "[der(x) = a*u, y = x]\nstates: x"} {
		p, err := mustParse(t, "parameters: [a]\nequations: "+text).Compile([]string{"y", "u"})
		if err != nil {
			t.Fatal(err)
		}
		if _, err := p.Stream(StreamOptions{Step: 1}, nil); !errors.As(err, new(*Error)) || !strings.Contains(err.Error(), "apefit.Fit") {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestOnlyANameUnderDerMayBeAState(t *testing.T) {
	s := mustParse(t, "parameters: [a]\nequations: der(x) = a*u")
	for has, want := range map[string]bool{"u": true, "x": false} {
		if _, err := s.Compile([]string{has}); err == nil || strings.Contains(err.Error(), "add it to states") != want {
			t.Errorf("with only %s: %v", has, err)
		}
	}
}
