package pipeline

import (
	"math/rand/v2"
	"reflect"
	"testing"

	"apefit/internal/span"
)

func TestAnExcerptReducesLikeTheLogs(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(*seed, 1))
	var paths []string
	for range 2 {
		paths = append(paths, save(t, aircraft.sensed(aircraft.experiment(300, aircraft.rich).Run(), rng, 0.02, 0)))
	}
	r, err := load(t.Context(), parse(t, aircraft.spec+"where: time < 40 or time > 45\n"), paths, Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer r.close()
	a := &analysis{run: r}
	defer a.dropExcerpt()
	spans := func(ends ...float64) (all span.Set) {
		for ; len(ends) > 0; ends = ends[2:] {
			all = append(all, span.Span{From: ends[0], To: ends[1]})
		}
		return all
	}
	for _, c := range []struct {
		name   string
		focus  []span.Set
		replay bool
	}{
		{"the first zoom", []span.Set{spans(20, 60, 280, 320), spans(30, 50, 500, 540)}, false},
		{"the same again", []span.Set{spans(20, 60, 280, 320), spans(30, 50, 500, 540)}, true},
		{"closer", []span.Set{spans(35, 60, 290, 300), spans(510, 520)}, true},
		{"beyond the excerpt", []span.Set{spans(35, 60), spans(400, 520)}, false},
		{"all of one equation", []span.Set{spans(35, 60), nil}, false},
	} {
		a.focus = c.focus
		want, err := a.reduce(func(each func(block) error) error { return a.pass(a.setting, each) }, false)
		if err != nil {
			t.Fatal(err)
		}
		r.logs[0].coverage.Samples = 0 // until the log is played again
		got, err := a.reduce(a.focusedPass, false)
		if err != nil || len(got[1]) == 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: the levels differ from a whole pass's: %v", c.name, err)
		}
		if replayed := r.logs[0].coverage.Samples == 0; replayed != c.replay {
			t.Errorf("%s: the use of the excerpt is %t", c.name, replayed)
		}
	}
}
