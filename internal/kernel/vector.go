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

// Mix sets dst to the sum of the terms, which are at least as long, or dst itself. It adds them in pairs, so that the
// difference of two large neighbours is exact.
func Mix(dst []float64, terms ...Term) {
	switch len(terms) {
	case 1:
		scale(dst, terms[0])
	case 2:
		mix2(dst, terms[0], terms[1])
	default:
		mixMany(dst, terms)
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

func mixMany(dst []float64, terms []Term) {
	done := vectorPart(len(dst))
	if done > 0 {
		for i := range terms {
			_ = terms[i].Values[done-1]
		}
		mixManyAVX(&dst[0], done, &terms[0], len(terms))
	}
	for k := done; k < len(dst); k++ {
		product := func(i int) float64 { return float64(terms[i].Factor * terms[i].Values[k]) }
		sum := product(0) + product(1)
		for i := 3; i < len(terms); i += 2 {
			sum += product(i-1) + product(i)
		}
		if len(terms)%2 == 1 {
			sum += product(len(terms) - 1)
		}
		dst[k] = sum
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

// Halve sets dst to every second output of the filter (1, 3, 3, 1)/8, from the first that has four values. dst may begin
// where the values do, or before.
func Halve(dst, values []float64) {
	if len(dst) == 0 {
		return
	}
	values, done := values[:2*len(dst)+2], vectorPart(len(dst))
	if done > 0 {
		halveAVX(&dst[0], done, &values[0], &[8]float64{0.125, 0.375, 0.125, 0.375, 0.375, 0.125, 0.375, 0.125})
	}
	for k := done; k < len(dst); k++ {
		x := values[2*k:][:4]
		dst[k] = (float64(0.125*x[0]) + float64(0.375*x[1])) + (float64(0.375*x[2]) + float64(0.125*x[3]))
	}
}

// EverySecond sets dst[k] = values[2k].
func EverySecond(dst, values []float64) {
	done := vectorPart(min(len(dst), len(values)/2))
	if done > 0 {
		everySecondAVX(&dst[0], done, &values[0])
	}
	for k := done; k < len(dst); k++ {
		dst[k] = values[2*k]
	}
}

// Polynomial sets dst[k] = Σ coefficients[i]·x[k]ⁱ. dst may be x.
func Polynomial(dst, x []float64, coefficients ...float64) {
	x, last, done := x[:len(dst)], len(coefficients)-1, vectorPart(len(dst))
	if done > 0 && last > 0 {
		polynomialAVX(&dst[0], done, &x[0], &coefficients[0], last)
	} else {
		done = 0
	}
	for k := done; k < len(dst); k++ {
		sum := coefficients[last]
		for i := last - 1; i >= 0; i-- {
			sum = float64(sum*x[k]) + coefficients[i]
		}
		dst[k] = sum
	}
}

// Resize returns n values of no particular content, in the old storage if they fit.
func Resize[T any](values []T, n int) []T { return slices.Grow(values[:0], n)[:n] }

// Fill sets every value to x.
func Fill[T any](dst []T, x T) {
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
