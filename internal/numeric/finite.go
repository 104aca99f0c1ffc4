// Package numeric holds the small numerical helpers that several stages share.
package numeric

// Finite reports whether x is neither NaN nor an infinity.
func Finite(x float64) bool { return x-x == 0 }

// OrNil returns x, or nil if it is not finite.
func OrNil(x float64) *float64 {
	if !Finite(x) {
		return nil
	}
	return &x
}
