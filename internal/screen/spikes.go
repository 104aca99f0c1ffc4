package screen

import (
	"math"
	"slices"
)

// A spike is one or two samples that leave the running median of five (Tukey's smoother) by far more than the median itself
// ever moves nearby. Steps, however sharp, move the median and are safe.
const (
	spikeOverJump  = 2.5  // noise alone leaves the median by about as much as the median moves
	spikeOverRange = 0.05 // smaller ones do no harm, and a quiet sensor's last bit is no spike
	maxSpikeShare  = 0.03 // of the samples; beyond this, they are the signal
	maxSpikes      = 1 << 19

	// SpikeMargin is the number of samples at either end of a piece that serve only as neighbours.
	SpikeMargin = 3
)

// Spike is a wild sample, with the value that replaces it.
type Spike struct {
	Index       int
	Time, Value float64

	size float32
	flat bool // the signal is exactly constant around it
}

// SpikeFinder takes a column in pieces that overlap by twice SpikeMargin.
type SpikeFinder struct {
	Low, High float64 // the column's range without its spikes

	candidates  []Spike
	largestJump float64 // of those that lasted
	medians     []float64
}

// Extent is a piece's range, and its largest change from one sample to the next.
type Extent struct{ Low, High, Step float64 }

// NewSpikeFinder returns a finder that has seen no sample.
func NewSpikeFinder() *SpikeFinder { return &SpikeFinder{Low: math.Inf(1), High: math.Inf(-1)} }

// Skip takes a piece without looking for spikes in it.
func (s *SpikeFinder) Skip(piece Extent) {
	s.Low, s.High = min(s.Low, piece.Low), max(s.High, piece.High)
}

// Add takes a piece whose first sample has the given index in the column.
func (s *SpikeFinder) Add(first int, t, v []float64, piece Extent) {
	if len(v) <= 2*SpikeMargin || largeStepsAreCommon(v, piece.Step) {
		s.Skip(piece)
		return
	}
	s.medians = slices.Grow(s.medians[:0], len(v))[:len(v)]
	medians, jump := s.medians, 0.0
	for i := 2; i < len(v)-2; i++ {
		medians[i] = median5(v[i-2], v[i-1], v[i], v[i+1], v[i+2])
		s.Low, s.High = min(s.Low, medians[i]), max(s.High, medians[i])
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
	for i := SpikeMargin; i < len(v)-SpikeMargin && len(s.candidates) < maxSpikes; i++ {
		size := math.Abs(v[i] - medians[i])
		if size <= limit {
			continue
		}
		mended := medians[i]
		if math.Abs(v[i-1]-mended) <= limit && math.Abs(v[i+1]-mended) <= limit {
			mended = (v[i-1] + v[i+1]) / 2
		}
		flat := v[i-3] == v[i-2] && v[i+2] == v[i+3]
		s.candidates = append(s.candidates, Spike{first + i, t[i], mended, float32(size), flat})
	}
}

// largeStepsAreCommon is a cheap proof that a piece has no spike.
func largeStepsAreCommon(v []float64, largest float64) bool {
	needed := len(v) / 12
	for i := 1; i < len(v) && needed >= 0; i++ {
		if 3*math.Abs(v[i]-v[i-1]) >= largest {
			needed--
		}
	}
	return needed < 0
}

// Spikes applies the tests that need the whole column, given its number of samples and how many differ from the one before.
func (s *SpikeFinder) Spikes(samples, changes float64) []Spike {
	const (
		stepwiseShare = 0.7 // noise changes every sample, and a command fewer than this
		commandRange  = 1.2 // a pulse of a command stays about within the command's own range
	)
	whole, stepwise := s.High-s.Low, changes < stepwiseShare*samples
	spikes := slices.DeleteFunc(s.candidates, func(c Spike) bool {
		size := float64(c.size)
		shortCommand := (c.flat || stepwise) && size < commandRange*whole && size < spikeOverJump*s.largestJump
		return whole == 0 || size < spikeOverRange*whole || shortCommand
	})
	if float64(len(spikes)) > maxSpikeShare*samples+1 {
		return nil
	}
	return spikes
}

func median5(a, b, c, d, e float64) float64 {
	low, high := max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
	return max(min(low, high), min(max(low, high), e))
}
