package dataset_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"apefit/internal/dataset/datasettest"
)

func TestOnlyStampsOfArrivalAreBursty(t *testing.T) {
	const rows = 3000
	rng := rand.New(rand.NewPCG(1, 1))
	inBursts := func(length int) []float64 {
		return stampsOf(slices.Repeat([]float64{1, float64(length), float64(length - 1), 0.02}, rows/length)...)
	}
	var random, jittered, lossy []float64
	for range rows {
		random = append(random, 1, rng.ExpFloat64()+1e-3)
		jittered = append(jittered, 1, 0.5+rng.Float64())
		lossy = append(lossy, 1, 1+5*math.Floor(1.1*rng.Float64()))
	}
	for name, c := range map[string]struct {
		stamps []float64
		bursty bool // if the samples are even
	}{
		"pairs":            {inBursts(2), true},
		"fives":            {inBursts(5), true},
		"twenties":         {inBursts(20), true},
		"at random":        {stampsOf(random...), true},
		"lost rows":        {stampsOf(lossy...), true},
		"jitter":           {stampsOf(jittered...), false},
		"a change of rate": {stampsOf(1000, 0.1, 1000, 1, 1000, 0.1), false},
	} {
		for _, even := range []bool{false, true} {
			log := logAt(c.stamps, math.Sin, math.Sin)
			for k, now := range c.stamps {
				if even {
					now = float64(k)
				}
				log.Columns[1][k], log.Columns[2][k] = math.Cos(now/30), math.Sin(now/30)+0.005*rng.NormFloat64()
			}
			for _, column := range datasettest.Load(t, sparseSpec, log).Logs[0].Columns {
				if column.Bursty != (even && c.bursty) {
					t.Errorf("%s, with even samples %t: %s is bursty %t", name, even, column.Name, column.Bursty)
				}
			}
		}
	}
}
