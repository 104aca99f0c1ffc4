package main

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"apefit/internal/plant"
	"apefit/output"
)

var designSeeds = flag.Int("designs", 0, "run the full trial of designs, on so many seeds")

const designRate, designSeconds = 50, 20

// vehicle is a simulated plant with its limits. A second input enters as the plant's disturbance.
type vehicle struct {
	name, spec string
	plant      plant.Plant
	truth      []float64
	inputs     []string
	limits     map[string]float64
	noise      []float64 // by state
}

// The initial values are 10–20% off.
var vehicles = []vehicle{
	{
		name: "spring", plant: plant.Spring(3, 2, 20, 30, 0), truth: []float64{3, 2, 20, 30}, inputs: []string{"u"},
		spec: "parameters: {b: {initial: 3.4}, c: {initial: 1.7}, k: {initial: 23}, k3: {initial: 25}}\n" +
			"equations: [der(y) = v, der(v) = b*u - c*v - k*y - k3*y^3]\n",
		limits: map[string]float64{"u": 4, "v": 2}, noise: []float64{0.005, 0.02},
	},
	{
		name: "aircraft", plant: plant.ShortPeriod(-1.2, -0.6, -6, -1.8, -9), truth: []float64{-1.2, -0.6, -6, -1.8, -9}, inputs: []string{"elevator"},
		spec: "parameters: {Za: {initial: -1}, Zd: {initial: -0.5}, Ma: {initial: -7}, Mq: {initial: -1.5}, Md: {initial: -10}}\n" +
			"equations: [der(alpha) = Za*alpha + q + Zd*elevator, der(q) = Ma*alpha + Mq*q + Md*elevator]\n",
		limits: map[string]float64{"elevator": 0.05, "der(elevator)": 0.5, "alpha": 0.05}, noise: []float64{0.001, 0.002},
	},
	{
		name: "lateral", truth: []float64{-4, 1.5, 12, -0.8, -1.2, -5}, inputs: []string{"aileron", "rudder"},
		plant: plant.Plant{States: []string{"p", "r"}, Input: "aileron", Rates: func(dx, x []float64, aileron, rudder float64) {
			dx[0], dx[1] = -4*x[0]+1.5*x[1]+12*aileron, -0.8*x[0]-1.2*x[1]-5*rudder
		}},
		spec: "parameters: {Lp: {initial: -3.4}, Lr: {initial: 1.7}, La: {initial: 14}, Np: {initial: -0.7}, Nr: {initial: -1.4}, Nd: {initial: -4.4}}\n" +
			"equations: [der(p) = Lp*p + Lr*r + La*aileron, der(r) = Np*p + Nr*r + Nd*rudder]\n",
		limits: map[string]float64{"aileron": 0.2, "rudder": 0.15, "p": 0.5, "r": 0.35}, noise: []float64{0.01, 0.005},
	},
}

// fly returns the true plant's log, without noise.
func (v vehicle) fly(inputs ...plant.Signal) *plant.Log {
	e := plant.Experiment{Plant: v.plant, Rate: designRate, Duration: designSeconds, Command: inputs[0]}
	if len(v.inputs) == 1 {
		return e.Run()
	}
	e.Disturbance = inputs[1]
	log := e.Run()
	var second []float64
	for _, t := range log.Columns[0] {
		second = append(second, inputs[1](t))
	}
	log.Names, log.Columns = append(log.Names, v.inputs[1]), append(log.Columns, second)
	return log
}

// peak returns the largest share of any limit that a log uses.
func (v vehicle) peak(log *plant.Log) (share float64) {
	for name, limit := range v.limits {
		signal, ofRate := strings.CutPrefix(strings.TrimSuffix(name, ")"), "der(")
		x := log.Column(signal)
		if ofRate {
			x, limit = floats.SubTo(make([]float64, len(x)-1), x[1:], x[:len(x)-1]), limit/designRate
		}
		share = max(share, floats.Norm(x, math.Inf(1))/limit)
	}
	return share
}

// sweep flies a logarithmic sweep from 0.1 to 2 Hz, as large as the limits allow. A second input sweeps downwards meanwhile.
func (v vehicle) sweep() (log *plant.Log) {
	const from, to = 0.1, 2
	growth := math.Log(to/from) / designSeconds
	up := func(t float64) float64 { return math.Sin(2 * math.Pi * from * math.Expm1(growth*t) / growth) }
	for size := 1.0; log == nil || v.peak(log) > 1; size *= 0.99 {
		log = v.fly(
			func(t float64) float64 { return size * v.limits[v.inputs[0]] * up(t) },
			func(t float64) float64 { return size * v.limits[v.inputs[1]] * up(designSeconds-t) })
	}
	return log
}

// campaign is a folder in which a vehicle is fitted and its manoeuvres are designed, through the command line.
type campaign struct {
	simulatedArchive
	vehicle
	rng *rand.Rand
}

func newCampaign(t testing.TB, v vehicle) campaign {
	c := campaign{simulatedArchive{t, t.TempDir()}, v, rand.New(rand.NewPCG(1, 2))}
	c.write("spec.yaml", v.spec)
	return c
}

// fit adds fresh noise to a copy of the log.
func (c campaign) fit(clean *plant.Log) (r output.Result) {
	log := &plant.Log{Names: clean.Names}
	for _, column := range clean.Columns {
		log.Columns = append(log.Columns, slices.Clone(column))
	}
	for i, name := range c.plant.States {
		log.AddNoise(c.rng, name, c.noise[i], 0)
	}
	c.must(log.WriteCSV(c.path("log.csv")))
	c.call(0, &r, "fit", c.path("spec.yaml"), c.path("log.csv"), "-o", c.path("fit"), "--no-report")
	return r
}

func (c campaign) fitDoublets() {
	size := func(i int) float64 { return c.limits[c.inputs[min(i, len(c.inputs)-1)]] / 2 }
	c.fit(c.fly(plant.Tones(size(0), 0.5).Between(1, 3), plant.Tones(size(1), 0.5).Between(8, 10)))
}

// design returns design.json for the last fit, and the true plant's response to manoeuvre.csv.
func (c campaign) design(flags ...string) (d output.Design, flown *plant.Log) {
	args := []string{"design", c.path("spec.yaml"), "--from", c.path("fit"), "--duration", fmt.Sprint(designSeconds, "s"), "-o", c.path("next")}
	for _, name := range c.inputs {
		args = append(args, "--input", name)
	}
	for name, limit := range c.limits {
		args = append(args, "--limit", fmt.Sprint(name, "=", limit))
	}
	c.call(0, &d, append(args, flags...)...)

	text, err := os.ReadFile(c.path("next/manoeuvre.csv"))
	c.must(err)
	lines := strings.Fields(string(text))
	if lines[0] != "t,"+strings.Join(c.inputs, ",") || len(lines) != 2+designRate*designSeconds {
		c.Fatalf("manoeuvre.csv has %d lines, under %s", len(lines), lines[0])
	}
	var inputs []plant.Signal
	for i, name := range c.inputs {
		var x []float64
		for _, line := range lines[1:] {
			value, err := strconv.ParseFloat(strings.Split(line, ",")[1+i], 64)
			c.must(err)
			x = append(x, value)
		}
		if x[0] != 0 || x[len(x)-1] != 0 {
			c.Errorf("%s starts at %g and ends at %g, not at trim", name, x[0], x[len(x)-1])
		}
		inputs = append(inputs, func(t float64) float64 {
			k := min(int(t*designRate), len(x)-2)
			return x[k] + (t*designRate-float64(k))*(x[k+1]-x[k])
		})
	}
	return d, c.fly(inputs...)
}

// realError returns the geometric mean, over the parameters, of the RMS relative error of so many fits.
func (c campaign) realError(log *plant.Log, seeds int) float64 {
	squares := make([]float64, len(c.truth))
	for range seeds {
		r := c.fit(log)
		if r.Verdict != output.Sufficient {
			c.Fatalf("the verdict is %s", r.Verdict)
		}
		for i, p := range r.Parameters {
			squares[i] += math.Pow(*p.Estimate/c.truth[i]-1, 2) / float64(seeds)
		}
	}
	return math.Sqrt(stat.GeometricMean(squares, nil))
}

func forEachVehicle(t *testing.T, test func(campaign)) {
	t.Parallel()
	for _, v := range vehicles {
		t.Run(v.name, func(t *testing.T) { test(newCampaign(t, v)) })
	}
}

// The full trial is `go test ./cmd/apefit -run Design -designs 200 -v`. The quick one flies one vehicle.
func TestDesignBeatsASweepAsPredicted(t *testing.T) {
	forEachVehicle(t, func(c campaign) {
		if *designSeeds == 0 && c.name != "spring" {
			c.Skip("needs -designs")
		}
		seeds := max(*designSeeds, 12)
		c.fitDoublets()
		d, flown := c.design()
		got, swept, predicted, peak := c.realError(flown, seeds), c.realError(c.sweep(), seeds), *d.Shapes[0].RelativeError, c.peak(flown)
		c.Logf("error %.3f%%: %.3f of a sweep's, %.2f of the predicted; %.1f%% of the limits", 100*got, got/swept, got/predicted, 100*peak)
		if got > 0.75*swept || got > 1.5*predicted || predicted > 1.5*got || peak > 1.05 {
			c.Error("want at most 0.75 of a sweep's, within 1.5 of the predicted, and at most 105%")
		}
	})
}

func TestDesignCuresAnInsufficientLog(t *testing.T) {
	forEachVehicle(t, func(c campaign) {
		still := func(float64) float64 { return 0 }
		if r := c.fit(c.fly(still, still)); r.Verdict != output.Insufficient || !strings.Contains(r.Parameters[0].Cure, "apefit design") {
			c.Fatalf("the log at rest is %s, with the cure %q", r.Verdict, r.Parameters[0].Cure)
		}
		_, flown := c.design()
		verdict, peak := c.fit(flown).Verdict, c.peak(flown)
		c.Logf("%s; %.1f%% of the limits", verdict, 100*peak)
		if verdict != output.Sufficient || peak > 1.05 {
			c.Error("want sufficient, and at most 105%")
		}
	})
}

func BenchmarkDesign(b *testing.B) {
	for _, v := range vehicles {
		b.Run(v.name, func(b *testing.B) {
			c := newCampaign(b, v)
			c.fitDoublets()
			for b.Loop() {
				c.design()
			}
		})
	}
}
