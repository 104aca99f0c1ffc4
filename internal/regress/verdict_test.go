package regress

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestVerdictFindsTheRelationThatWasPutIn(t *testing.T) {
	const rows = 10000
	rng := rand.New(rand.NewPCG(1, 1))
	a, b := tone(rows, 300), tone(rows, 710)
	e := given(0, "abcy", sensed(rng, a, 0.01), sensed(rng, b, 0.01), sensed(rng, sum(-2, a, 0, b), 0.01), sensed(rng, sum(3, a, 1, b), 0.01))
	v := analyse(e).Fits[0].Verdict
	if !slices.Equal(v.Excited, []int{0, 1}) || !slices.Equal(v.Relations[0].On, []int{0}) || math.Abs(v.Relations[0].Coefficients[0]+2) > 0.01 {
		t.Errorf("want c = −2a, got %+v", v)
	}
}

func TestExcitedTermWithoutEffectIsIdentified(t *testing.T) {
	const rows = 10000
	rng := rand.New(rand.NewPCG(1, 2))
	a, b := tone(rows, 300), tone(rows, 710)
	r := analyse(given(0, "aby", sensed(rng, a, 0.01), sensed(rng, b, 0.01), sensed(rng, a, 0.01)))
	if !r.Identified[1] || math.Abs(r.Theta[1]) > 1e-3 {
		t.Errorf("identified %v, with %g", r.Identified, r.Theta)
	}
}
