// Package kernel holds the dense operations that run once a sample or more. On amd64 they use AVX, and elsewhere plain
// loops that round in the same way; the Fourier transform is then gonum's.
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

// SquaresAbout returns Σ (x − centre)².
func SquaresAbout(values []float64, centre float64) float64 {
	var a, b, c, d float64
	for ; len(values) >= 4; values = values[4:] {
		w, x, y, z := values[0]-centre, values[1]-centre, values[2]-centre, values[3]-centre
		a, b, c, d = a+w*w, b+x*x, c+y*y, d+z*z
	}
	for _, x := range values {
		a += (x - centre) * (x - centre)
	}
	return (a + b) + (c + d)
}

// The sums below are gathered in so many partial ones, which hide each other's latency.
const partials = 8

func fold(p *[partials]float64) float64 {
	return ((p[0] + p[4]) + (p[1] + p[5])) + ((p[2] + p[6]) + (p[3] + p[7]))
}

// Cross adds a[i]·b[j] to dst[i*len(b)+j]. The columns have one length.
func Cross(dst []float64, a, b [][]float64) {
	for i := 0; i < len(a); i += 2 {
		addTwoRows(dst[i*len(b):], len(b), a[i:], b)
	}
}

// Gram is Cross(dst, a, a) at half the cost.
func Gram(dst []float64, a [][]float64) {
	n := len(a)
	for i := 0; i < n; i += 2 {
		addTwoRows(dst[i*n:], n, a[i:], a[:min(i+2, n)])
	}
	for i := range n {
		for j := range i {
			dst[j*n+i] = dst[i*n+j]
		}
	}
}

// addTwoRows adds the products of a's first two columns with all of b, two by two: a value is then loaded once for two products.
func addTwoRows(dst []float64, stride int, a, b [][]float64) {
	for j := 0; j < len(b); j += 2 {
		twoOfA, twoOfB := len(a) > 1, j+1 < len(b)
		w, x, y, z := fourDots(a[0], a[count(twoOfA)], b[j], b[j+count(twoOfB)])
		dst[j] += w
		if twoOfB {
			dst[j+1] += x
		}
		if twoOfA {
			dst[stride+j] += y
		}
		if twoOfA && twoOfB {
			dst[stride+j+1] += z
		}
	}
}

func fourDots(a, b, x, y []float64) (ax, ay, bx, by float64) {
	n := len(a)
	b, x, y, whole := b[:n], x[:n], y[:n], n&^(partials-1)
	if whole > 0 && vectorised {
		var sums [4]float64
		fourDotsAVX(&sums, whole, &a[0], &b[0], &x[0], &y[0])
		ax, ay, bx, by = sums[0], sums[1], sums[2], sums[3]
	} else if whole > 0 {
		var p [4][partials]float64
		for k := range whole {
			i := k % partials
			p[0][i], p[1][i] = p[0][i]+float64(a[k]*x[k]), p[1][i]+float64(a[k]*y[k])
			p[2][i], p[3][i] = p[2][i]+float64(b[k]*x[k]), p[3][i]+float64(b[k]*y[k])
		}
		ax, ay, bx, by = fold(&p[0]), fold(&p[1]), fold(&p[2]), fold(&p[3])
	}
	for k := whole; k < n; k++ {
		ax, ay, bx, by = ax+float64(a[k]*x[k]), ay+float64(a[k]*y[k]), bx+float64(b[k]*x[k]), by+float64(b[k]*y[k])
	}
	return ax, ay, bx, by
}

// StepSums returns, over k from 1 on, Σ x[k], Σ (x[k] − x[k−1])² and Σ (x[k] − x[k−1])·(y[k] + y[k−1])/2.
func StepSums(x, y []float64) (sum, squares, along float64) {
	y, whole := y[:len(x)], (len(x)-1)&^(partials-1)
	if whole > 0 && vectorised {
		var sums [4]float64
		stepSumsAVX(&sums, whole, &x[0], &y[0])
		sum, squares, along = sums[0], sums[1], sums[2]
	} else if whole > 0 {
		var p [3][partials]float64
		for k := range whole {
			i, step := k%partials, x[k+1]-x[k]
			p[0][i], p[1][i], p[2][i] = p[0][i]+x[k+1], p[1][i]+float64(step*step), p[2][i]+float64(step*(y[k+1]+y[k]))
		}
		sum, squares, along = fold(&p[0]), fold(&p[1]), fold(&p[2])
	}
	for k := whole + 1; k < len(x); k++ {
		step := x[k] - x[k-1]
		sum, squares, along = sum+x[k], squares+float64(step*step), along+float64(step*(y[k]+y[k-1]))
	}
	return sum, squares, along / 2
}
