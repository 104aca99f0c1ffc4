package kernel

import "golang.org/x/sys/cpu"

var vectorised, wide = cpu.X86.HasAVX, cpu.X86.HasAVX512F

//go:noescape
func mulVecAVX(dst, a, x *float64, rows, width int)

//go:noescape
func rankOneAVX(a *float64, keep, weight float64, v *float64, rows, width int)

//go:noescape
func scaleAVX(dst *float64, n int, a float64, x *float64)

//go:noescape
func mix2AVX(dst *float64, n int, a float64, x *float64, b float64, y *float64)

//go:noescape
func mixManyAVX(dst *float64, n int, terms *Term, count int)

//go:noescape
func halveAVX(dst *float64, n int, x *float64, taps *[8]float64)

//go:noescape
func everySecondAVX(dst *float64, n int, x *float64)

//go:noescape
func polynomialAVX(dst *float64, n int, x, coefficients *float64, degree int)

//go:noescape
func mulAVX(dst *float64, n int, x, y *float64)

//go:noescape
func divAVX(dst *float64, n int, x, y *float64)

//go:noescape
func mulAddsAVX(operations *mulAdd, count, n int)

//go:noescape
func mulAddsAVX512(operations *mulAdd, count, n int)

//go:noescape
func dotAVX(n int, x, y *float64) float64

// extremesAVX also returns the bits of every x − x together, which are 0 if all are finite.
//
//go:noescape
func extremesAVX(n int, x *float64) (low, high, zero float64)

// skipOthersAVX returns the start of the first eight values that hold x, or n.
//
//go:noescape
func skipOthersAVX(n int, values *float64, x float64) int

//go:noescape
func fourDotsAVX(sums *[4]float64, n int, a, b, x, y *float64)

//go:noescape
func stepSumsAVX(sums *[4]float64, n int, x, y *float64)

//go:noescape
func dividedDifferencesAVX(dst *float64, n int, values, early, late *float64)

// delayAVX returns how many values it has set, a multiple of 4. The other pointers are at the first value's expected step.
//
//go:noescape
func delayAVX(dst *float64, n int, stamps, t, v, first, second, third *float64, by, slack float64) int

//go:noescape
func lagAVX(y *float64, n int, x, end, steps, rise *float64, rate, behind, decayed float64) float64

//go:noescape
func bendWeightsAVX(left *float64, n int, right, lengths *float64, twelve float64)

//go:noescape
func bendsAVX(dst *float64, n int, v, left, right, inverses *float64)

//go:noescape
func butterfliesAVX(dst *complex128, n int, a, b, twiddles *complex128)

//go:noescape
func separateAVX(dst *complex128, n int, z *complex128, places *int, turns *complex128, half float64)

//go:noescape
func neighboursAVX(dst *complex128, n int, z *complex128, own, cosine, sine float64)

//go:noescape
func correlateAVX(sums *complex128, n int, x, y *complex128)
