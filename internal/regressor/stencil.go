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
	lopsided    []int // the steps at which one of those is 0

	lengths, inverses, slopes, turns []float64 // from the step before the first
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
	// One step more on either side, of no length where the segment has none.
	steps := s.to - s.from
	s.lengths, s.inverses = kernel.Resize(s.lengths, steps+2), kernel.Resize(s.inverses, steps+2)
	s.lengths[0], s.lengths[steps+1] = 0, 0
	s.differences(s.lengths, t)
	kernel.Fill(s.inverses, 1)
	kernel.Div(s.inverses, s.inverses, s.lengths)
	s.perStep = append(s.perStep[:0], s.inverses[1:steps+1]...)
	s.left, s.right, s.lopsided = kernel.Resize(s.left, steps), kernel.Resize(s.right, steps), s.lopsided[:0]
	left, right := s.left[:steps], s.right[:steps]
	before, h, after := 0.0, s.lengths[0], s.lengths[1]
	for i, next := range s.lengths[2:][:steps] {
		before, h, after = h, after, next
		// A neighbouring step that is missing, or so short that it would amplify noise, gets no say.
		useBefore, useAfter := 8*before > h, 8*after > h
		if useBefore && useAfter {
			common := h * h / (6 * (before + h) * (h + after) * (before + h + after))
			left[i], right[i] = common*(h/2+after)*(h+after), common*(before+h/2)*(before+h)
			continue
		}
		s.left[i], s.right[i], s.lopsided = 0, 0, append(s.lopsided, i)
		if useBefore {
			s.left[i] = h * h / 6 / (before + h)
		}
		if useAfter {
			s.right[i] = h * h / 6 / (h + after)
		}
	}
}

// differences gives the change of v over each step and over the one on either side, as far as the segment has them.
func (s *stencil) differences(dst, v []float64) {
	from, to := max(s.from-1, 1), min(s.to+1, len(s.t))
	kernel.Differences(dst[from-s.from+1:to-s.from+1], v[from-1:])
}

// bends gives, for each step, the trapezoid's mean of v less that of the cubic through four samples.
func (s *stencil) bends(dst, v []float64) {
	s.slopes, s.turns = kernel.Resize(s.slopes, len(dst)+2), kernel.Resize(s.turns, len(dst)+1)
	s.differences(s.slopes, v)
	kernel.Mul(s.slopes, s.slopes, s.inverses)
	kernel.Differences(s.turns, s.slopes)
	kernel.Mul(dst, s.left, s.turns)
	kernel.Mul(s.slopes[:len(dst)], s.right, s.turns[1:])
	kernel.AddScaled(dst, dst, 1, s.slopes)
	for _, i := range s.lopsided { // the side without a say may be NaN
		dst[i] = 0
		if s.left[i] > 0 {
			dst[i] = s.left[i] * s.turns[i]
		} else if s.right[i] > 0 {
			dst[i] = s.right[i] * s.turns[i+1]
		}
	}
}
