package apefit

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"apefit/internal/plant"
	"apefit/internal/testenv"
	"apefit/nbe"
	"apefit/output"
)

const paperModel = "parameters: [c, k, k3]\nequations: der(v) = u - c*v - k*y - k3*y^3\n"

func TestPaperModeFollowsTheReference(t *testing.T) {
	t.Parallel()
	for name, persistent := range map[string]bool{"paper_pe.csv": true, "paper_fe.csv": false} {
		file, err := os.Open(testenv.Shared(t, "reference/"+name))
		if err != nil {
			t.Fatal(err)
		}
		defer file.Close()
		reference, err := csv.NewReader(file).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		log := save(t, plant.Paper(3, persistent, 1000).Run())
		for method, tolerance := range map[string]float64{"nbe": 0.01, "gbe": 0.05, "lse": 0.05, "rae": 0.05} {
			dir := t.TempDir()
			fitFiles(t, paperModel+"estimator: {mode: paper}", Options{Dir: dir, Method: nbe.Method(method), Every: 1}, log)
			got, compared, worst, worstGamma := readTable(t, filepath.Join(dir, "trajectory.parquet")), 0, 0.0, 0.0
			for _, row := range reference[1:] {
				value := func(column int) float64 { x, _ := strconv.ParseFloat(row[column], 64); return x }
				k := int(value(1))
				if row[0] != method || k < 5 {
					continue
				}
				for i, p := range []string{"c", "k", "k3"} {
					worst = max(worst, math.Abs(got["theta_"+p][k]-value(4+i)), math.Abs(got["t"][k]-value(1)))
				}
				compared++
				if method == "nbe" {
					worstGamma = max(worstGamma, math.Abs(got["gamma_norm"][k]/value(8)-1))
				}
			}
			t.Logf("%s, %s: Θ̂ within %.2g, ‖Γ‖ within %.2g%%", name, method, worst, 100*worstGamma)
			if compared != 96 || !(worst < tolerance) || !(worstGamma < 0.01) {
				t.Errorf("%s, %s: too far from the reference at %d times", name, method, compared)
			}
		}
	}
}

func TestDefaultModeOnThePapersExperiments(t *testing.T) {
	t.Parallel()
	for _, persistent := range []bool{true, false} {
		r := fitLogs(t, paperModel, plant.Paper(3, persistent, 1000).Run())
		expectGood(t, r, []float64{10, 20, 1}, 1e-3)
		if miss := floats.Distance(finals(r), []float64{10, 20, 1}, math.Inf(1)); !(miss < 1e-3) || (r.Excitation.Kind == "persistent") != persistent {
			t.Errorf("%s excitation, and the replay ends at %g", r.Excitation.Kind, finals(r))
		}
	}
}

func TestWindowsForAGivenAlpha(t *testing.T) {
	t.Parallel()
	const alpha, h, kappa = 0.002, 0.002, 0.01
	e := spring.experiment(60, func(t float64) float64 { return spring.rich.Between(2, 20)(t) + spring.rich.Between(35, 50)(t) })
	e.Rate = 1 / h
	log := e.Run()
	// Φ_f by the exact response of the filter to the straight line between samples.
	u, y, v, filtered := log.Column("u"), log.Column("y"), log.Column("v"), [][]float64{make([]float64, 4)}
	regressor := func(k int) []float64 { return []float64{u[k], -v[k], -y[k], -y[k] * y[k] * y[k]} }
	for k, rise := 1, -math.Expm1(-h/kappa); k < len(u); k++ {
		next := make([]float64, 4)
		for i, x := range filtered[k-1] {
			next[i] = x + rise*(regressor(k - 1)[i]-x) + (1-rise*kappa/h)*(regressor(k)[i]-regressor(k - 1)[i])
		}
		filtered = append(filtered, next)
	}
	least := func(from, to float64) float64 {
		g := mat.NewSymDense(4, nil)
		for _, row := range filtered[int(from/h+0.5):int(to/h+0.5)] {
			g.SymRankOne(g, h, mat.NewVecDense(4, row))
		}
		var eigen mat.EigenSym
		eigen.Factorize(g, false)
		return eigen.Values(nil)[0]
	}
	path := save(t, log)
	for _, mode := range []string{"paper", "robust"} {
		dir, spec := t.TempDir(), spring.spec+"estimator: {mode: "+mode+"}\nexcitation:\n  alpha: "
		r := fitFiles(t, spec+"0.002", Options{Dir: dir}, path)
		windows, last := readTable(t, filepath.Join(dir, "windows.parquet")), 0.0
		if r.Windows < 3 || len(windows["t_end"]) != r.Windows {
			t.Fatalf("%d windows, and %d in the file", r.Windows, len(windows["t_end"]))
		}
		for i, end := range windows["t_end"] {
			start := windows["t_start"][i]
			if level := least(start, end); start < last || level < 0.98*alpha || level > 1.25*alpha || least(last, end-2*h) > 1.01*alpha {
				t.Errorf("the window from %g to %g s reaches %g, and the one before ends at %g s", start, end, level, last)
			}
			last = end
		}
		if least(last, 60) > 1.01*alpha {
			t.Errorf("a window after %g s is missed", last)
		}
		if r := fitFiles(t, spec+strconv.FormatFloat(1.05*least(0, 60), 'g', -1, 64), Options{}, path); r.Windows != 0 || r.Verdict != output.Insufficient {
			t.Errorf("a level that is never reached gives %s", describe(r))
		}
	}
}
