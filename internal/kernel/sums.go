// Package kernel holds the dense operations that run once a sample or more. On amd64 they use AVX, and elsewhere plain
// loops that round in the same way.
package kernel

// Sum adds the values. Unlike gonum's, its rounding does not depend on where they lie in memory.
func Sum(values []float64) float64 {
	var a, b, c, d float64
	for ; len(values) >= 4; values = values[4:] {
		a, b, c, d = a+values[0], b+values[1], c+values[2], d+values[3]
	}
	for _, x := range values {
		a += x
	}
	return (a + b) + (c + d)
}

// Cross adds a[i]·b[j] to dst[i*len(b)+j].
func Cross(dst []float64, a, b [][]float64) {
	for i, x := range a {
		for j, y := range b {
			dst[i*len(b)+j] += Dot(x, y)
		}
	}
}

// Gram is Cross(dst, a, a) at half the cost.
func Gram(dst []float64, a [][]float64) {
	for i, x := range a {
		for j, y := range a[:i+1] {
			dst[i*len(a)+j] += Dot(x, y)
			dst[j*len(a)+i] = dst[i*len(a)+j]
		}
	}
}
