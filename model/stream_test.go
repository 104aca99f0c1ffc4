package model

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// wavy returns stamps 0.01 s apart, or unevenly so, and the columns sin(3t), sin(4t), ….
func wavy(columns, rows int, jitter *rand.Rand) (stamps []float64, inputs [][]float64) {
	inputs = make([][]float64, columns)
	for k := range rows {
		t := 0.01 * float64(k)
		if jitter != nil {
			t += 0.006 * jitter.Float64()
		}
		stamps = append(stamps, t)
		for i := range inputs {
			inputs[i] = append(inputs[i], math.Sin(float64(3+i)*t))
		}
	}
	return stamps, inputs
}

// evaluate returns the first equation's stamps, spans and columns, pushing so many samples at a time.
func evaluate(t *testing.T, spec string, options StreamOptions, piece int, stamps []float64, columns map[string][]float64) (table [][]float64, counts Counts) {
	t.Helper()
	var names []string
	for name := range columns {
		names = append(names, name)
	}
	p, err := mustParse(t, spec).Compile(names)
	if err != nil {
		t.Fatal(err)
	}
	options.Step = 0.01
	stream, err := p.Stream(options, func(rows *Rows) error {
		all := append([][]float64{rows.Time, rows.Equations[0].Span}, rows.Equations[0].Columns...)
		table = append(table, make([][]float64, len(all)-len(table))...)
		for i, column := range all {
			table[i] = append(table[i], column...)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for from := 0; from < len(stamps); from += piece {
		to := min(from+piece, len(stamps))
		var inputs [][]float64
		for _, in := range p.Inputs() {
			inputs = append(inputs, columns[in.Column][from:to])
		}
		if err := stream.Push(stamps[from:to], inputs); err != nil {
			t.Fatal(err)
		}
	}
	if err := stream.Break(); err != nil {
		t.Fatal(err)
	}
	return table, stream.Counts()
}

func sample(stamps []float64, f func(float64) float64) []float64 {
	values := make([]float64, len(stamps))
	for k, t := range stamps {
		values[k] = f(t)
	}
	return values
}

func TestRowsSatisfyTheEquationOnUnevenStamps(t *testing.T) {
	testRowsSatisfyTheEquation(t, rand.New(rand.NewPCG(1, 1)))
}

func TestRowsSatisfyTheEquationOnEvenStamps(t *testing.T) { testRowsSatisfyTheEquation(t, nil) }

func testRowsSatisfyTheEquation(t *testing.T, jitter *rand.Rand) {
	stamps, inputs := wavy(1, 500, jitter)
	columns := map[string][]float64{"y": inputs[0], "v": sample(stamps, func(t float64) float64 { return 3 * math.Cos(3*t) })}
	for equation, tolerance := range map[string]float64{
		"der(v) = -9*a*y": 1e-5, "der(der(y)) = -9*a*y": 1e-4, "der(der(y)) + der(y) = a*(v - 9*y)": 1e-4, "der(y)^2 = a*v^2": 1e-5,
	} {
		table, _ := evaluate(t, "parameters: [a]\nequations: "+equation, StreamOptions{}, 100, stamps, columns)
		if miss := floats.Distance(table[2][3:498], table[3][3:498], math.Inf(1)); miss > tolerance || floats.Max(table[3]) < 1 {
			t.Errorf("%s: Φ and Y differ by %g", equation, miss)
		}
	}
}

func TestSignalOptionsAgainstClosedForms(t *testing.T) {
	stamps, inputs := wavy(1, 1000, nil)
	columns := map[string][]float64{
		"x": inputs[0], "step": sample(stamps, func(t float64) float64 { return math.Min(math.Floor(t+1e-9), 1) }),
		"angle": sample(stamps, func(t float64) float64 { return math.Remainder(5*t, 2*math.Pi) }),
	}
	lagged := func(t float64) float64 { return (math.Sin(3*t) - 0.6*math.Cos(3*t) + 0.6*math.Exp(-5*t)) / 1.36 }
	for signal, c := range map[string]struct {
		want      func(t float64) float64
		tolerance float64
	}{
		"{expr: x, delay: 0.043}":                         {func(t float64) float64 { return math.Sin(3 * (t - 0.043)) }, 1e-6},
		"{expr: x, delay: -0.017}":                        {func(t float64) float64 { return math.Sin(3 * (t + 0.017)) }, 1e-6},
		"{expr: x, lag: 0.2}":                             {lagged, 1e-4},
		"{expr: x, highpass: 1/(0.4*pi)}":                 {func(t float64) float64 { return math.Sin(3*t) - lagged(t) }, 1e-4},
		"{expr: step, hold: true, lag: 0.2}":              {func(t float64) float64 { return -math.Expm1(-5 * max(t-1, 0)) }, 1e-12},
		"{expr: step, hold: true, lag: 0.2, delay: 0.05}": {func(t float64) float64 { return -math.Expm1(-5 * max(t-1.05, 0)) }, 1e-12},
		"{expr: step, hold: true, delay: 0.043}":          {func(t float64) float64 { return min(max((t+0.01-1.043)/0.01, 0), 1) }, 1e-9},
		"unwrap(angle)":                                   {func(t float64) float64 { return 5 * t }, 1e-12},
	} {
		spec := "parameters: [a]\nequations: s = a\nsignals:\n  s: " + signal
		table, counts := evaluate(t, spec, StreamOptions{}, 1000, stamps, columns)
		if miss := floats.Distance(table[3][10:990], sample(stamps, c.want)[10:990], math.Inf(1)); !(miss <= c.tolerance) || counts.NotFinite[0] > 0 {
			t.Errorf("%s is off by %g, with %d rows lost", signal, miss, counts.NotFinite[0])
		}
	}
}

func TestRowsDoNotDependOnHowSamplesArePushed(t *testing.T) {
	const spec = `
parameters: [a, b, c]
signals:
  u: {expr: x, hold: true, delay: 0.127}
  w: {expr: x*y, lag: 0.1, delay: -0.033}
equations: der(der(y)) = a*u*y + b*tanh(der(w)) + c*sqrt(x + 0.99)
where: der(y) > -3.9`
	stamps, inputs := wavy(2, 6000, rand.New(rand.NewPCG(1, 1)))
	columns := map[string][]float64{"x": inputs[0], "y": inputs[1]}
	whole, counts := evaluate(t, spec, StreamOptions{Smoothing: 0.07}, 6000, stamps, columns)
	if counts.Rejected == 0 || counts.NotFinite[0] == 0 || counts.Rows[0] < 3000 || counts.Kept+counts.Rejected != 6000 {
		t.Fatalf("%+v", counts)
	}
	for _, piece := range []int{1, 7, 2049} {
		if pieces, _ := evaluate(t, spec, StreamOptions{Smoothing: 0.07}, piece, stamps, columns); !slices.EqualFunc(whole, pieces, slices.Equal) {
			t.Errorf("pushing %d samples at a time gives other rows", piece)
		}
	}
}

func TestNothingCrossesRowsThatWhereRejects(t *testing.T) {
	stamps, inputs := wavy(1, 300, nil)
	const spec = "parameters: [a]\nsignals: {u: {expr: y, lag: 0.1}}\nequations: der(der(y)) = a*u\nwhere: time < 1 or time > 1.5"
	clean, _ := evaluate(t, spec, StreamOptions{}, 50, stamps, map[string][]float64{"y": inputs[0]})
	floats.AddConst(1e9, inputs[0][100:150])
	if spoilt, _ := evaluate(t, spec, StreamOptions{}, 50, stamps, map[string][]float64{"y": inputs[0]}); !slices.EqualFunc(clean, spoilt, slices.Equal) {
		t.Error("rejected rows changed the others")
	}
}

func TestNoiseCorrectionOfACube(t *testing.T) {
	stamps, inputs := wavy(1, 100, nil)
	table, _ := evaluate(t, "parameters: [a]\nequations: y = a*y^3", StreamOptions{Noise: []float64{0.1}}, 100, stamps, map[string][]float64{"y": inputs[0]})
	for k, y := range inputs[0] {
		if want := y*y*y - 3*0.01*y; math.Abs(table[2][k]-want) > 1e-12 {
			t.Fatalf("got %g, want y³ − 3σ²y = %g", table[2][k], want)
		}
	}
}
