package nbe

import "golang.org/x/sys/cpu"

var vectorised = cpu.X86.HasAVX2

// trackAVX is trackSmall but for note, whose arguments it returns.
//
//go:noescape
func trackAVX(s *small, keep, weight, y float64, phi *float64, size int) (weak, strong, reach float64)

//go:noescape
func advanceAVX(s *small, beta, rho float64) (moved bool)
