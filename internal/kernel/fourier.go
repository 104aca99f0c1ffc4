package kernel

import (
	"math"
	"math/bits"
	"math/cmplx"
	"unsafe"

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
		f.turns = append(f.turns, -1i*cmplx.Rect(1, -math.Pi*float64(k)/float64(n)))
		f.places = append(f.places, 2*int(bits.Reverse(uint(k))>>(bits.LeadingZeros(uint(n))+1)))
	}
	for stage := 0; 1<<stage < n; stage++ {
		for k := range n / 2 {
			f.twiddles = append(f.twiddles, 1i*f.turns[2*(k>>stage<<stage)])
		}
	}
	return f
}

// pease is the radix-2 transform whose stages all have one shape (Pease, 1968). It takes the even and the odd samples as the
// two parts of n complex ones.
type pease struct {
	turns    []complex128 // e^(−iπk/n)/i
	twiddles []complex128 // stage by stage
	places   []int        // where the last stage leaves each bin, in real numbers
	z, next  []complex128
}

func (f *pease) Coefficients(dst []complex128, samples []float64) []complex128 {
	n, next, spare := len(f.z), f.next, f.z
	z := unsafe.Slice((*complex128)(unsafe.Pointer(&samples[:2*n][0])), n)
	for from := 0; from < len(f.twiddles); from += n / 2 {
		butterfliesAVX(&next[0], n/2, &z[0], &z[n/2], &f.twiddles[from]) // next[2k] = a + b, and next[2k+1] = (a − b)·twiddle
		z, next, spare = next, spare, next
	}
	dst[0], dst[n] = complex(real(z[0])+imag(z[0]), 0), complex(real(z[0])-imag(z[0]), 0)
	// With a and b̄ the bins k and n − k of z, the even samples give (a + b)/2 and the odd ones (a − b)·turn/2.
	// Bin k is their sum, and bin n − k the conjugate of their difference.
	separateAVX(&dst[0], n, &z[0], &f.places[0], &f.turns[0], 0.5)
	return dst
}

// Neighbours sets dst[k] = own·z[k+1] + turn·z[k] + conj(turn)·z[k+2]. That is what a raised cosine or a sine, as a window, makes
// of the bins z.
func Neighbours(dst, z []complex128, own float64, turn complex128) {
	z, done := z[:len(dst)+2], 0
	if vectorised && len(dst) >= 2 {
		done = len(dst) &^ 1
		neighboursAVX(&dst[0], done, &z[0], own, real(turn), imag(turn))
	}
	for k := done; k < len(dst); k++ {
		sum, gap := z[k]+z[k+2], z[k]-z[k+2]
		part := func(middle, sum, gap float64) float64 {
			return (float64(own*middle) + float64(real(turn)*sum)) + float64(imag(turn)*gap)
		}
		dst[k] = complex(part(real(z[k+1]), real(sum), -imag(gap)), part(imag(z[k+1]), imag(sum), real(gap)))
	}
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
