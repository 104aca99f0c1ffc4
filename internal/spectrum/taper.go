package spectrum

import (
	"math"
	"math/cmplx"
	"slices"

	"apefit/internal/kernel"
)

// fadesInWindow is a window's length over that in which a stretch fades in and out. Cut off at once, a signal would leak
// into every bin.
const fadesInWindow = 16

var ones, ramp = slices.Repeat([]float64{1}, longest), func() (indices []float64) {
	for k := range longest {
		indices = append(indices, float64(k))
	}
	return indices
}()

// taper is the weights w of a window's samples.
type taper struct {
	weights, slope []float64 // w, and its change in a sample
	offsets, tilt  []float64 // t, counted from w's centre of mass, and w·t
	mass, inertia  float64   // Σw and Σw·t²
	energy         float64   // Σw²
}

// rise returns so many points of sin², from 0 to 1.
func rise(points int) []float64 {
	values := make([]float64, points)
	for k := range values {
		values[k] = (1 - math.Cos(math.Pi*(float64(k)+0.5)/float64(points))) / 2
	}
	return values
}

// setHann takes an even size.
func (t *taper) setHann(size int) {
	t.weights = rise(size / 2)
	for _, w := range slices.Backward(t.weights) {
		t.weights = append(t.weights, w)
	}
	t.derive()
}

// hann gives the transforms under a Hann window and under its slope from the bare one, and so saves a transform: each is a sum
// of three neighbouring bins.
type hann struct{ turn, slopeTurn complex128 }

func newHann(size int) hann {
	half := math.Pi / float64(size) // the window is sampled half a step in
	return hann{cmplx.Rect(-0.25, half), -1i * cmplx.Rect(0.25*math.Sin(2*half), half)}
}

// apply leaves out bin 0.
func (h hann) apply(x, sloped, bare []complex128) {
	kernel.Neighbours(x[1:], bare, 0.5, h.turn)
	kernel.Neighbours(sloped[1:len(x)], bare, 0, h.slopeTurn)
}

// setCut keeps the part of another taper that lies in a stretch, which begins and ends at the given places in it or beyond it.
func (t *taper) setCut(whole *taper, fade []float64, from, to int) {
	t.weights = append(t.weights[:0], whole.weights...)
	for k := range t.weights {
		switch depth := min(k-from, to-1-k); {
		case depth < 0:
			t.weights[k] = 0
		case depth < len(fade):
			t.weights[k] *= fade[depth]
		}
	}
	t.derive()
}

func (t *taper) derive() {
	w, n := t.weights, len(t.weights)
	t.slope, t.offsets, t.tilt = kernel.Resize(t.slope, n), kernel.Resize(t.offsets, n), kernel.Resize(t.tilt, n)
	t.slope[0], t.slope[n-1] = (w[1]-w[0])/2, (w[n-1]-w[n-2])/2
	kernel.Mix(t.slope[1:n-1], kernel.Times(0.5, w[2:]), kernel.Times(-0.5, w))
	t.mass, t.energy = kernel.Sum(w), kernel.Dot(w, w)
	kernel.AddScaled(t.offsets, ramp, -kernel.Dot(w, ramp)/t.mass, ones)
	kernel.Mul(t.tilt, w, t.offsets)
	t.inertia = kernel.Dot(t.tilt, t.offsets)
}

// detrend removes the samples' trim and drift, by least squares under the taper.
func (t *taper) detrend(samples []float64) {
	trim, drift := kernel.Dot(t.weights, samples)/t.mass, kernel.Dot(t.tilt, samples)/t.inertia
	kernel.Mix(samples, kernel.Times(1, samples), kernel.Times(-trim, ones), kernel.Times(-drift, t.offsets))
}
