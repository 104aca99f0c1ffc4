package kernel

import "golang.org/x/sys/cpu"

var vectorised = cpu.X86.HasAVX

//go:noescape
func mulVecAVX(dst, a, x *float64, rows, width int)

//go:noescape
func rankOneAVX(a *float64, keep, weight float64, v *float64, rows, width int)
