// Package numeric holds the small numerical helpers that several stages share.
package numeric

// Finite reports whether x is neither NaN nor an infinity.
func Finite(x float64) bool { return x-x == 0 }
