package spectrum

import (
	"math/cmplx"
	"slices"

	"apefit/internal/kernel"
)

// welch sums the cross-spectra of overlapping Hann windows of one length (Welch's method). The windows run over both ends
// of a stretch, so that the first and the last seconds of a sweep count as much as the others.
type welch struct {
	size, hop int     // in samples
	step      float64 // between them, in seconds
	bins      int
	next      int // where in the stretch the next window ends

	// averages is the number of independent windows that the overlapping ones are worth.
	averages float64
	energy   float64 // Σw² over them all
	// The sums are by bin. X is a signal's transform under the taper, and X′ that under the taper's slope.
	power, slopePower [][]float64      // Σ |X|² and Σ |X′|², by signal
	moment            [][]complex128   // Σ conj(X′)·X, by signal
	cross, slopeCross [][][]complex128 // Σ conj(Xᵢ)·Xⱼ for j > i, and Σ conj(Xᵢ)·X′ⱼ for j ≠ i; by input i and signal j

	fft              kernel.Fourier
	hann             hann
	whole, cutShort  taper
	fade             []float64 // of a stretch's ends, from 0 to 1
	samples, tapered []float64
	x, sloped        [][]complex128 // X and X′ of the window in hand, by signal
	bare             []complex128   // a transform under no taper
}

// newWelch takes the share of the sampling rate up to which its bins are wanted, and the number of samples to come.
func newWelch(size int, step, reach float64, samples, inputs, signals int) *welch {
	// At a hop of a third, the squares of Hann windows add up to a constant, so no part of a sweep counts more than another.
	hop := max(size/3, samples/max(budget/size, 1))
	w := &welch{
		size: size, hop: hop, next: size / 3, step: step, bins: int(reach*float64(size)) + 3, bare: make([]complex128, size/2+1),
		fft: kernel.NewFourier(size), hann: newHann(size), fade: rise(size / fadesInWindow), samples: make([]float64, size), tapered: make([]float64, size),
	}
	w.whole.setHann(size)
	w.x, w.sloped = matrix[complex128](signals, size/2+1), matrix[complex128](signals, size/2+1)
	w.power, w.slopePower, w.moment = matrix[float64](signals, w.bins), matrix[float64](signals, w.bins), matrix[complex128](signals, w.bins)
	for i := range inputs {
		w.cross = append(w.cross, append(make([][]complex128, i+1), matrix[complex128](signals-i-1, w.bins)...))
		w.slopeCross = append(w.slopeCross, matrix[complex128](signals, w.bins))
	}
	return w
}

func matrix[T any](rows, columns int) [][]T {
	return slices.Collect(slices.Chunk(make([]T, rows*columns), columns))
}

// resolution returns the hertz from one bin to the next.
func (w *welch) resolution() float64 { return 1 / (float64(w.size) * w.step) }

// spectrum returns Σ conj(Xᵢ)·Xⱼ at a bin. Two different signals must include an input.
func (w *welch) spectrum(i, j, bin int) complex128 {
	switch {
	case i < j:
		return w.cross[i][j][bin]
	case i > j:
		return cmplx.Conj(w.cross[j][i][bin])
	}
	return complex(w.power[i][bin], 0)
}

// advance takes the windows that the stretch's end can no longer touch. The columns hold it from the sample first on.
func (w *welch) advance(columns [][]float64, first int) {
	for length := first + len(columns[0]); max(w.next, w.size)+len(w.fade) <= length; w.next += w.hop {
		w.add(columns, first)
	}
}

// finish ends a stretch. One that is shorter than the window is left out, since it would blur the response.
func (w *welch) finish(columns [][]float64, first int) {
	length := first + len(columns[0])
	if length < w.size {
		return
	}
	for ; w.next < length+w.size; w.next += w.hop {
		w.add(columns, first)
	}
	w.next -= length + w.size - 1
}

// add takes the window that ends at next.
func (w *welch) add(columns [][]float64, first int) {
	const span = 0.48 // ∫ρ²(τ)dτ of a Hann window, in its lengths: how far apart two are as good as independent
	start, length := w.next-w.size, first+len(columns[0])
	from, to, t := max(start, 0), min(w.next, length), &w.whole
	if to-from < w.size/6 { // under 1% of the window's energy
		return
	} else if start < len(w.fade) || w.next > length-len(w.fade) {
		t = &w.cutShort
		t.setCut(&w.whole, w.fade, -start, length-start)
		clear(w.samples)
	}
	w.averages += min(float64(w.hop)/(span*float64(w.size)), 1) * t.energy / w.whole.energy
	w.energy += t.energy
	for j, column := range columns {
		// Less its first value, a constant leaves exactly 0.
		kernel.AddScaled(w.samples[from-start:to-start], column[from-first:to-first], -column[from-first], ones)
		t.detrend(w.samples)
		w.transform(j, t)
	}
	for i, x := range w.x[:len(w.cross)] {
		for j := range w.x {
			if j > i {
				kernel.Correlate(w.cross[i][j], x, w.x[j])
			}
			if j != i {
				kernel.Correlate(w.slopeCross[i][j], x, w.sloped[j])
			}
		}
	}
}

// transform takes the samples in hand, and adds what concerns their signal alone.
func (w *welch) transform(signal int, t *taper) {
	x, sloped := w.x[signal], w.sloped[signal]
	if t == &w.whole {
		w.hann.apply(x[:w.bins], sloped, w.fft.Coefficients(w.bare, w.samples))
	} else {
		kernel.Mul(w.tapered, w.samples, t.weights)
		w.fft.Coefficients(x, w.tapered)
		kernel.Mul(w.tapered, w.samples, t.slope)
		w.fft.Coefficients(sloped, w.tapered)
	}
	power, slopePower := w.power[signal], w.slopePower[signal]
	for k := range power {
		power[k] += squared(x[k])
		slopePower[k] += squared(sloped[k])
	}
	kernel.Correlate(w.moment[signal], sloped, x)
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
