//go:build !amd64

package kernel

const vectorised = false

func mulVecAVX(dst, a, x *float64, rows, width int) { panic("kernel: no AVX") }
func rankOneAVX(a *float64, keep, weight float64, v *float64, rows, width int) {
	panic("kernel: no AVX")
}
