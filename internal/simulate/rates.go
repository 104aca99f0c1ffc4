package simulate

import "apefit/internal/kernel"

// Rates returns the time derivative of every row of X. After Restart, those of S are ∂f/∂s and then ∂f/∂x, column by
// column. They are valid until the next call.
func (s *Stepper) Rates(drives []float64) [][]float64 {
	copy(s.drives, drives)
	kernel.Fill(s.h, 1)
	s.advance.Run()
	return s.advance.Outputs
}
