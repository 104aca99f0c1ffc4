//go:build !amd64

package kernel

// Without AVX nothing calls the functions below.
var vectorised, wide = false, false

const noAVX = "kernel: no AVX"

func mulVecAVX(_, _, _ *float64, _, _ int)                        { panic(noAVX) }
func rankOneAVX(_ *float64, _, _ float64, _ *float64, _, _ int)   { panic(noAVX) }
func scaleAVX(*float64, int, float64, *float64)                   { panic(noAVX) }
func mix2AVX(*float64, int, float64, *float64, float64, *float64) { panic(noAVX) }
func mulAVX(*float64, int, *float64, *float64)                    { panic(noAVX) }
func divAVX(*float64, int, *float64, *float64)                    { panic(noAVX) }
func mulAddsAVX(*mulAdd, int, int)                                { panic(noAVX) }
func mulAddsAVX512(*mulAdd, int, int)                             { panic(noAVX) }
func dotAVX(int, *float64, *float64) float64                      { panic(noAVX) }
func skipOthersAVX(int, *float64, float64) int                    { panic(noAVX) }
func extremesAVX(int, *float64) (low, high, zero float64)         { panic(noAVX) }
func mixManyAVX(*float64, int, *Term, int)                        { panic(noAVX) }
func halveAVX(*float64, int, *float64, *[8]float64)               { panic(noAVX) }
func polynomialAVX(_ *float64, _ int, _, _ *float64, _ int)       { panic(noAVX) }
func fourDotsAVX(_ *[4]float64, _ int, _, _, _, _ *float64)       { panic(noAVX) }
func stepSumsAVX(_ *[4]float64, _ int, _, _ *float64)             { panic(noAVX) }
func dividedDifferencesAVX(_ *float64, _ int, _, _, _ *float64)   { panic(noAVX) }
func correlateAVX(_ *complex128, _ int, _, _ *complex128)         { panic(noAVX) }
func butterfliesAVX(_ *complex128, _ int, _, _, _ *complex128)    { panic(noAVX) }
func bendWeightsAVX(_ *float64, _ int, _, _ *float64, _ float64)  { panic(noAVX) }
func everySecondAVX(*float64, int, *float64)                      { panic(noAVX) }
func bendsAVX(_ *float64, _ int, _, _, _, _ *float64)             { panic(noAVX) }

func lagAVX(_ *float64, _ int, _, _, _, _ *float64, _, _, _ float64) float64  { panic(noAVX) }
func delayAVX(_ *float64, _ int, _, _, _, _, _, _ *float64, _, _ float64) int { panic(noAVX) }
func neighboursAVX(_ *complex128, _ int, _ *complex128, _, _, _ float64)      { panic(noAVX) }

func separateAVX(*complex128, int, *complex128, *int, *complex128, float64) { panic(noAVX) }
