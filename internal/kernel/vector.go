package kernel

import (
	"math"
	"slices"
)

// Each operation gives the leading multiple of block values to AVX, and does the rest itself.
// In the plain loops, the conversions forbid fused operations.
const block = 16

func vectorPart(n int) int {
	if vectorised {
		return n &^ (block - 1)
	}
	return 0
}

// Term is a column with a factor.
type Term struct {
	Factor float64
	Values []float64
}

// Times returns a Term.
func Times(factor float64, values []float64) Term { return Term{factor, values} }

// Mix sets dst to the sum of the terms, which are at least as long. Only the first may be dst itself.
func Mix(dst []float64, terms ...Term) {
	for first := terms[0]; ; first = (Term{1, dst}) {
		switch len(terms) {
		case 1:
			scale(dst, first)
			return
		case 2:
			mix2(dst, first, terms[1])
			return
		case 3:
			mix2(dst, first, terms[1])
			terms = terms[1:]
		default:
			mix4(dst, first, terms[1], terms[2], terms[3])
			terms = terms[3:]
			if len(terms) == 1 {
				return
			}
		}
	}
}

func scale(dst []float64, a Term) {
	x, done := a.Values[:len(dst)], vectorPart(len(dst))
	if done > 0 {
		scaleAVX(&dst[0], done, a.Factor, &x[0])
	}
	for k := done; k < len(dst); k++ {
		dst[k] = a.Factor * x[k]
	}
}

func mix2(dst []float64, a, b Term) {
	x, y, done := a.Values[:len(dst)], b.Values[:len(dst)], vectorPart(len(dst))
	if done > 0 {
		mix2AVX(&dst[0], done, a.Factor, &x[0], b.Factor, &y[0])
	}
	for k := done; k < len(dst); k++ {
		dst[k] = float64(a.Factor*x[k]) + float64(b.Factor*y[k])
	}
}

func mix4(dst []float64, a, b, c, d Term) {
	w, x, y, z, done := a.Values[:len(dst)], b.Values[:len(dst)], c.Values[:len(dst)], d.Values[:len(dst)], vectorPart(len(dst))
	if done > 0 {
		mix4AVX(&dst[0], done, a.Factor, &w[0], b.Factor, &x[0], c.Factor, &y[0], d.Factor, &z[0])
	}
	for k := done; k < len(dst); k++ {
		dst[k] = (float64(a.Factor*w[k]) + float64(b.Factor*x[k])) + (float64(c.Factor*y[k]) + float64(d.Factor*z[k]))
	}
}

// Differences sets dst[k] = values[k+1] − values[k].
func Differences(dst, values []float64) { mix2(dst, Term{1, values[1:]}, Term{-1, values}) }

// Mul sets dst[k] = a[k]·b[k].
func Mul(dst, a, b []float64) {
	a, b, done := a[:len(dst)], b[:len(dst)], vectorPart(len(dst))
	if done > 0 {
		mulAVX(&dst[0], done, &a[0], &b[0])
	}
	for k := done; k < len(dst); k++ {
		dst[k] = a[k] * b[k]
	}
}

// Div sets dst[k] = a[k]/b[k].
func Div(dst, a, b []float64) {
	a, b, done := a[:len(dst)], b[:len(dst)], vectorPart(len(dst))
	if done > 0 {
		divAVX(&dst[0], done, &a[0], &b[0])
	}
	for k := done; k < len(dst); k++ {
		dst[k] = a[k] / b[k]
	}
}

// Resize returns n values of no particular content, in the old storage if they fit.
func Resize[T any](values []T, n int) []T { return slices.Grow(values[:0], n)[:n] }

// Fill sets every value to x.
func Fill(dst []float64, x float64) {
	if len(dst) > 0 {
		dst[0] = x
	}
	for filled := 1; filled < len(dst); filled *= 2 {
		copy(dst[filled:], dst[:filled])
	}
}

// Dot returns Σ a[k]·b[k], gathered in block partial sums.
func Dot(a, b []float64) (sum float64) {
	b, whole := b[:len(a)], len(a)&^(block-1)
	if whole > 0 && vectorised {
		sum = dotAVX(whole, &a[0], &b[0])
	} else if whole > 0 {
		var partial [block]float64
		for k, x := range a[:whole] {
			partial[k%block] += float64(x * b[k])
		}
		for width := block / 2; width > 0; width /= 2 {
			for i := range width {
				partial[i] += partial[i+width]
			}
		}
		sum = partial[0]
	}
	for k := whole; k < len(a); k++ {
		sum += float64(a[k] * b[k])
	}
	return sum
}

// Extremes returns the least and the greatest value, which mean nothing unless all values are finite.
func Extremes(values []float64) (low, high float64, finite bool) {
	low, high = math.Inf(1), math.Inf(-1)
	done, zero := vectorPart(len(values)), 0.0
	if done > 0 {
		low, high, zero = extremesAVX(done, &values[0])
	}
	for _, x := range values[done:] {
		zero += x - x
		if x < low {
			low = x
		}
		if x > high {
			high = x
		}
	}
	return low, high, zero == 0
}

// Index is slices.Index.
func Index(values []float64, x float64) int {
	from := 0
	if done := vectorPart(len(values)); done > 0 {
		from = skipOthersAVX(done, &values[0], x)
	}
	if i := slices.Index(values[from:], x); i >= 0 {
		return from + i
	}
	return -1
}

// AddScaled sets dst = a + factor·b. Either may be dst itself.
func AddScaled(dst, a []float64, factor float64, b []float64) { mix2(dst, Term{1, a}, Term{factor, b}) }
