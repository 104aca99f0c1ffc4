package system_test

import (
	"math"
	"slices"
	"testing"

	"apefit/internal/expr"
	"apefit/internal/system"
	"apefit/model"
)

func parse(t *testing.T, spec string) *system.Model {
	t.Helper()
	parsed, err := model.Parse("spec.yaml", []byte(spec))
	if err != nil {
		t.Fatal(err)
	}
	return parsed.System()
}

// valueOf gives each column, and each derivative of one, a number of its own.
func valueOf(n *expr.Node, unknowns []float64) float64 {
	values := map[string]float64{"x": 0.7, "u": -1.3, "der(x)": 2.9, "der(der(x))": -0.4}
	return expr.Replace(n, func(m *expr.Node) *expr.Node {
		if value, found := values[m.String()]; found {
			return expr.Constant(value)
		}
		return nil
	}).Evaluate(unknowns)
}

func TestExpansionIsTheEquation(t *testing.T) {
	const a, b, c, x, u, v, acceleration = 1.7, -0.6, 2.3, 0.7, -1.3, 2.9, -0.4
	for equation, want := range map[string]float64{ // left − right
		"der(x) = a*(u - b*x) + c":                    v - a*(u-b*x) - c,
		"der(x) = (u - b*x - c*x^3)/a":                v - (u-b*x-c*x*x*x)/a,
		"a*der(der(x)) + b*(der(x) + c*x) = u":        a*acceleration + b*(v+c*x) - u,
		"der(x) + 2*u = a*exp(b*x) + c*u + a*c*3*u":   v + 2*u - a*math.Exp(b*x) - c*u - a*c*3*u,
		"(a + b)*der(x) - x = (u - c)*(x + 1) + b*x ": (a+b)*v - x - (u-c)*(x+1) - b*x,
	} {
		unknowns, e := []float64{a, b, c}, parse(t, "parameters: [a, b, c]\nequations: ['"+equation+"']").Equations[0]
		residual := valueOf(e.Known, unknowns)
		for _, term := range e.Terms {
			if term.Coefficient.Varies() {
				t.Errorf("%s has the coefficient %s", equation, term.Coefficient)
			}
			residual -= valueOf(term.Coefficient, unknowns) * valueOf(term.Signal, unknowns)
		}
		if math.Abs(math.Abs(residual/want)-1) > 1e-12 {
			t.Errorf("%s leaves %g, want ±%g", equation, residual, want)
		}
	}
}

func TestSecantApproachesTheDerivative(t *testing.T) {
	right := parse(t, "parameters: [a, b]\nequations: der(x) = a*sin(b*x)").Equations[0].Right
	if got, want := valueOf(system.Secant(right, 1, 3-1e-5, 3+1e-5), []float64{2, 3}), 2*0.7*math.Cos(3*0.7); math.Abs(got-want) > 1e-8 {
		t.Errorf("%g, want %g", got, want)
	}
}

func TestOnlyAThresholdSwitches(t *testing.T) {
	right := parse(t, "parameters: [a, d]\nequations: der(x) = a*u*(abs(u) > d)").Equations[0].Right
	if !slices.Equal(system.UnknownsIn(right), []int{0, 1}) || system.Switches(right, 0) || !system.Switches(right, 1) {
		t.Errorf("unknowns %v; a switches: %t, d: %t", system.UnknownsIn(right), system.Switches(right, 0), system.Switches(right, 1))
	}
}

func TestMemoryAddsAlongAPathAndTakesTheLongest(t *testing.T) {
	m := parse(t, `parameters: [a, b]
signals:
  motor: {expr: u, delay: 0.1, lag: 0.2}
  thrust: {expr: motor^2, delay: 0.3, lag: 0.05}
  other: {expr: w, delay: 0.35, lag: 0.6}
equations: der(x) = a*thrust + b*other`)
	if got := m.Memory(nil); math.Hypot(got.Delay-0.4, got.Lag-0.6) > 1e-12 {
		t.Errorf("%+v, want a delay of 0.4 and a lag of 0.6", got)
	}
}
