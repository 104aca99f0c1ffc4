package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"

	"apefit"
	"apefit/internal/plant"
	"apefit/model"
)

// armLog simulates six joints that each follow three tones, with noise on the torques and the rates.
func armLog(rng *rand.Rand, theta []float64, rate float64, rows int) *plant.Log {
	log := &plant.Log{Names: []string{"t"}, Columns: make([][]float64, 1+3*6)}
	for _, prefix := range []string{"q", "v", "tau"} {
		for i := range 6 {
			log.Names = append(log.Names, fmt.Sprint(prefix, i))
		}
	}
	for k := range rows {
		t := float64(k) / rate
		q, v, dv := make([]float64, 6), make([]float64, 6), make([]float64, 6)
		for tone := range 18 {
			i, w := tone%6, 0.7+0.23*float64(tone)
			sin, cos := math.Sincos(w*t + float64(tone*tone))
			q[i], v[i], dv[i] = q[i]+sin/w, v[i]+cos, dv[i]-w*sin
		}
		row := append(append(append([]float64{t}, q...), v...), model.ArmTorques(theta, q, v, dv)...)
		for c, value := range row {
			log.Columns[c] = append(log.Columns[c], value)
		}
	}
	for i := range 6 {
		log.AddNoise(rng, fmt.Sprint("v", i), 0.001, 0)
		log.AddNoise(rng, fmt.Sprint("tau", i), 0.02, 0)
	}
	return log
}

// Of the 60 inertial parameters, the torques determine only 36 combinations (Gautier and Khalil, 1990). Some are single parameters.
func TestASixAxisArmIsFitted(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var theta []float64
	for range 6 {
		for _, typical := range []float64{5, 0.3, -0.2, 0.2, 0.8, 0.1, -0.1, 0.7, 0.1, 0.6} {
			theta = append(theta, typical*(0.8+0.4*rng.Float64()))
		}
	}
	path := filepath.Join(t.TempDir(), "arm.parquet")
	if err := armLog(rng, theta, 50, 3000).WriteParquet(path); err != nil {
		t.Fatal(err)
	}
	accelerations := "signals:\n"
	for i := range 6 {
		accelerations += fmt.Sprintf("  dv%d: der(v%[1]d)\n", i)
	}
	spec, err := model.Parse("arm.yaml", []byte(strings.Replace(model.ArmSpec(), "signals:\n", accelerations, 1)+"derived: {difference: xx5 - yy5}"))
	if err != nil {
		t.Fatal(err)
	}
	r, err := apefit.Fit(t.Context(), spec, []string{path}, apefit.Options{NoFrequency: true})
	if err != nil {
		t.Fatal(err)
	}
	identified := map[string]bool{}
	for i, p := range r.Parameters {
		identified[p.Name] = p.Identified
		if p.Identified && math.Abs(*p.Estimate-theta[i]) > 0.005 {
			t.Errorf("%s is %.4f ± %.4f, want %.4f", p.Name, *p.Estimate, *p.StdError, theta[i])
		}
	}
	for name, want := range map[string]bool{"mx5": true, "my5": true, "xy5": true, "xz5": true, "yz5": true, "zz5": true, "xy1": true, "m0": false, "m5": false, "xx5": false} {
		if identified[name] != want {
			t.Errorf("%s is identified: %v", name, !want)
		}
	}
	if d, want := r.Derived[0], theta[54]-theta[57]; !d.Identified || math.Abs(*d.Estimate-want) > 0.005 {
		t.Errorf("xx5 − yy5 is %+v, want %.4f", d, want)
	}
	if len(r.Warnings) > 0 {
		t.Errorf("an exact model draws %v", r.Warnings)
	}
}
