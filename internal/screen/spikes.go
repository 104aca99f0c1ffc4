package screen

import (
	"math"
	"slices"
)

// A spike is up to four samples that jump away from the line between their neighbours, and jump back, by several times the
// changes around them. They are replaced by that line. A step does not come back, and a brief real motion has flanks, so both are safe.
// So is a short pulse of a signal that switches: it lands within the signal's range, by a jump like those that last.
const (
	widestSpike = 4
	// A change is compared with the third largest of the six on either side, so that a second spike nearby does not hide it.
	spikeContext, spikeRank = 6, 3
	spikeOverLocal          = 4    // about eight deviations of white noise
	spikeOverUsual          = 6    // times the mean change in the whole piece, for a context that is quiet by chance
	spikeOverRange          = 0.05 // smaller ones do no harm, and a quiet sensor's last bit is no spike
	evenness                = 5    // the largest of a spike's samples is within this ratio of the least
	sharpness               = 8    // a jump is this many times the change before it and the change after it
	pulseOverJump           = 2.5  // a pulse may cross from one extreme to the other, where the lasting jumps go half way
	pulseBeyondRange        = 0.1  // of the range
	noiseRange              = 12   // mean changes: a column whose range is less holds only noise, and its wider pulses are its signal
	maxSpikeShare           = 0.03 // of the samples; beyond this, they are the signal
	maxSpikes               = 1 << 19

	// SpikeMargin is the number of samples at either end of a piece that serve only as neighbours.
	SpikeMargin = widestSpike + spikeContext + 1
)

// Spike is a wild sample, with the value that replaces it.
type Spike struct {
	Index       int
	Time, Value float64

	wild  float64 // its own value
	size  float32 // of the whole spike that it is part of
	width uint8
}

// SpikeFinder takes a column in pieces that overlap by twice SpikeMargin.
type SpikeFinder struct {
	Low, High float64 // the column's range without its spikes

	candidates  []Spike
	largestJump float64 // of the sharp ones that lasted
	usual       float64 // the least mean change of a piece that has candidates
	mended      []float64
}

// Piece describes consecutive samples.
type Piece struct {
	Low, High float64
	Step      float64 // the largest change from one sample to the next
	Last      bool    // the column ends with it
}

// NewSpikeFinder returns a finder that has seen no sample.
func NewSpikeFinder() *SpikeFinder {
	return &SpikeFinder{Low: math.Inf(1), High: math.Inf(-1), usual: math.Inf(1)}
}

// Skip takes a piece without looking for spikes in it.
func (s *SpikeFinder) Skip(piece Piece) {
	s.Low, s.High = min(s.Low, piece.Low), max(s.High, piece.High)
}

// Add takes a piece whose first sample has the given index in the column.
func (s *SpikeFinder) Add(first int, t, v []float64, piece Piece) {
	if len(v) <= spikeContext || largeStepsAreCommon(v, piece.Step) {
		if len(v) > 2*SpikeMargin || first == 0 { // or it is all overlap
			s.Skip(piece)
		}
		return
	}
	from, to := SpikeMargin, len(v)-SpikeMargin
	if first == 0 {
		from = 0
	}
	if piece.Last {
		to = len(v)
	}
	if last := len(s.candidates) - 1; last >= 0 {
		from = max(from, s.candidates[last].Index-first+2)
	}
	s.mended = append(s.mended[:0], v...)
	v, usual := s.mended, usualChange(v)
	for i := from; i < to; i++ {
		if i > 0 && math.Abs(v[i]-v[i-1]) > spikeOverUsual*usual && len(s.candidates) < maxSpikes {
			width, size := spikeAt(v, i, spikeOverUsual*usual)
			for k := range width {
				mended := v[i-1] + (v[i+width]-v[i-1])*float64(k+1)/float64(width+1)
				s.candidates = append(s.candidates, Spike{first + i + k, t[i+k], mended, v[i+k], float32(size), uint8(width)})
				v[i+k], s.usual = mended, min(s.usual, usual)
			}
			s.largestJump = max(s.largestJump, sharpJump(v, i))
		}
		s.Low, s.High = min(s.Low, v[i]), max(s.High, v[i])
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

// usualChange returns the mean size of the changes, without those that are far above it.
func usualChange(v []float64) float64 {
	const rounds = 3
	usual := math.Inf(1)
	for range rounds {
		total := 0.0
		for i := 1; i < len(v); i++ {
			if change := math.Abs(v[i] - v[i-1]); change <= spikeOverUsual*usual {
				total += change
			}
		}
		before := usual
		usual = total / float64(len(v)-1)
		if usual > 0.9*before {
			break
		}
	}
	return usual
}

// spikeAt returns the width and the size of the narrowest spike that begins at sample i, or 0.
func spikeAt(v []float64, i int, least float64) (width int, size float64) {
	for width = 1; width <= widestSpike && i+width < len(v); width++ {
		before, after := v[i-1], v[i+width]
		low, high := math.Inf(1), 0.0
		for k, x := range v[i : i+width] {
			away := math.Abs(x - before - (after-before)*float64(k+1)/float64(width+1))
			low, high = min(low, away), max(high, away)
		}
		if !(low > least && low > 2*math.Abs(after-before) && high < evenness*low) {
			continue
		}
		local := localChange(v, i, i+width)
		flank := func(outer, inner, wild int) bool {
			if outer < 0 || outer >= len(v) {
				return false
			}
			rise, jump := v[inner]-v[outer], v[wild]-v[inner]
			return rise*jump > 0 && math.Abs(rise) > max(math.Abs(jump)/sharpness, 2*local) && math.Abs(rise) < 2*math.Abs(jump)
		}
		if low > spikeOverLocal*local && !flank(i-2, i-1, i) && !flank(i+width+1, i+width, i+width-1) {
			return width, high
		}
	}
	return 0, 0
}

// localChange returns the size of the changes around the samples from one up to another.
func localChange(v []float64, from, to int) float64 {
	changes := make([]float64, 0, 2*spikeContext)
	for k := 1; k <= spikeContext; k++ {
		if i := from - k; i > 0 {
			changes = append(changes, math.Abs(v[i]-v[i-1]))
		}
		if i := to + k; i < len(v) {
			changes = append(changes, math.Abs(v[i]-v[i-1]))
		}
	}
	if len(changes) < spikeRank {
		return math.Inf(1)
	}
	slices.Sort(changes)
	return changes[len(changes)-spikeRank]
}

// sharpJump returns the change into sample i if it is a jump, and otherwise 0.
func sharpJump(v []float64, i int) float64 {
	jump := math.Abs(v[i] - v[i-1])
	if i < 2 || i+1 == len(v) || jump < sharpness*max(math.Abs(v[i-1]-v[i-2]), math.Abs(v[i+1]-v[i])) {
		return 0
	}
	return jump
}

// Spikes applies the tests that need the whole column, given its number of samples.
func (s *SpikeFinder) Spikes(samples float64) []Spike {
	whole, count := s.High-s.Low, 0.0
	spikes := slices.DeleteFunc(s.candidates, func(c Spike) bool {
		size, margin := float64(c.size), pulseBeyondRange*whole
		switched := c.wild > s.Low-margin && c.wild < s.High+margin && size < pulseOverJump*s.largestJump
		onlySignal := whole == 0 || c.width > 2 && whole < noiseRange*s.usual
		return switched || onlySignal || size < spikeOverRange*whole
	})
	for _, c := range spikes {
		count += 1 / float64(c.width)
	}
	if count > maxSpikeShare*samples+1 {
		return nil
	}
	return spikes
}
