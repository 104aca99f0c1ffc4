package apefit

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/plant"
	"apefit/output"
)

// rewritten is a plant with one model in several forms. Each form derives the first's parameters, as p0, p1, …, in their order.
type rewritten struct {
	name       string
	experiment func(rng *rand.Rand) plant.Experiment
	signals    string
	forms      []string
	offsets    []string // the columns to which a constant may be added; only the last parameter then changes
}

var lag = plant.Plant{States: []string{"w"}, Input: "u", Rates: func(dx, x []float64, u, _ float64) { dx[0] = (40*u - x[0] + 3) / 0.3 }}

var rewrittens = []rewritten{
	{
		name: "motor", signals: "signals: {u: {hold: true}}\n", offsets: []string{"w", "u"},
		experiment: func(rng *rand.Rand) plant.Experiment {
			return plant.Experiment{Plant: lag, Rate: 200, Duration: 19, Hold: true, Command: plant.Steps(rng, 1, 0.5, 19), Substeps: 1}
		},
		forms: []string{
			"parameters: [a, b, d]\nequations: der(w) = b*u - a*w + d\nderived: {p0: a, p1: b, p2: d}",
			"parameters: [d, b, a]\nequations: d - a*w + b*u = der(w)\nderived: {p0: a, p1: b, p2: d}",
			"parameters: [tau, K, w0]\nequations: tau*der(w) + w = K*u + w0\nderived: {p0: 1/tau, p1: K/tau, p2: w0/tau}",
			"parameters: [J, D, u0]\nequations: u = J*der(w) + D*w + u0\nderived: {p0: D/J, p1: 1/J, p2: -u0/J}",
		},
	},
	{
		name: "spring", offsets: []string{"y", "v", "u"},
		experiment: func(*rand.Rand) plant.Experiment { return loaded.experiment(40, loaded.rich) },
		forms: []string{
			"parameters: [b, c, k, d]\nequations: der(v) = b*u - c*v - k*y + d\nderived: {p0: b, p1: c, p2: k, p3: d}",
			"parameters: [d, k, c, b]\nequations: der(v) + k*y - d + c*v = b*u\nderived: {p0: b, p1: c, p2: k, p3: d}",
			"parameters: [m, c, k, d]\nequations: m*der(v) + c*v + k*y = u + d\nderived: {p0: 1/m, p1: c/m, p2: k/m, p3: d/m}",
			"parameters: [m, c, b, d]\nequations: m*der(v) + c*v + y = b*u + d\nderived: {p0: b/m, p1: c/m, p2: 1/m, p3: d/m}",
			"parameters: [m, k, b, d]\nequations: m*der(v) + v + k*y = b*u + d\nderived: {p0: b/m, p1: 1/m, p2: k/m, p3: d/m}",
		},
	},
	{
		name: "position only", offsets: []string{"y", "u"},
		experiment: func(*rand.Rand) plant.Experiment { return loaded.experiment(40, loaded.rich) },
		forms: []string{
			"parameters: [b, c, k, d]\nequations: der(der(y)) = b*u - c*der(y) - k*y + d\nderived: {p0: b, p1: c, p2: k, p3: d}",
			"parameters: [m, c, k, d]\nequations: m*der(der(y)) + c*der(y) + k*y = u + d\nderived: {p0: 1/m, p1: c/m, p2: k/m, p3: d/m}",
			"parameters: [m, c, b, d]\nequations: y = b*u + d - m*der(der(y)) - c*der(y)\nderived: {p0: b/m, p1: c/m, p2: 1/m, p3: d/m}",
		},
	},
	{
		name: "inertia", offsets: []string{"u"},
		experiment: func(*rand.Rand) plant.Experiment {
			wheel := plant.Plant{States: []string{"w"}, Input: "u", Rates: func(dx, _ []float64, u, _ float64) { dx[0] = u / 0.4 }}
			return plant.Experiment{Plant: wheel, Rate: 100, Duration: 30, Command: plant.Tones(1, 0.3, 0.7, 1.9), Substeps: 1}
		},
		forms: []string{
			"parameters: [b, d]\nequations: der(w) = b*u + d\nderived: {p0: b, p1: d}",
			"parameters: [J, d]\nequations: J*der(w) = u + d\nderived: {p0: 1/J, p1: d/J}",
		},
	},
}

func (c rewritten) log(rng *rand.Rand, noise float64) *plant.Log {
	log := c.experiment(rng).Run()
	for _, name := range log.Names[2:] {
		log.AddNoise(rng, name, noise*deviation(log.Column(name)), 0)
	}
	return log
}

func codes(r *output.Result) (all []string) {
	for _, w := range r.Warnings {
		all = append(all, w.Code)
	}
	slices.Sort(all)
	return all
}

// expectSame compares the verdicts, the warnings, and the first so many derived quantities.
func expectSame(t *testing.T, what string, got, want *output.Result, quantities int) {
	t.Helper()
	same := got.Verdict == output.Sufficient && want.Verdict == output.Sufficient && slices.Equal(codes(got), codes(want))
	for i := 0; same && i < quantities; i++ {
		q := want.Derived[i]
		same = math.Abs(*got.Derived[i].Estimate-*q.Estimate) <= *q.CIHigh-*q.Estimate
	}
	if !same {
		t.Errorf("%s gives %s\nagainst %s", what, describe(got), describe(want))
	}
}

func forEachRewritten(t *testing.T, test func(t *testing.T, c rewritten, rng *rand.Rand, noise float64)) {
	t.Parallel()
	for i, c := range rewrittens {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(*seed, uint64(i)))
			for k := range max(*runs, 3) {
				test(t, c, rng, []float64{0.002, 0.03, 0.1}[k%3])
			}
		})
	}
}

func TestFormOfTheEquationDoesNotMatter(t *testing.T) {
	forEachRewritten(t, func(t *testing.T, c rewritten, rng *rand.Rand, noise float64) {
		path := save(t, c.log(rng, noise))
		first := fitFiles(t, c.signals+c.forms[0], Options{}, path)
		for _, form := range c.forms[1:] {
			expectSame(t, fmt.Sprintf("with noise of %g,\n%s\n", noise, form), fitFiles(t, c.signals+form, Options{}, path), first, len(first.Derived))
		}
	})
}

func TestOffsetsDoNotMatter(t *testing.T) {
	forEachRewritten(t, func(t *testing.T, c rewritten, rng *rand.Rand, noise float64) {
		log, spec := c.log(rng, noise), c.signals+c.forms[rng.IntN(len(c.forms))]
		if rng.IntN(2) == 0 { // stamps that are uneven, where an offset could pass for variation
			log = keepRows(log, func(int) bool { return c.signals != "" || rng.IntN(10) > 0 })
		}
		first := fitLogs(t, spec, log)
		for _, name := range c.offsets {
			offset := math.Pow(10, 7*rng.Float64()) * deviation(log.Column(name))
			floats.AddConst(offset, log.Column(name))
			r := fitLogs(t, spec, log)
			expectSame(t, fmt.Sprintf("with noise of %g, %s + %g in\n%s\n", noise, name, offset, spec), r, first, len(first.Derived)-1)
			expectNear(t, "R²", []float64{*r.Equations[0].R2}, []float64{*first.Equations[0].R2}, 1e-4)
		}
	})
}

func TestOrderOfTheLogsDoesNotMatter(t *testing.T) {
	forEachRewritten(t, func(t *testing.T, c rewritten, rng *rand.Rand, noise float64) {
		a, b, spec := save(t, c.log(rng, noise)), save(t, keepRows(c.log(rng, noise), func(k int) bool { return k < 1500 })), c.signals+c.forms[0]
		first := fitFiles(t, spec, Options{}, a, b)
		expectSame(t, "the other order", fitFiles(t, spec, Options{}, b, a), first, len(first.Derived))
	})
}

func TestColumnOfOnesIsAnOffset(t *testing.T) {
	log := rewrittens[1].log(rand.New(rand.NewPCG(*seed, 0)), 0.03)
	log.Names, log.Columns = append(log.Names, "one"), append(log.Columns, slices.Repeat([]float64{1}, len(log.Columns[0])))
	r := fitLogs(t, "parameters: [b, c, k, d]\nequations: der(v) = b*u - c*v - k*y + d*one", log)
	expectGood(t, r, estimates(fitLogs(t, loaded.spec, log)), 1e-6)
}
