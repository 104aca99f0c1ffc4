package dataset_test

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"testing"

	"apefit/internal/dataset"
	"apefit/internal/plant"
)

// table samples functions of time at 100 Hz, leaving out the rows that keep refuses.
func table(rows int, keep func(t float64) bool, columns map[string]func(t float64) float64) *plant.Log {
	log := &plant.Log{Names: []string{"t"}, Columns: [][]float64{nil}}
	for k := range rows {
		if t := float64(k) / 100; keep == nil || keep(t) {
			log.Columns[0] = append(log.Columns[0], t)
		}
	}
	for name, f := range columns {
		var values []float64
		for _, t := range log.Columns[0] {
			values = append(values, f(t))
		}
		log.Names, log.Columns = append(log.Names, name), append(log.Columns, values)
	}
	return log
}

// firstTerm returns the stamps and the values of the first equation's first term, in all logs.
func firstTerm(t *testing.T, data *dataset.Dataset) (stamps, values []float64) {
	t.Helper()
	_, err := data.Pass(t.Context(), dataset.Setting{}, func(b dataset.Batch) error {
		stamps, values = append(stamps, b.Time...), append(values, b.Equations[0].Columns[0]...)
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
	return stamps, values
}

func TestIntegralsAgainstClosedForms(t *testing.T) {
	t.Parallel()
	only := func(when func(t float64) bool, f func(float64) float64) func(float64) float64 {
		return func(t float64) float64 {
			if when(t) {
				return f(t)
			}
			return math.NaN()
		}
	}
	step := func(t float64) float64 { return math.Min(math.Floor(t/2), 1) }
	log := table(10000, nil, map[string]func(float64) float64{
		"y": math.Sin, "c": math.Cos, "step": step,
		"fast":   func(t float64) float64 { return 70 * math.Sin(70*t) }, // nine samples a period
		"slow":   only(func(t float64) bool { return int(math.Round(100*t))%10 == 0 }, math.Cos),
		"events": only(func(t float64) bool { return t == 0 || t == 2 }, step),
		"late":   only(func(t float64) bool { return t > 20 && (t < 40 || t > 50) }, math.Sin),
	})
	ramp := func(t float64) float64 { return max(t-2, 0) }
	for _, c := range []struct {
		equation, where string
		want            func(t float64) float64
		tolerance       float64
	}{
		{"y = a*integral(c)", "", math.Sin, 1e-6},
		{"y = a*integral(c)", "30 < time < 40 or time > 90", math.Sin, 1e-6},
		{"y = a*integral(fast)", "time < 99", func(t float64) float64 { return 1 - math.Cos(70*t) }, 0.02},
		{"y = a*integral(slow)", "", math.Sin, 2e-4},
		{"late = a*integral(slow)", "", math.Sin, 2e-4},
		{"y = a*integral(c*slow)", "", func(t float64) float64 { return t/2 + math.Sin(2*t)/4 }, 3e-4},
		{"y = a*integral(integral(c))", "", func(t float64) float64 { return 1 - math.Cos(t) }, 1e-4},
		{"y = a*integral(u)", "", ramp, 1e-9},
		{"y = a*integral(w)", "", ramp, 1e-9},
		{"y = a*backward_integral(u)", "", func(t float64) float64 { return ramp(t + 0.01) }, 1e-9},
		{"y = a*(backward_integral(u) - integral(u))", "", func(t float64) float64 { return 0.01 * step(t) }, 1e-9},
		{"y = a*integral(u + c)", "", func(t float64) float64 { return ramp(t) + math.Sin(t) }, 1e-4},
		{"y = integral(a)", "", func(t float64) float64 { return t }, 1e-9},
		{"y = a*time", "integral(w) > 50.005", func(t float64) float64 { return max(t, 52.01) }, 1e-9},
	} {
		spec := "parameters: [a]\nsignals: {u: {expr: step, hold: true}, w: {expr: events, hold: true}}\nequations: " + c.equation + "\nwhere: " + c.where
		data := load(t, spec, log)
		stamps, values := firstTerm(t, data)
		miss := 0.0
		for k, now := range stamps {
			miss = max(miss, math.Abs(values[k]-c.want(now)))
		}
		if !(miss <= c.tolerance) || len(stamps) < 500 || len(data.Logs[0].Warnings) > 0 {
			t.Errorf("%s where %q is off by %g on %d rows, with %v", c.equation, c.where, miss, len(stamps), data.Logs[0].Warnings)
		}
	}
}

func TestAnIntegralRunsAcrossAGapAndSaysSo(t *testing.T) {
	t.Parallel()
	log := table(1000, func(t float64) bool { return t <= 3 || t >= 5 }, map[string]func(float64) float64{"y": math.Sin, "x": func(t float64) float64 { return 2 * t }})
	data := load(t, "parameters: [a]\nequations: y = a*integral(x)\nwhere: time > 6", log, log)
	stamps, values := firstTerm(t, data)
	for k, now := range stamps {
		if math.Abs(values[k]-now*now) > 1e-9 {
			t.Fatalf("at %g s it is %g", now, values[k])
		}
	}
	if said := fmt.Sprint(data.Logs[1].Warnings); !strings.Contains(said, "integral(x) runs across 2.0 s") || !slices.Contains(stamps, 7) {
		t.Errorf("the warnings are %s", said)
	}
}

// Pulses of 1 s are logged at 100 Hz, and the rests between them every 0.2 s.
func TestAValueHeldIntoSlowRowsDrawsAWarning(t *testing.T) {
	t.Parallel()
	row := func(t float64) int { return int(math.Round(100*t)) % 300 }
	for lastOfPulse, want := range map[int]string{99: "", 100: "first at 1 s; .* 17% "} { // 0.2 s too much in each 1.2 s
		log := table(1500, func(t float64) bool { return row(t) <= 100 || row(t)%20 == 0 }, map[string]func(float64) float64{
			"y": func(t float64) float64 { return t },
			"u": func(t float64) float64 { return map[bool]float64{true: 1}[row(t) <= lastOfPulse] },
		})
		said := load(t, "parameters: [a]\nsignals: {u: {hold: true}}\nequations: y = a*integral(u)", log).Logs[0].Warnings
		if (len(said) == 0) != (want == "") || !regexp.MustCompile(want).MatchString(fmt.Sprint(said)) {
			t.Errorf("with the pulse's last row at %d, the warnings are %v", lastOfPulse, said)
		}
	}
}
