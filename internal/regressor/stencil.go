package regressor

import (
	"apefit/internal/kernel"
)

// stencil holds what the quadrature needs of the stamps. Step k runs from sample k−1 to sample k.
type stencil struct {
	t        []float64
	from, to int       // the steps that are measured
	perStep  []float64 // 1/h, from step from on
	even     float64   // the step, if they are all the same and each has both its neighbours; otherwise 0
	// On uneven stamps, bend(k) = left[k]·(slope[k] − slope[k−1]) + right[k]·(slope[k+1] − slope[k]).
	left, right []float64
}

// measure covers the steps that the rows from one sample to another draw on.
func (s *stencil) measure(t []float64, from, to int) {
	s.t, s.from, s.to = t, max(from-1, 1), max(to, 1)
	s.even = 0
	if s.from > 1 && s.to < len(t) {
		s.perStep = kernel.Resize(s.perStep, s.to-s.from+2)
		kernel.Differences(s.perStep, t[s.from-2:])
		if low, high, _ := kernel.Extremes(s.perStep); high-low < 1e-6*low {
			s.even = (t[s.to] - t[s.from-2]) / float64(len(s.perStep))
			s.perStep = s.perStep[2:]
			kernel.Fill(s.perStep, 1/s.even)
			return
		}
	}
	s.perStep = kernel.Resize(s.perStep, s.to-s.from)
	for i := range s.perStep {
		s.perStep[i] = 1 / (t[s.from+i] - t[s.from+i-1])
	}
	s.left, s.right = kernel.Resize(s.left, len(s.perStep)), kernel.Resize(s.right, len(s.perStep))
	for i := range s.perStep {
		k := s.from + i
		h, before, after := t[k]-t[k-1], 0.0, 0.0
		if k > 1 {
			before = t[k-1] - t[k-2]
		}
		if k+1 < len(t) {
			after = t[k+1] - t[k]
		}
		// A neighbouring step that is missing, or so short that it would amplify noise, gets no say.
		useBefore, useAfter := 8*before > h, 8*after > h
		share := (before + h/2) / (before + h + after)
		s.left[i], s.right[i] = 0, 0
		if useBefore {
			s.left[i] = h * h / 6 / (before + h)
		}
		if useAfter {
			s.right[i] = h * h / 6 / (h + after)
		}
		if useBefore && useAfter {
			s.left[i], s.right[i] = (1-share)*s.left[i], share*s.right[i]
		}
	}
}

// bends gives, for each step, the trapezoid's mean of v less that of the cubic through four samples.
func (s *stencil) bends(dst, v []float64) {
	for i := range dst {
		k := s.from + i
		slope, bend := (v[k]-v[k-1])*s.perStep[i], 0.0
		if s.left[i] > 0 {
			bend = s.left[i] * (slope - (v[k-1]-v[k-2])/(s.t[k-1]-s.t[k-2]))
		}
		if s.right[i] > 0 {
			bend += s.right[i] * ((v[k+1]-v[k])/(s.t[k+1]-s.t[k]) - slope)
		}
		dst[i] = bend
	}
}
