package estimate

import (
	"context"
	"math/rand/v2"
	"reflect"
	"testing"

	"apefit/internal/dataset"
	"apefit/internal/dataset/datasettest"
	"apefit/internal/plant"
	"apefit/internal/span"
)

func TestCachedRowsReduceLikeTheLogs(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	simulated := func() *plant.Log {
		log := plant.Experiment{Plant: plant.ShortPeriod(-1.2, -0.6, -6, -1.8, -9), Rate: 100, Duration: 300, Command: plant.Tones(0.02, 0.13, 0.71), Substeps: 1}.Run()
		log.AddNoise(rng, "q", 1e-3, 0)
		return log
	}
	data := datasettest.Load(t, "parameters: [Za, Zd, Ma, Mq, Md]\nwhere: time < 40 or time > 45\nequations:\n- der(alpha) = Za*alpha + q + Zd*elevator\n- der(q) = Ma*alpha + Mq*q + Md*elevator\n", simulated(), simulated())
	p, equations := newProblem(t.Context(), data, Options{}), data.Spec.Equations()
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	rows := &rowCache{problem: p, equations: equations}
	defer rows.drop()
	spans := func(ends ...float64) (all span.Set) {
		for ; len(ends) > 0; ends = ends[2:] {
			all = append(all, span.Span{From: ends[0], To: ends[1]})
		}
		return all
	}
	for _, c := range []struct {
		name   string
		active []span.Set
		cached bool
	}{
		{"the first refinement", []span.Set{spans(20, 60, 280, 320), spans(30, 50, 500, 540)}, false},
		{"the same again", []span.Set{spans(20, 60, 280, 320), spans(30, 50, 500, 540)}, true},
		{"closer", []span.Set{spans(35, 60, 290, 300), spans(510, 520)}, true},
		{"beyond the cache", []span.Set{spans(35, 60), spans(400, 520)}, false},
		{"all of one equation", []span.Set{spans(35, 60), nil}, false},
	} {
		p.ctx = t.Context()
		want, _, err := p.reduce(equations, p.pass(dataset.Setting{}), c.active, nil)
		if err != nil {
			t.Fatal(err)
		}
		if c.cached {
			p.ctx = cancelled // so that reading the logs fails
		}
		got, _, err := p.reduce(equations, rows.source(dataset.Setting{}, c.active), c.active, nil)
		if err != nil || len(got[1]) == 0 || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: the bands differ from a whole pass's: %v", c.name, err)
		}
	}
}
