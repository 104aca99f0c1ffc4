package clock

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

type placed struct {
	run       int
	time, row float64
}

func sortInPieces(t *testing.T, stamps []float64, piece int) (out []placed, tally Tally) {
	s := NewSorter(1, -1, func(run int, time []float64, values [][]float64) error {
		for i, now := range time {
			if n := len(out); n > 0 && out[n-1].run == run && out[n-1].time >= now || stamps[int(values[0][i])] != now {
				t.Fatalf("row %g is at %g, after %v", values[0][i], now, out[max(n-1, 0):])
			}
			out = append(out, placed{run, now, values[0][i]})
		}
		return nil
	})
	rows := make([]float64, len(stamps))
	for i := range rows {
		rows[i] = float64(i)
	}
	for from := 0; from < len(stamps); from += piece {
		to := min(from+piece, len(stamps))
		if err := s.Add(stamps[from:to], [][]float64{rows[from:to]}); err != nil {
			t.Fatal(err)
		}
	}
	if err := s.Flush(); err != nil {
		t.Fatal(err)
	}
	return out, s.Tally
}

func TestEveryRowIsEmittedOrCountedHoweverItArrives(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for trial := range 300 {
		stamps := make([]float64, 3000)
		now, rarity := 0.0, 10<<rng.IntN(10)
		for i := range stamps {
			now++
			switch stamps[i] = now; rng.IntN(rarity) {
			case 0:
				stamps[i] += float64(rng.IntN(600)-300) / 2
			case 1:
				stamps[i] = []float64{0, 1e9, math.NaN(), math.Inf(1)}[rng.IntN(4)]
			case 2:
				now += float64(rng.IntN(1000) - 500)
			}
		}
		want, tally := sortInPieces(t, stamps, len(stamps))
		if lost := tally.unstamped + tally.repeated + tally.wild; len(want)+lost != len(stamps) {
			t.Fatalf("trial %d: %d rows and %+v", trial, len(want), tally)
		}
		for _, piece := range []int{7, 400} {
			if got, other := sortInPieces(t, stamps, piece); !slices.Equal(got, want) || other != tally {
				t.Fatalf("trial %d: pieces of %d give %+v, want %+v", trial, piece, other, tally)
			}
		}
	}
}

func TestUnwrapKeepsALateRowBeforeMidnight(t *testing.T) {
	time := []float64{86398, 0, 86399, 1, 30000, 10}
	(&Unwrapper{Period: 86400}).Unwrap(time)
	if want := []float64{86398, 86400, 86399, 86401, 116400, 86410}; !slices.Equal(time, want) {
		t.Errorf("got %v, want %v", time, want)
	}
}
