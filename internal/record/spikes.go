package record

import (
	"math"
	"slices"
)

// A spike is one or two samples that leave the running median of five by far more than the median itself
// ever moves nearby. Steps, however sharp, move the median and are safe.
const (
	spikeOverJump  = 2.5
	spikeOverRange = 0.05 // smaller ones do no harm, and a quiet sensor's last bit is no spike
	maxSpikeShare  = 0.03 // beyond this, they are the signal
	maxSpikes      = 1 << 19
)

type spike struct {
	index  int
	time   float64
	mended float64
	size   float32
	flat   bool // the signal is exactly constant around it
}

func (s *survey) findSpikes(block extent) {
	v := s.v
	if !s.despike || len(v) <= 2*surveyHalo || largeStepsAreCommon(v, block.step) {
		s.low, s.high = min(s.low, block.low), max(s.high, block.high)
		return
	}
	s.medians = slices.Grow(s.medians[:0], len(v))[:len(v)]
	medians, jump := s.medians, 0.0
	for i := 2; i < len(v)-2; i++ {
		medians[i] = median5(v[i-2], v[i-1], v[i], v[i+1], v[i+2])
		s.low, s.high = min(s.low, medians[i]), max(s.high, medians[i])
	}
	// A jump counts if it lasts, so that three spikes close together do not hide the others.
	for i := 3; i < len(v)-2; i++ {
		if step := math.Abs(medians[i] - medians[i-1]); step > jump {
			before, after := medians[max(2, i-4)], medians[min(len(v)-3, i+3)]
			jump = max(jump, min(step, math.Abs(after-medians[i-1]), math.Abs(medians[i]-before)))
		}
	}
	s.largestJump = max(s.largestJump, jump)
	limit := spikeOverJump * jump
	for i := surveyHalo; i < len(v)-surveyHalo && len(s.spikes) < maxSpikes; i++ {
		size := math.Abs(v[i] - medians[i])
		if size <= limit {
			continue
		}
		mended := medians[i]
		if math.Abs(v[i-1]-mended) <= limit && math.Abs(v[i+1]-mended) <= limit {
			mended = (v[i-1] + v[i+1]) / 2
		}
		flat := v[i-3] == v[i-2] && v[i+2] == v[i+3]
		s.spikes = append(s.spikes, spike{s.offset + i, s.t[i], mended, float32(size), flat})
	}
}

// largeStepsAreCommon is a cheap proof that a block has no spike.
func largeStepsAreCommon(v []float64, largest float64) bool {
	needed := len(v) / 12
	for i := 1; i < len(v) && needed >= 0; i++ {
		if 3*math.Abs(v[i]-v[i-1]) >= largest {
			needed--
		}
	}
	return needed < 0
}

// confirmSpikes applies the tests that need the whole column.
func (s *survey) confirmSpikes() {
	span, stepwise := s.high-s.low, s.moments.changes < 0.7*s.moments.count
	s.spikes = slices.DeleteFunc(s.spikes, func(c spike) bool {
		size := float64(c.size)
		shortCommand := (c.flat || stepwise) && size < 1.2*span && size < spikeOverJump*s.largestJump
		return span == 0 || size < spikeOverRange*span || shortCommand
	})
	if float64(len(s.spikes)) > maxSpikeShare*s.moments.count+1 {
		s.spikes = nil
	}
}

func median5(a, b, c, d, e float64) float64 {
	low, high := max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
	return max(min(low, high), min(max(low, high), e))
}
