package nbe

import "golang.org/x/sys/cpu"

var vectorised = cpu.X86.HasAVX2 && cpu.X86.HasFMA

// trackAVX is trackSmall but for note, whose arguments it returns.
//
//go:noescape
func trackAVX(s *small, keep, weight, y float64, phi *float64, size int) (weak, strong, reach float64)

//go:noescape
func advanceAVX(s *small, beta, rho float64) (moved bool)

// stepsAVX is trackAVX and advanceAVX on up to n samples in hand. It stops before one that would take the leverage over a limit.
//
//go:noescape
func stepsAVX(s *small, h *stepsInHand, n int, leverage *float64, limit float64) (done int)
