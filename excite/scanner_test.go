package excite

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

type recording struct {
	t, step []float64
	phi     [][]float64 // two rows of three; the last entry is always 0
}

// integral returns the least eigenvalue of ∫(ΦᵀΦ − noise·I) from one sample to another, by brute force.
func (r *recording) integral(from, to int, noise float64) float64 {
	g := mat.NewSymDense(3, nil)
	for k := from + 1; k <= to; k++ {
		for _, at := range []int{k - 1, k} {
			g.SymRankOne(g, r.step[k]/2, mat.NewVecDense(3, []float64{r.phi[0][at], r.phi[1][at], r.phi[2][at]}))
			g.SymRankOne(g, r.step[k]/2, mat.NewVecDense(3, []float64{r.phi[3][at], r.phi[4][at], 0}))
		}
		for i := range 3 {
			g.SetSym(i, i, g.At(i, i)-noise*r.step[k])
		}
	}
	var eigen mat.EigenSym
	eigen.Factorize(g, false)
	return eigen.Values(nil)[0]
}

func bursts(rng *rand.Rand, samples int, loud func(k int) [3]float64) *recording {
	r := &recording{phi: make([][]float64, 6)}
	now := 0.0
	for k := range samples {
		h := 0.005 + 0.01*rng.Float64()
		now += h
		if k%397 == 0 {
			h = 0
		}
		r.t, r.step = append(r.t, now), append(r.step, h)
		for i := range 5 {
			r.phi[i] = append(r.phi[i], loud(k)[i%3]*math.Sin(float64(i+1)*now))
		}
	}
	return r
}

func (r *recording) scan(rng *rand.Rand, alpha, noise float64) (windows []Window) {
	s := NewScanner(3, alpha, mat.NewDiagDense(3, []float64{noise, noise, noise}))
	for from := 0; from < len(r.t); {
		to := min(from+1+rng.IntN(700), len(r.t))
		phi := make([][]float64, 6)
		for i := range 5 {
			phi[i] = r.phi[i][from:to]
		}
		windows, from = append(windows, s.Add(r.t[from:to], r.step[from:to], phi, make([]float64, to-from))...), to
	}
	return windows
}

func TestWindowsAreThoseOfABruteForceSearch(t *testing.T) {
	for seed := range uint64(6) {
		rng := rand.New(rand.NewPCG(seed, 1))
		alpha, noise := 0.02+0.1*rng.Float64(), float64(seed%2)*0.01
		r := bursts(rng, 1500, func(k int) [3]float64 { return [3]float64{1, float64(k / 200 % 2), 0.7} })
		windows, last, count := r.scan(rng, alpha, noise), 0, 0
		for end := range r.t {
			if r.integral(last, end, noise) < alpha {
				continue
			}
			start := end
			for r.integral(start, end, noise) < alpha {
				start--
			}
			if count == len(windows) {
				t.Fatalf("seed %d: the window to %g s is missed", seed, r.t[end])
			}
			if w := windows[count]; w.Start != r.t[start] || w.End != r.t[end] || w.Samples != end-start+1 || math.Abs(w.Alpha/r.integral(start, end, noise)-1) > 1e-9 {
				t.Fatalf("seed %d: got %+v, want %g to %g s", seed, w, r.t[start], r.t[end])
			}
			last, count = end, count+1
		}
		if count != len(windows) || count < 5 {
			t.Errorf("seed %d: %d windows, and %d by brute force", seed, len(windows), count)
		}
	}
}

func TestWindowMayReachBackBeyondTheKeptSamples(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	const early, late = 5000, 200000
	r := bursts(rng, late+2000, func(k int) (loud [3]float64) {
		if k >= early && k < early+1000 {
			loud[0] = 1
		} else if k >= late {
			loud[1], loud[2] = 1, 1
		}
		return loud
	})
	windows := r.scan(rng, 1, 0)
	if len(windows) != 1 || windows[0].Start < r.t[early] || windows[0].Start > r.t[early+1000] || windows[0].Alpha < 1 || windows[0].Alpha > 1.05 {
		t.Errorf("got %+v, want one window from the burst at %g s", windows, r.t[early])
	}
}

func TestProgressStaysLowWithoutAWindow(t *testing.T) {
	r := bursts(rand.New(rand.NewPCG(1, 1)), 1000, func(int) [3]float64 { return [3]float64{1, 1, 0.01} })
	progress := make([]float64, len(r.t))
	windows := NewScanner(3, 0.5, nil).Add(r.t, r.step, r.phi, progress)
	if most, want := slices.Max(progress), r.integral(0, len(r.t)-1, 0)/0.5; len(windows) > 0 || math.Abs(most/want-1) > 1e-6 {
		t.Errorf("%d windows, and the progress rises to %g for %g", len(windows), most, want)
	}
}
