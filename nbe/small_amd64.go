package nbe

import "golang.org/x/sys/cpu"

var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// trackAVX is trackSmall but for note, whose arguments it returns.
//
//go:noescape
func trackAVX(s *small, keep, weight, y float64, phi *float64, size int) (weak, strong, reach float64)

//go:noescape
func advanceAVX(s *small, beta, rho float64) (moved bool)

// stepsAVX is Step on up to n samples. It stops before one that needs more than tracking, and within one, before the
// refresh, if the bounds have drifted.
//
//go:noescape
func stepsAVX(e *newton, c *columns, n int) (done int, drifted bool)
