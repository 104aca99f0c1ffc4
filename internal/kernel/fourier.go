package kernel

import (
	"math"
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
)

// Fourier transforms real samples of one length, on one goroutine.
type Fourier interface {
	// Coefficients sets and returns the first len(samples)/2 + 1 bins.
	Coefficients(dst []complex128, samples []float64) []complex128
}

// NewFourier returns gonum's transform, unless the size is a power of two and AVX can do it several times as fast.
func NewFourier(size int) Fourier {
	if !vectorised || size < 8 || size&(size-1) != 0 {
		return fourier.NewFFT(size)
	}
	n := size / 2
	f := &pease{z: make([]complex128, n), next: make([]complex128, n)}
	for k := range n {
		f.turns = append(f.turns, cmplx.Rect(1, -math.Pi*float64(k)/float64(n)))
		f.places = append(f.places, int(bits.Reverse(uint(k))>>(bits.LeadingZeros(uint(n))+1)))
	}
	for stage := 0; 1<<stage < n; stage++ {
		for k := range n / 2 {
			f.twiddles = append(f.twiddles, f.turns[2*(k>>stage<<stage)])
		}
	}
	return f
}

// pease is the radix-2 transform whose stages all have one shape (Pease, 1968). It takes the even and the odd samples as the
// two parts of n complex ones.
type pease struct {
	turns    []complex128 // e^(−iπk/n)
	twiddles []complex128 // stage by stage
	places   []int        // where the last stage leaves each bin
	z, next  []complex128
}

func (f *pease) Coefficients(dst []complex128, samples []float64) []complex128 {
	n, z, next := len(f.z), f.z, f.next
	for k := range z {
		z[k] = complex(samples[2*k], samples[2*k+1])
	}
	for from := 0; from < len(f.twiddles); from += n / 2 {
		butterfliesAVX(&next[0], n/2, &z[0], &z[n/2], &f.twiddles[from]) // next[2k] = a + b, and next[2k+1] = (a − b)·twiddle
		z, next = next, z
	}
	dst[0], dst[n] = complex(real(z[0])+imag(z[0]), 0), complex(real(z[0])-imag(z[0]), 0)
	for k := 1; k <= n/2; k++ {
		a, b := z[f.places[k]], z[f.places[n-k]]
		even := complex((real(a)+real(b))/2, (imag(a)-imag(b))/2)
		odd := complex((imag(a)+imag(b))/2, (real(b)-real(a))/2) * f.turns[k]
		dst[k], dst[n-k] = even+odd, cmplx.Conj(even-odd)
	}
	return dst
}

// Correlate adds conj(x[k])·y[k] to sums[k].
func Correlate(sums, x, y []complex128) {
	x, y, done := x[:len(sums)], y[:len(sums)], 0
	if vectorised && len(sums) >= 2 {
		done = len(sums) &^ 1
		correlateAVX(&sums[0], done, &x[0], &y[0])
	}
	for k := done; k < len(sums); k++ {
		a, b, c, d := real(x[k]), imag(x[k]), real(y[k]), imag(y[k])
		sums[k] += complex(float64(a*c)+float64(b*d), float64(a*d)-float64(b*c))
	}
}
