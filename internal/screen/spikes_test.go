package screen

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// spikesIn feeds a column to a finder in pieces.
func spikesIn(v []float64, pieceRows int) []Spike {
	finder, t := NewSpikeFinder(), column(len(v), func(k int) float64 { return float64(k) })
	for from := 0; ; from += pieceRows - 2*SpikeMargin {
		to := min(from+pieceRows, len(v))
		piece := Piece{Low: slices.Min(v[from:to]), High: slices.Max(v[from:to]), Last: to == len(v)}
		for i := from + 1; i < to; i++ {
			piece.Step = max(piece.Step, math.Abs(v[i]-v[i-1]))
		}
		finder.Add(from, t[from:to], v[from:to], piece)
		if piece.Last {
			return finder.Spikes(float64(len(v)))
		}
	}
}

func TestSpikesThatWerePutInAreMended(t *testing.T) {
	const rows = 3000
	rng := rand.New(rand.NewPCG(1, 1))
	for name, clean := range map[string][]float64{
		"a tone":         tone(rows, 200),
		"a fast step up": column(rows, func(k int) float64 { return 2 * max(1-math.Pow(0.25, float64(k-50)), 0) }),
	} {
		for width := 1; width <= widestSpike; width++ {
			v, want := sensed(rng, clean, 1, 0.01), []int{}
			for at := 2; at < rows-width; at += 97 {
				size := math.Copysign(0.5*math.Pow(1000, rng.Float64()), rng.Float64()-0.5)
				for k := at; k < at+width; k++ {
					v[k], want = v[k]+size*(1+0.5*rng.Float64()), append(want, k)
				}
			}
			var got []int
			for _, s := range spikesIn(v, 500) {
				got = append(got, s.Index)
				if math.Abs(s.Value-clean[s.Index]) > 0.05 {
					t.Errorf("%s: sample %d is mended to %g, want %g", name, s.Index, s.Value, clean[s.Index])
				}
			}
			if !slices.Equal(got, want) {
				t.Errorf("%s, %d wide: found %v, want %v", name, width, got, want)
			}
		}
	}
}

func TestRealSignalsHaveNoSpikes(t *testing.T) {
	const rows = 20000
	rng := rand.New(rand.NewPCG(1, 2))
	level := 1.0
	for name, c := range map[string]struct {
		signal func(k int) float64
		noise  float64
	}{
		"noise":               {func(int) float64 { return 0 }, 1},
		"nine samples a turn": {func(k int) float64 { return math.Sin(0.7*float64(k)) * math.Exp(-float64(k%2000)/100) }, 0.001},
		"random switching": {func(int) float64 {
			if rng.IntN(60) == 0 {
				level = -level
			}
			return level
		}, 0.01},
		"brief smooth pulses": {func(k int) float64 { return math.Exp(-math.Pow(float64(k%300-150), 2)/2) + float64(k)/rows }, 0.001},
		"hammer blows":        {func(k int) float64 { return float64(min(k%700/697, 1)) }, 0.001},
		"a sensor's last bit": {func(k int) float64 { return math.Round(float64(k)/4000 + 0.2*rng.NormFloat64()) }, 0},
	} {
		if found := spikesIn(sensed(rng, column(rows, c.signal), 1, c.noise), 2048); len(found) > 0 {
			t.Errorf("%s has %d spikes, the first at %d", name, len(found), found[0].Index)
		}
	}
}
