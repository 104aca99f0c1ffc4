package apefit

import (
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/plant"
)

func TestEveryRowIsAccountedFor(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	log := spring.sensed(spring.experiment(200, spring.rich.Between(0, 100)).Run(), rng, 0.01, 0)
	floats.Add(log.Column("v")[6000:6200], plant.Noise(rng, 200, 10, 0.9))
	for k := 3000; k < 3050; k++ {
		log.Column("y")[k] = math.NaN()
	}
	dir := t.TempDir()
	r := fitFiles(t, spring.spec+"where: time >= 9.995", Options{Dir: dir}, save(t, log))
	rows := r.Rows
	if rows.Read != 20001 || rows.Where != 1000 || rows.Gaps != 50 || rows.Outliers < 200 || rows.Outliers > 600 || rows.Rests < 9000 || rows.Rests > 10000 ||
		rows.Where+rows.Gaps+rows.Rests+rows.Outliers+rows.Used != rows.Read {
		t.Errorf("got %+v", rows)
	}
	if !strings.Contains(readText(t, filepath.Join(dir, "report.html")), rows.String()) {
		t.Errorf("the report does not say %q", rows)
	}
	if r2 := *r.Equations[0].R2; r2 > 0.9 || warning(r, "poor_fit") != "" {
		t.Errorf("want the crash in R², which is %g, and not held against the equation; got %s", r2, describe(r))
	}
}

func TestWhereThatRemovesTheManoeuvreDrawsAWarning(t *testing.T) {
	path := save(t, spring.sensed(spring.experiment(200, spring.rich.Between(50, 90)).Run(), rand.New(rand.NewPCG(*seed, 0)), 0.01, 0))
	for where, want := range map[string]bool{"time < 55": true, "u > 3": true, "45 < time < 95": false, "time < 72": false, "abs(v) > 0.05": false} {
		if got := warning(fitFiles(t, spring.spec+"where: "+where, Options{}, path), "where"); (got != "") != want {
			t.Errorf("where: %s gives the warning %q", where, got)
		}
	}
}

func TestNoWindowSpansAHole(t *testing.T) {
	log := keepRows(spring.experiment(90, spring.rich).Run(), func(k int) bool { return k < 2000 || k > 2300 })
	dir := t.TempDir()
	r := fitFiles(t, spring.spec+"where: time < 50 or time > 54", Options{Dir: dir, NoReport: true}, save(t, log))
	windows := readTable(t, filepath.Join(dir, "windows.parquet"))
	starts, ends := windows["t_start"], windows["t_end"]
	for _, s := range r.Excitation.Spans {
		starts, ends = append(starts, s.Start), append(ends, s.End)
	}
	for i, start := range starts {
		if slices.ContainsFunc([]float64{21, 52}, func(hole float64) bool { return start < hole && hole < ends[i] }) {
			t.Errorf("%g–%g s spans a hole", start, ends[i])
		}
	}
	if r.Windows < 3 {
		t.Errorf("%d windows", r.Windows)
	}
}

func TestCureBlamesTheEquationWhereTheSignalsMove(t *testing.T) {
	rng := rand.New(rand.NewPCG(*seed, 0))
	log := spring.sensed(spring.experiment(60, spring.rich).Run(), rng, 0.01, 0)
	for k, now := range log.Columns[0] {
		log.Column("u")[k] = math.Sin(1.7*now) + 3
	}
	for _, p := range fitLogs(t, "parameters: [b, d]\nequations: der(v) = b*u + d", log).Parameters {
		if p.Identified || strings.Contains(p.Reason, "never moves") || strings.Contains(p.Cure, "log a") || !strings.Contains(p.Cure, "equation") {
			t.Errorf("%s: %s; %s", p.Name, p.Reason, p.Cure)
		}
	}
	log.Columns[1] = plant.Noise(rng, len(log.Columns[0]), 1, 0)
	floats.AddConst(3, log.Columns[1])
	if reason := fitLogs(t, "parameters: [b, d]\nequations: der(v) = b*u + d", log).Parameters[1].Reason; !strings.Contains(reason, "either u never moves") {
		t.Errorf("the offset's reason is %q", reason)
	}
}
