//go:build !amd64

package kernel

// Without AVX nothing calls the functions below.
var vectorised = false

const noAVX = "kernel: no AVX"

func mulVecAVX(_, _, _ *float64, _, _ int)                        { panic(noAVX) }
func rankOneAVX(_ *float64, _, _ float64, _ *float64, _, _ int)   { panic(noAVX) }
func scaleAVX(*float64, int, float64, *float64)                   { panic(noAVX) }
func mix2AVX(*float64, int, float64, *float64, float64, *float64) { panic(noAVX) }
func mulAVX(*float64, int, *float64, *float64)                    { panic(noAVX) }
func divAVX(*float64, int, *float64, *float64)                    { panic(noAVX) }
func mulAddsAVX(*mulAdd, int, int)                                { panic(noAVX) }
func dotAVX(int, *float64, *float64) float64                      { panic(noAVX) }
func skipOthersAVX(int, *float64, float64) int                    { panic(noAVX) }
func extremesAVX(int, *float64) (low, high, zero float64)         { panic(noAVX) }

func mix4AVX(*float64, int, float64, *float64, float64, *float64, float64, *float64, float64, *float64) {
	panic(noAVX)
}
