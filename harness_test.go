package apefit

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xitongsys/parquet-go-source/local"
	"github.com/xitongsys/parquet-go/reader"
	"gonum.org/v1/gonum/floats"

	"apefit/internal/plant"
	"apefit/model"
	"apefit/output"
)

var seed = flag.Uint64("seed", 1, "of the simulated noise")

// subject is a plant with a spec that describes it.
type subject struct {
	name  string
	plant plant.Plant
	spec  string
	truth []float64
	rich  plant.Signal
	rest  []float64 // its state without an input
	// gains are the parameters that multiply the input. Under the feedback u = loop·x[0], those in tangled are lost with them.
	gains, tangled []string
	loop           float64
	gust           float64 // a disturbance that is a tenth of the input's effect
}

var (
	spring = subject{
		name: "spring", plant: plant.Spring(3, 2, 20, 30, 0), truth: []float64{3, 2, 20, 30}, rich: plant.Tones(1.5, 0.17, 0.41, 0.83, 1.37),
		spec:  "parameters: [b, c, k, k3]\nequations:\n- der(v) = b*u - c*v - k*y - k3*y^3\n",
		gains: []string{"b"}, tangled: []string{"k"}, loop: -2, rest: []float64{0, 0}, gust: 0.6,
	}
	loaded = subject{
		name: "offset", plant: plant.Spring(2, 1.5, 9, 0, 1.8), truth: []float64{2, 1.5, 9, 1.8}, rich: plant.Tones(1, 0.11, 0.29, 0.53, 1.1),
		spec:  "parameters: [b, c, k, d]\nequations:\n- der(v) = b*u - c*v - k*y + d\n",
		gains: []string{"b"}, tangled: []string{"k"}, loop: -1.5, rest: []float64{0.2, 0}, gust: 0.3,
	}
	aircraft = subject{
		name: "aircraft", plant: plant.ShortPeriod(-1.2, -0.6, -6, -1.8, -9), truth: []float64{-1.2, -0.6, -6, -1.8, -9},
		rich:  plant.Tones(0.02, 0.13, 0.37, 0.71, 1.23),
		spec:  "parameters: [Za, Zd, Ma, Mq, Md]\nequations:\n- der(alpha) = Za*alpha + q + Zd*elevator\n- der(q) = Ma*alpha + Mq*q + Md*elevator\n",
		gains: []string{"Zd", "Md"}, tangled: []string{"Za", "Ma"}, loop: 0.5, rest: []float64{0, 0}, gust: 0.025,
	}
	subjects = []subject{spring, loaded, aircraft}
)

func forEachSubject(t *testing.T, test func(*testing.T, subject, *rand.Rand)) {
	t.Parallel()
	for i, s := range subjects {
		t.Run(s.name, func(t *testing.T) { test(t, s, rand.New(rand.NewPCG(*seed, uint64(i)))) })
	}
}

func (s subject) experiment(duration float64, command plant.Signal) plant.Experiment {
	return plant.Experiment{Plant: s.plant, Rate: 100, Duration: duration, Command: command, Initial: s.rest, Substeps: 2}
}

// sensed adds noise to each of the columns, as a share of its standard deviation under the rich input.
func (s subject) sensed(log *plant.Log, rng *rand.Rand, share, correlation float64, columns ...string) *plant.Log {
	if columns == nil {
		columns = s.plant.States
	}
	typical := s.experiment(30, s.rich).Run()
	for _, name := range columns {
		log.AddNoise(rng, name, share*deviation(typical.Column(name)), correlation)
	}
	return log
}

func deviation(values []float64) float64 {
	n := float64(len(values))
	mean := floats.Sum(values) / n
	return math.Sqrt(floats.Dot(values, values)/n - mean*mean)
}

func save(t testing.TB, log *plant.Log) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "log.parquet")
	if err := log.WriteParquet(path); err != nil {
		t.Fatal(err)
	}
	return path
}

func saveText(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func parse(t testing.TB, text string) *model.Spec {
	t.Helper()
	spec, err := model.Parse("spec.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return spec
}

func fitFiles(t testing.TB, spec string, options Options, paths ...string) *output.Result {
	t.Helper()
	result, err := Fit(t.Context(), parse(t, spec), paths, options)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func fitLogs(t testing.TB, spec string, logs ...*plant.Log) *output.Result {
	t.Helper()
	var paths []string
	for _, log := range logs {
		paths = append(paths, save(t, log))
	}
	return fitFiles(t, spec, Options{}, paths...)
}

func estimates(r *output.Result) []float64 {
	var values []float64
	for _, p := range r.Parameters {
		values = append(values, math.NaN())
		if p.Identified {
			values[len(values)-1] = *p.Estimate
		}
	}
	return values
}

func finals(r *output.Result) []float64 {
	var values []float64
	for _, p := range r.Parameters {
		values = append(values, *p.Final)
	}
	return values
}

func expectNear(t testing.TB, what string, got, want []float64, share float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= share*math.Abs(want[i])) {
			t.Errorf("%s is %.6g, want %.6g within %g%%", what, got, want, 100*share)
			return
		}
	}
}

// expectGood demands a sufficient verdict, estimates near the truth, and no warning.
func expectGood(t testing.TB, r *output.Result, truth []float64, share float64) {
	t.Helper()
	if r.Verdict != output.Sufficient || len(r.Warnings) > 0 {
		t.Errorf("want sufficient and no warning, got %s", describe(r))
	}
	expectNear(t, "the estimate", estimates(r), truth, share)
}

func expectLost(t testing.TB, r *output.Result, names ...string) {
	t.Helper()
	for _, p := range r.Parameters {
		if lost := slices.Contains(names, p.Name); p.Identified == lost || lost && (p.Estimate != nil || p.Reason == "" || p.Cure == "") || r.Verdict != output.Insufficient {
			t.Errorf("want exactly %v unidentified, with reasons; got %s", names, describe(r))
			return
		}
	}
}

func warning(r *output.Result, code string) string {
	for _, w := range r.Warnings {
		if w.Code == code {
			return w.Message
		}
	}
	return ""
}

func expectWarning(t testing.TB, r *output.Result, code string) {
	t.Helper()
	if warning(r, code) == "" {
		t.Errorf("want the warning %s, got %s", code, describe(r))
	}
}

func describe(r *output.Result) string {
	text := fmt.Sprintf("%s %.5g, κ %.3g, %d windows", r.Verdict, estimates(r), r.Estimator.Kappa, r.Windows)
	for _, p := range r.Parameters {
		if !p.Identified {
			text += "\n  " + p.Name + ": " + p.Reason
		}
	}
	for _, w := range r.Warnings {
		text += "\n  " + w.Code + ": " + w.Message
	}
	return text
}

// readTable reads the numeric columns of a Parquet file with a library that apefit does not use.
func readTable(t testing.TB, path string) map[string][]float64 {
	t.Helper()
	file, err := local.NewLocalFileReader(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	r, err := reader.NewParquetColumnReader(file, 1)
	if err != nil {
		t.Fatal(err)
	}
	table := map[string][]float64{}
	for i, info := range r.SchemaHandler.Infos[1:] {
		if r.GetNumRows() == 0 {
			break
		}
		values, _, _, err := r.ReadColumnByIndex(int64(i), r.GetNumRows())
		if err != nil {
			t.Fatal(err)
		}
		for _, value := range values {
			switch x := value.(type) {
			case float64:
				table[info.ExName] = append(table[info.ExName], x)
			case int32:
				table[info.ExName] = append(table[info.ExName], float64(x))
			case int64:
				table[info.ExName] = append(table[info.ExName], float64(x))
			}
		}
	}
	return table
}

func readText(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// readCSV reads a plain table of numbers.
func readCSV(t testing.TB, path string) *plant.Log {
	t.Helper()
	lines := strings.Fields(readText(t, path))
	log := &plant.Log{Names: strings.Split(lines[0], ",")}
	log.Columns = make([][]float64, len(log.Names))
	for _, line := range lines[1:] {
		for i, cell := range strings.Split(line, ",") {
			x, err := strconv.ParseFloat(cell, 64)
			if err != nil {
				t.Fatal(err)
			}
			log.Columns[i] = append(log.Columns[i], x)
		}
	}
	return log
}

// Thousands of small fits leave so little alive that the collector would otherwise take a fifth of the time.
func TestMain(m *testing.M) {
	runtime.MemProfileRate = 0
	debug.SetGCPercent(400)
	m.Run()
}
