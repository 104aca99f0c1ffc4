//go:build !amd64

package nbe

// Without AVX nothing calls the functions below.
var vectorised = false

func trackAVX(_ *small, _, _, _ float64, _ *float64, _ int) (weak, strong, reach float64) {
	panic("nbe: no AVX")
}

func advanceAVX(_ *small, _, _ float64) (moved bool) { panic("nbe: no AVX") }

func stepsAVX(_ *small, _ *stepsInHand, _ int, _ *float64, _ float64) int { panic("nbe: no AVX") }
