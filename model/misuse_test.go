package model

import (
	"errors"
	"math"
	"testing"
)

func TestValuesLeftOutAreAnErrorOrNaN(t *testing.T) {
	spec, err := Parse("spec.yaml", []byte("parameters: [a]\nsignals: {u: {delay: auto}}\nequations: der(x) = a*u^2\nderived: {b: 2*a}"))
	if err != nil {
		t.Fatal(err)
	}
	program, err := spec.Compile([]string{"x", "u"})
	if err != nil {
		t.Fatal(err)
	}
	for _, options := range []StreamOptions{{Step: 0.1}, {Step: 0.1, Autos: []float64{0}, Noise: []float64{1}}} {
		_, streamErr := program.Stream(options, nil)
		_, simulateErr := program.Simulate(nil, 1, options, nil)
		if !errors.As(streamErr, new(*Error)) || !errors.As(simulateErr, new(*Error)) {
			t.Errorf("%+v gives %v and %v", options, streamErr, simulateErr)
		}
	}
	for what, value := range map[string]float64{"Timings": spec.Timings(nil)["u"].Delay, "Memory": program.Memory(nil).Delay, "Value": spec.Derived()[0].Value(nil, nil)} {
		if !math.IsNaN(value) {
			t.Errorf("%s gives %g", what, value)
		}
	}
	if got, want := spec.Resolved([]float64{0.5, 7}), spec.Resolved([]float64{0.5}); got != want {
		t.Errorf("a value too many gives\n%s", got)
	}
}
