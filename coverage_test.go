package apefit

import (
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"apefit/internal/plant"
)

var runs = flag.Int("runs", 0, "simulate this many logs for each row of the coverage table in docs/accuracy.md")

var conditions = []struct {
	name     string
	simulate func(subject, *rand.Rand) *plant.Log
}{
	{"4% sensor noise", func(s subject, rng *rand.Rand) *plant.Log {
		return s.sensed(s.experiment(60, s.rich).Run(), rng, 0.04, 0)
	}},
	{"coloured disturbance", func(s subject, rng *rand.Rand) *plant.Log {
		e := s.experiment(60, s.rich)
		e.Disturbance = plant.Gusts(rng, s.gust, 0.3, 60)
		return s.sensed(e.Run(), rng, 0.005, 0)
	}},
	{"closed loop", func(s subject, rng *rand.Rand) *plant.Log {
		e := s.experiment(60, s.rich)
		e.Feedback = func(x []float64) float64 { return s.loop * (x[0] + 0.2*x[1]) }
		e.Disturbance = plant.Gusts(rng, s.gust, 0.05, 60)
		return s.sensed(e.Run(), rng, 0.02, 0)
	}},
	{"8 s manoeuvre", func(s subject, rng *rand.Rand) *plant.Log {
		return s.sensed(s.experiment(20, s.rich.Between(2, 10)).Run(), rng, 0.02, 0)
	}},
}

// TestCoverage pools each plant's parameters over 40 runs, or with -runs holds each parameter to the bounds.
func TestCoverage(t *testing.T) {
	t.Parallel()
	count := max(*runs, 40)
	for i, s := range subjects {
		for j, condition := range conditions {
			t.Run(s.name+"/"+condition.name, func(t *testing.T) {
				t.Parallel()
				rng, n := rand.New(rand.NewPCG(*seed, uint64(10*i+j))), len(s.truth)
				covered, squares, claimed, bias := make([]float64, n), make([]float64, n), make([]float64, n), make([]float64, n)
				warned := 0
				for range count {
					path := save(t, condition.simulate(s, rng))
					r := fitFiles(t, s.spec, Options{Workers: 1, NoFrequency: true}, path)
					if err := os.RemoveAll(filepath.Dir(path)); err != nil || slices.ContainsFunc(estimates(r), math.IsNaN) {
						t.Fatal(describe(r), err)
					}
					if len(r.Warnings) > 0 {
						warned++
						t.Log(r.Warnings)
					}
					for k, p := range r.Parameters {
						if *p.CILow <= s.truth[k] && s.truth[k] <= *p.CIHigh {
							covered[k] += 100 / float64(count)
						}
						miss := *p.Estimate - s.truth[k]
						squares[k], claimed[k], bias[k] = squares[k]+miss*miss, claimed[k]+*p.StdError**p.StdError, bias[k]+miss
					}
				}
				ratios := make([]float64, n)
				for k := range ratios {
					ratios[k], bias[k] = math.Sqrt(claimed[k]/squares[k]), bias[k]/math.Sqrt(squares[k]*float64(count))
				}
				t.Logf("coverage %.1f %%, standard error over RMS error %.2f, bias over RMS error %.2f, warnings in %d of %d runs", covered, ratios, bias, warned, count)
				if *runs == 0 {
					covered, ratios = []float64{mean(covered)}, []float64{mean(ratios)}
				}
				if slices.Min(covered) < 90-1e-9 || slices.Max(covered) > 99+1e-9 || slices.Min(ratios) < 1/1.5 || slices.Max(ratios) > 1.5 || 20*warned > count {
					t.Error("want a coverage of 90–99%, errors within 1.5× of the scatter, and warnings in at most one run of twenty")
				}
			})
		}
	}
}

func mean(values []float64) float64 {
	total := 0.0
	for _, x := range values {
		total += x
	}
	return total / float64(len(values))
}
