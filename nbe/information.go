package nbe

import "apefit/internal/kernel"

// information is the pair M = ∫ΦᵀΦ and N = ∫ΦᵀY, with weights. Vectors and rows are padded with zeros to the stride.
type information struct {
	size, stride int
	m, n         []float64
	row          []float64 // one row of Φ, padded
}

func newInformation(size int) information {
	stride := (size + kernel.Lanes - 1) / kernel.Lanes * kernel.Lanes
	return information{size, stride, make([]float64, stride*stride), make([]float64, stride), make([]float64, stride)}
}

// add sets M = keep·M + weight·ΦᵀΦ and N = keep·N + weight·ΦᵀY.
func (f *information) add(keep, weight float64, phi, y []float64) {
	for r, value := range y {
		copy(f.row, phi[r*f.size:(r+1)*f.size])
		f.addRow(keep, weight, value)
		keep = 1
	}
}

func (f *information) addRow(keep, weight, y float64) {
	kernel.RankOne(f.m, keep, weight, f.row, f.size)
	for i, x := range f.row[:f.size] {
		f.n[i] = keep*f.n[i] + weight*y*x
	}
}

// residualAt sets dst = N − MΘ̂.
func (f *information) residualAt(dst, theta []float64) {
	kernel.MulVec(dst, f.m, theta[:f.size])
	for i := range f.size {
		dst[i] = f.n[i] - dst[i]
	}
}

func dot(a, b []float64) float64 {
	sum := 0.0
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
