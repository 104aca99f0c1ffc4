package regress

import (
	"math/rand/v2"
	"testing"

	"apefit/internal/plant"
)

func TestSensorIsLiveOnlyIfSomethingShowsIt(t *testing.T) {
	const rows = 20000
	rng := rand.New(rand.NewPCG(1, 1))
	noise := func() []float64 { return plant.Noise(rng, rows, 1, 0.7) }
	acting, burst := noise(), noise()
	for k := 5000; k < 6000; k++ {
		burst[k] *= 30
	}
	e := asGiven(given(0, "absny", acting, burst, tone(rows, 3000), noise(), sensed(rng, acting, 0.1)))
	live := gatherEvidence([]*regression{e}).live
	for sensor, want := range map[string]bool{"a": true, "b": true, "s": true, "n": false} {
		if live[sensor] != want {
			t.Errorf("sensor %s is live: %t", sensor, !want)
		}
	}
}
