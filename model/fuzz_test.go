package model

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"apefit/internal/numeric"
	"apefit/internal/system"
)

func FuzzSpec(f *testing.F) {
	f.Add(fullSpec)
	f.Add("parameters: [a, b]\nsignals: &s\n  u: {delay: {auto: [0, 1]}, highpass: 2}\n  w: unwrap(rad(v))\nequations:\n- a*der(der(y)) + b*sign(der(w)) = if(u > 0, u, 1)\n- der(y) = v\n")
	f.Add("parameters: a\nconstants: {c: &x 2, d: *x}\nequations: |\n  col(\"y\") = a*min(u, v, c)^2 / d\nwhere: 0 < time < 1\n")
	f.Add("states: {x: {initial: 2*b}, z: }\nparameters: {a: {min: 0, max: 2, prior: {mean: 1, std: 1}}, b: {per: log}}\nsheet: s\nsignals: {u: {delay: a}}\n" +
		"equations:\n- der(x) = -x/(a*b)\n  - u\n- a*der(z) = integral(x)\n- y = interp(z, [0, 1], [a, b])\nestimator: {objective: output}\n")
	f.Add("parameters: [a]\nconstants: {m: 'either(param(\"M\"), 2)'}\nequations: m*y = a*integral(either(u, v))\nwhere: I == 1 and\tmode != \"off\"\nderived: {b: a*m}\n")
	f.Fuzz(func(t *testing.T, text string) {
		s, err := Parse("spec.yaml", []byte(text))
		if err != nil {
			if !errors.As(err, new(*Error)) {
				t.Fatalf("%T: %v", err, err)
			}
			return
		}
		if again, err := Parse("spec.yaml", []byte(s.Resolved(nil))); err != nil || fmt.Sprint(again.Equations()) != fmt.Sprint(s.Equations()) {
			t.Fatalf("the resolved spec reads differently (%v):\n%s", err, s.Resolved(nil))
		}
		exercise(t, s)
	})
}

// FuzzEquation reaches deeper into the expressions than whole specs do.
func FuzzEquation(f *testing.F) {
	f.Add("der(v) = u - a*v - b*y^3", "pwm / 65536")
	f.Add("a*der(der(y)) + b*sign(der(y)) = if(u > 0 and not v < 1, clamp(u, 0, 1), -pi)", "unwrap(rad(w))*der(v)")
	f.Add("a*der(v) + a*b*u/(a + b) = interp(w, [0, 1, 2], [a, b^2, a*v])", "either(x, param(\"K\")*y)")
	f.Add("y = integral(a*u + tanh(v/b))*(mode == \"on\")", "integral(x - a)")
	f.Fuzz(func(t *testing.T, equation, signal string) {
		text := fmt.Sprintf("parameters: [a, b]\nsignals:\n  u: {expr: %q, hold: true, lag: 0.02}\n  w: {expr: %[1]q, delay: 0.015}\nequations:\n- %q\n- y = a + b*v", signal, equation)
		if s, err := Parse("spec.yaml", []byte(text)); err == nil {
			exercise(t, s)
		}
	})
}

// exercise runs a spec on a few samples, and demands finite rows.
func exercise(t *testing.T, s *Spec) {
	var columns []string
	for _, m := range s.mentions {
		columns = append(columns, m.column)
	}
	match := func(column, text string) (string, error) { return column + text, nil }
	_, err := s.Bind(system.Catalog{Columns: columns[:len(columns)*3/4], Texts: columns, Values: map[string]float64{"K": 2}, Match: match, First: true})
	if err != nil && !errors.As(err, new(*Error)) {
		t.Fatalf("%T: %v", err, err)
	}
	for _, e := range s.System().Equations {
		for _, term := range e.Terms {
			if c := term.Coefficient; c.Varies() || c.HasStored() || term.Signal.HasState() {
				t.Fatalf("%s has the term %s times %s", e.Text, c, term.Signal)
			}
		}
	}
	p, err := s.Compile(columns)
	if err != nil {
		return
	}
	stamps, inputs := wavy(len(p.Inputs()), 12, nil)
	options := StreamOptions{Step: 0.01, Autos: make([]float64, len(s.Autos())), Noise: make([]float64, len(inputs))}
	for i := range options.Noise {
		options.Noise[i] = 0.1
	}
	p.Memory(options.Autos)
	regression, err := p.Stream(options, func(rows *Rows) error {
		for _, e := range rows.Equations {
			for _, column := range e.Columns {
				for _, x := range column {
					if !numeric.Finite(x) {
						t.Fatalf("a row holds %g", x)
					}
				}
			}
		}
		return nil
	})
	if err != nil {
		return
	}
	simulation, err := p.Simulate(slices.Repeat([]float64{0.5}, len(s.Parameters)), 0.05, options, func(*Traces) error { return nil })
	if err := errors.Join(err, regression.Push(stamps, inputs), regression.Break(), simulation.Push(stamps, inputs), simulation.Break()); err != nil {
		t.Fatal(err)
	}
}
