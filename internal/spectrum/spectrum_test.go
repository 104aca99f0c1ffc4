package spectrum

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/cmplxs"
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"apefit/internal/plant"
)

const step = 0.01

// resonator is yₖ = 2r·cos θ·yₖ₋₁ − r²·yₖ₋₂ + uₖ, whose response is known exactly.
type resonator struct{ hz, damping float64 }

func (r resonator) coefficients() (a1, a2 float64) {
	theta := 2 * math.Pi * r.hz * step
	radius := math.Exp(-r.damping * theta)
	return 2 * radius * math.Cos(theta), -radius * radius
}

func (r resonator) filter(u []float64) []float64 {
	a1, a2 := r.coefficients()
	y := make([]float64, len(u)+2)
	for k, x := range u {
		y[k+2] = a1*y[k+1] + a2*y[k] + x
	}
	return y[2:]
}

func (r resonator) at(hz float64) complex128 {
	a1, a2 := r.coefficients()
	z := cmplx.Rect(1, -2*math.Pi*hz*step)
	return 1 / (1 - complex(a1, 0)*z - complex(a2, 0)*z*z)
}

func white(seed uint64, n int) []float64 { return plant.Noise(rand.New(rand.NewPCG(seed, 0)), n, 1, 0) }

func plus(x []float64, scale float64, y []float64) []float64 {
	sum := slices.Clone(x)
	for k := range sum {
		sum[k] += scale * y[k]
	}
	return sum
}

// analyse pushes each stretch in batches of the given size. The last column is the one output.
func analyse(batch int, stretches ...[][]float64) (*Analyser, []float64, []Response) {
	var lengths, inputs []int
	for _, columns := range stretches {
		lengths = append(lengths, len(columns[0]))
	}
	for i := range len(stretches[0]) - 1 {
		inputs = append(inputs, i)
	}
	a := New(len(inputs), 1, step, lengths)
	for _, columns := range stretches {
		for from := 0; from < len(columns[0]); from += batch {
			var part [][]float64
			for _, column := range columns {
				part = append(part, column[from:min(from+batch, len(column))])
			}
			a.Push(part)
		}
		a.Break()
	}
	hz, responses := a.Responses(inputs, []int{len(inputs)}, math.Inf(1))
	return a, hz, responses
}

func expectResponse(t *testing.T, hz []float64, r Response, truth func(float64) complex128, band Band, share float64) {
	t.Helper()
	if len(hz) == 0 || hz[0] > band.Low || hz[len(hz)-1] < band.High {
		t.Fatalf("the frequencies %.3g do not span %v", hz, band)
	}
	for k, f := range hz {
		if miss := cmplx.Abs(r.Values[k]/truth(f) - 1); f >= band.Low && f <= band.High && !(miss < share && r.Coherence[k] > 0.8) {
			t.Fatalf("at %.3g Hz the response is off by %.1f%%, with a coherence of %.2f", f, 100*miss, r.Coherence[k])
		}
	}
}

func TestASharpResonanceKeepsItsPeak(t *testing.T) {
	sharp, u := resonator{1, 0.02}, white(1, 12000)
	_, hz, r := analyse(4096, [][]float64{u, sharp.filter(u)})
	expectResponse(t, hz, r[0], sharp.at, Band{0.1, 35}, 0.05)
}

func TestBatchesChangeNothing(t *testing.T) {
	u := white(2, 9000)
	columns := [][]float64{u, plus(resonator{2, 0.1}.filter(u), 1, white(3, len(u)))}
	_, hz, whole := analyse(len(u), columns)
	_, _, pieces := analyse(37, columns)
	for k := range hz {
		if !(cmplx.Abs(pieces[0].Values[k]/whole[0].Values[k]-1) < 1e-9) {
			t.Fatalf("at %.3g Hz the response is %v or %v", hz[k], whole[0].Values[k], pieces[0].Values[k])
		}
	}
}

func TestNoWindowCrossesABreak(t *testing.T) {
	filter := resonator{2, 0.2}
	var stretches [][][]float64
	for i := range 6 { // each with a trim that would swamp a window across two
		u, trim := white(uint64(i), 1500), slices.Repeat([]float64{1e4 * float64(i)}, 1500)
		stretches = append(stretches, [][]float64{plus(u, 1, trim)[200:], plus(filter.filter(u), -1, trim)[200:]})
	}
	_, hz, r := analyse(500, stretches...)
	expectResponse(t, hz, r[0], filter.at, Band{0.4, 30}, 0.05)
}

func TestCorrelatedInputsAreConditionedOut(t *testing.T) {
	first, second, u := resonator{2, 0.3}, resonator{3, 0.3}, white(4, 12000)
	w := plus(u, 0.5, white(5, len(u)))
	_, hz, r := analyse(4096, [][]float64{u, w, plus(first.filter(u), 1, second.filter(w))})
	expectResponse(t, hz, r[0], first.at, Band{0.2, 30}, 0.03)
	expectResponse(t, hz, r[1], second.at, Band{0.2, 30}, 0.03)
}

func TestInputsThatCannotBeToldApartHaveNoResponse(t *testing.T) {
	filter, u, free := resonator{2, 0.3}, white(6, 4000), white(7, 4000)
	still := slices.Repeat([]float64{3.7}, len(u))
	_, hz, r := analyse(4096, [][]float64{u, plus(still, -2, u), still, free, filter.filter(plus(u, 1, free))})
	for i, response := range r[:3] {
		if slices.ContainsFunc(response.Values, func(h complex128) bool { return !cmplx.IsNaN(h) }) || slices.Max(response.Coherence) != 0 {
			t.Errorf("input %d has a response", i)
		}
	}
	expectResponse(t, hz, r[3], filter.at, Band{0.5, 30}, 0.05)
}

func TestCoherenceIsTheSignalsShareOfThePower(t *testing.T) {
	u := white(8, 40000)
	_, hz, r := analyse(4096, [][]float64{u, plus(u, 0.5, white(9, len(u)))})
	from, _ := slices.BinarySearch(hz, 3)
	for k := from; k < len(hz); k++ {
		if math.Abs(r[0].Coherence[k]-0.8) > 0.08 {
			t.Fatalf("at %.3g Hz the coherence is %.2f, want 0.8", hz[k], r[0].Coherence[k])
		}
	}
}

func TestUnrelatedSignalsRarelyHaveAUsableBand(t *testing.T) {
	const trials = 100
	found := 0
	for i := range uint64(trials) {
		n := 100 + 30*int(i)
		_, hz, r := analyse(4096, [][]float64{white(100+i, n), white(1000+i, n)})
		found += len(r[0].Bands(hz))
	}
	if found > 2 {
		t.Errorf("%d bands in %d trials", found, trials)
	}
}

func TestMemoryDoesNotGrowWithTheStretch(t *testing.T) {
	u := white(10, 1<<20)
	a, hz, r := analyse(4096, [][]float64{u, plus(u, 1, u)})
	expectResponse(t, hz, r[0], func(float64) complex128 { return 2 }, Band{0.001, 35}, 1e-6)
	for level, o := range a.octaves {
		if kept := cap(o.columns[0]); kept > 16*longest {
			t.Errorf("octave %d kept %d samples", level, kept)
		}
	}
}

func TestShortStretchesGiveNothing(t *testing.T) {
	for n := 1; n < 2*shortest; n += 7 {
		if _, hz, r := analyse(16, [][]float64{white(11, n), white(12, n)}); hz != nil || r != nil {
			t.Errorf("%d samples give %d frequencies", n, len(hz))
		}
	}
}

func TestIntegralMisfitTellsAnIntegralFromOtherResponses(t *testing.T) {
	v := resonator{1, 0.3}.filter(white(13, 6000))
	for _, c := range []struct {
		gain, leak float64
		want       bool
	}{{1, 0, true}, {1.2, 0, false}, {-1, 0, false}, {1, 3, false}} {
		y := make([]float64, len(v))
		for k := 1; k < len(v); k++ {
			y[k] = y[k-1]*(1-c.leak*step) + c.gain*step*(v[k]+v[k-1])/2
		}
		if a, _, _ := analyse(4096, [][]float64{y, v}); (a.IntegralMisfit(0, 1) < 0.05) != c.want {
			t.Errorf("ẏ = %g·v − %g·y: want %v", c.gain, c.leak, c.want)
		}
	}
}

func TestBandsBridgeDipsAndDropChance(t *testing.T) {
	var hz []float64
	var r Response
	for k, c := range "..####..####....##....#########" {
		hz, r.Coherence = append(hz, math.Pow(1.1, float64(k))), append(r.Coherence, map[rune]float64{'#': 0.9, '.': 0.3}[c])
	}
	if got, want := r.Bands(hz), []Band{{hz[2], hz[11]}, {hz[22], hz[30]}}; !slices.Equal(got, want) {
		t.Errorf("the bands are %v, want %v", got, want)
	}
}

func TestApplyHannEqualsTaperingFirst(t *testing.T) {
	const size = 96
	var hann taper
	hann.setHann(size)
	samples, fft := white(14, size), fourier.NewFFT(size)
	got := matrix[complex128](2, size/2)
	newHann(size).apply(got[0], got[1], fft.Coefficients(nil, samples))
	for i, weights := range [][]float64{hann.weights, hann.slope} {
		want := fft.Coefficients(nil, floats.MulTo(make([]float64, size), samples, weights))
		if !cmplxs.EqualApprox(got[i][1:], want[1:size/2], 1e-12) {
			t.Errorf("got %.4g, want %.4g", got[i][1:4], want[1:4])
		}
	}
}
