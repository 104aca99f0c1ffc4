package regressor

import (
	"apefit/internal/kernel"
)

// stencil holds what the quadrature needs of the stamps. Step k runs from sample k−1 to sample k.
type stencil struct {
	t, steps []float64
	from, to int       // the steps that are measured
	perStep  []float64 // 1/h, from step from on
	even     float64   // the step, if they are all the same and each has both its neighbours; otherwise 0

	// On uneven stamps, the steps from first on have kernel.BendWeights. They have a step on either side.
	first                 int
	left, right, inverses []float64
	lopsided              []int // the steps with a neighbour that is missing, or so short that it would amplify noise
}

// shortNeighbour is the share of a step up to which the one next to it has no say in its bend.
const shortNeighbour = 1.0 / 8

// measure covers the steps that the rows from one sample to another draw on.
func (s *stencil) measure(t, steps []float64, from, to int) {
	s.t, s.steps, s.from, s.to = t, steps, max(from-1, 1), max(to, 1)
	s.first, s.even, s.lopsided = max(s.from, 2), 0, s.lopsided[:0]
	around := steps[s.first-1 : min(s.to+1, len(t))]
	low, high, _ := kernel.Extremes(around)
	if s.from > 1 && s.to < len(t) && high-low < 1e-6*low {
		s.even = (t[s.to] - t[s.from-2]) / float64(len(around))
		s.inverses = kernel.Resize(s.inverses, len(around))
		kernel.Fill(s.inverses, 1/s.even)
		s.perStep = s.inverses[1 : len(around)-1]
		return
	}
	s.inverses = kernel.Resize(s.inverses, len(around))
	kernel.Fill(s.inverses, 1)
	kernel.Div(s.inverses, s.inverses, around)
	s.perStep = s.inverses[s.from-s.first+1:][:s.to-s.from]
	s.left, s.right = kernel.Resize(s.left, max(len(around)-2, 0)), kernel.Resize(s.right, max(len(around)-2, 0))
	kernel.BendWeights(s.left, s.right, around)
	if low > shortNeighbour*high && len(s.left) == len(s.perStep) {
		return
	}
	for k := s.from; k < s.to; k++ {
		if !s.hasSay(k-1, k) || !s.hasSay(k+1, k) {
			s.lopsided = append(s.lopsided, k)
		}
	}
}

func (s *stencil) hasSay(neighbour, step int) bool {
	return neighbour > 0 && neighbour < len(s.t) && s.steps[neighbour] > shortNeighbour*s.steps[step]
}

// bends gives, for each step, the trapezoid's mean of v less that of the cubic through four samples. A lopsided step takes a
// parabola or a line.
func (s *stencil) bends(dst, v []float64) {
	if len(s.left) > 0 {
		kernel.Bends(dst[s.first-s.from:][:len(s.left)], v[s.first-2:], s.left, s.right, s.inverses)
	}
	slope := func(k int) float64 { return (v[k] - v[k-1]) / s.steps[k] }
	for _, k := range s.lopsided {
		switch h := s.steps[k]; {
		case s.hasSay(k-1, k):
			dst[k-s.from] = h * h / 6 * (slope(k) - slope(k-1)) / (s.steps[k-1] + h)
		case s.hasSay(k+1, k):
			dst[k-s.from] = h * h / 6 * (slope(k+1) - slope(k)) / (h + s.steps[k+1])
		default:
			dst[k-s.from] = 0
		}
	}
}
