// Package nbe is the filter and the Newton-based estimator of Chen, Na and Huang, "Adaptive Parameter Estimation under
// Finite Excitation", with the four estimators that the paper compares it with. For a plant ẋ = φ + ΦΘ,
//
//	κẋ_f + x_f = x, likewise φ_f and Φ_f     Y = (x − x_f)/κ − φ_f = Φ_f Θ
//	Ṁ = −lM + ℓΦ_fᵀΦ_f                        Ṅ = −lN + ℓΦ_fᵀY
//	Γ̇ = lΓ − ℓΓΦ_fᵀΦ_fΓ                       dΘ̂/dt = Γ(N − MΘ̂)
//	l = l0(1 − ‖Γ‖/γ̄)                         ℓ = ℓ0(1 − ‖M‖/m̄)
//
// A [Filter] makes Φ_f and Y, and an [Estimator] takes them a sample at a time. Steps may be uneven and of any length.
// The package works in the caller's units and does no I/O. Its values are not safe for concurrent use.
package nbe
