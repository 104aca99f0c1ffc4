package model

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
)

func TestInterpAndIntegralExpand(t *testing.T) {
	const rest = "\n- z = a + b*u + c*v\nparameters: [a, b, c]\nsignals: {soc: 1 - integral(u)/c}"
	for equation, want := range map[string]string{
		"y = interp(x, [0, 1/2, 1], [a, b, 4])":   "0: y - 4*hat(x, 1) = [a] hat(x, 0), [b] hat(x, 0.5)",
		"y = interp(x, [0, 1], [a, b])*u":         "0: y = [a] hat(x, 0)*u, [b] hat(x, 1)*u",
		"y = interp(soc, [0, 1], [a, b])":         "0: y = [a] hat(soc, 0), [b] hat(soc, 1)",
		"y = a*interp(x, [0, 1], [2, 3])":         "0: y = [a] interp(x, [0, 1], [2, 3])",
		"y = integral(v - a*u + b)":               "0: y - integral(v) = [a] -integral(u), [b] integral(1)",
		"y = soc":                                 "0: y - 1 = [1/c] -integral(u)",
		"y = a*integral(integral(u))":             "0: y = [a] integral(integral(u))",
		`der(either(p, q.x)) = a*param("K")*u`:    `1: der(either(p, q.x)) = [a] param("K")*u`,
		`y = u/(a + param("K"))`:                  `0: y = [1] u/(a + param("K"))`,
		`y = a*(mode == "on") + b*("on" != mode)`: `0: y = [a] (mode == "on"), [b] not (mode == "on")`,
		"y = integral(sin(a*u))":                  "0: none",
	} {
		if got := expansion(mustParse(t, "equations:\n- "+equation+rest)); got != want {
			t.Errorf("%s\n got %s\nwant %s", equation, got, want)
		}
	}
}

func TestInterpIsLinearAndLevelBeyondItsEnds(t *testing.T) {
	for x, want := range map[float64]float64{-5: 2, -1: 2, 0: 3, 1: 4, 1.5: 2, 3: -4, 9: -4} {
		s := mustParse(t, "parameters: [a]\nequations: y = a*u\nderived:\n  f: interp(a, [-1, 1, 3], [2, 4, -4])")
		if got := s.Derived()[0].Value([]float64{x}, nil); math.Abs(got-want) > 1e-15 {
			t.Errorf("at %g it is %g, want %g", x, got, want)
		}
	}
}

func TestAnIntegralOfUnknownsIsAStateWhereItIsNeeded(t *testing.T) {
	s := mustParse(t, `
parameters: [a]
states: [x]
signals: {idle: integral(exp(a*u)), inner: integral(x)}
equations: [der(x) = u - a*inner, y = integral(inner) + integral(x)]
estimator: {weights: [1, 2]}`)
	got := fmt.Sprint(s.System().States, len(s.Equations()))
	for _, e := range s.System().Equations[2:] {
		got += fmt.Sprintf("; %s = %s, %t", e.Left, e.Right.Bare(), e.Implicit && e.Right.Find(isState).Of == nil)
	}
	want := "[{x <nil> false} {integral(x) 0 true} {integral(inner) 0 true}] 2; der(integral(x)) = x, true; der(integral(inner)) = integral(x), true"
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestStoredValuesFollowTheAutos(t *testing.T) {
	s := mustParse(t, "parameters: [a]\nconstants: {k: param(\"K\"), c: auto}\nsignals: {u: {lag: auto}}\nequations: y = a*c*k*u\nderived: {all: a + 10*c + 100*k}")
	if got := s.System().Derived[0].Node.Evaluate([]float64{1, 2, 9, 3}); got != 321 {
		t.Errorf("got %g", got)
	}
}

func TestFaultsOfTheSpecialForms(t *testing.T) {
	for equation, says := range map[string]string{
		"y = interp(x, 0, a)":                  "as lists",
		"y = interp(x, [0, 1], [a])":           "it has 2 and 1",
		"y = interp(x, [0], [a])":              "at least two knots",
		"y = interp(x, [0 1], [a, a])":         "needs a comma",
		"y = interp(x, [1, 0], [a, 2])":        "0 follows 1",
		"y = interp(x, [0, a], [1, 2])":        "only the values can be fitted",
		"y = a*[u]":                            "has no meaning here",
		"y = a*u [m]":                          `col("…")`,
		"y = either(a*u, v)":                   "apply those to its result",
		"y = a*param(K)":                       "in quotes",
		`y = a*"u"`:                            `col("u")`,
		`y = a*(u < "on")`:                     "by == or !=",
		`y = a*(2*u == "on")`:                  "only a column",
		`y = a*("on" == "on")`:                 "only a column",
		`col("integral(u)") = a*integral(u)`:   "named like an expression",
		"y = a*u\nwhere: integral(a*u) > 0":    "cannot use a parameter",
		"y = a*u\nderived: {q: integral(u)}":   "no parameter or constant",
		"y = a*u\ntime: {rate: param(\"Hz\")}": "must be a number",
		"y = a*integral(u)":                    "apefit.Fit",
		`y = a*either(param("K"), 1)*u`:        "apefit.Fit",
		"y = a*either(p + u, either(q, r))":    `lacks the column "p", and the column "q", and the column "r"`,
	} {
		s, err := Parse("spec.yaml", []byte("parameters: [a]\nequations:\n- "+equation))
		if err == nil {
			_, err = s.Compile([]string{"x", "y", "u"})
		}
		var fault *Error
		if !errors.As(err, &fault) || fault.Line != 3+strings.Count(equation, "\n") || !strings.Contains(fault.Message, says) {
			t.Errorf("%s: got %v, want %q", equation, err, says)
		}
	}
}

func TestEitherIsItsFirstAlternativeThatTheLogHas(t *testing.T) {
	const spec = "parameters: [a, b]\nsignals:\n  cmd: {expr: x, hold: true, delay: 0.013}\nequations: der(%s) = a*%s + b*%[1]s^3"
	stamps, inputs := wavy(2, 100, nil)
	columns, options := map[string][]float64{"y": inputs[0], "x": inputs[1]}, StreamOptions{Noise: []float64{0.1, 0}}
	want, _ := evaluate(t, fmt.Sprintf(spec, "y", "cmd"), options, 100, stamps, columns)
	got, _ := evaluate(t, fmt.Sprintf(spec, "either(p, y, x)", "either(y + q, cmd, 1)"), options, 100, stamps, columns)
	if fmt.Sprint(got) != fmt.Sprint(want) {
		t.Error("the rows differ from those of the alternatives written alone")
	}
}
