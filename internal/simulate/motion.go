package simulate

import (
	"math"

	"apefit/internal/numeric"
)

// octaves is the number of horizons that are tried, each twice the one before.
const octaves = 24

// Motion finds the horizon at which the persistence forecast, that a signal keeps the value it had at the last restart,
// is no better than the signal's mean. For a sine of frequency ω that is 1.9/ω. A score at that horizon owes nothing to the restarts.
type Motion struct {
	Interval float64 // over which samples are averaged, against noise

	start, sum, samples float64 // of the open interval
	values              numeric.Moments
	since               int // values since the last gap
	held, squares       [octaves]float64
}

// Add takes a sample, or with valid unset a gap.
func (m *Motion) Add(position, y float64, valid bool) {
	if !valid || !numeric.Finite(y) {
		m.sum, m.samples, m.since = 0, 0, 0
		return
	}
	if m.samples > 0 && position-m.start >= m.Interval*(1-1e-6) {
		m.forecast(m.sum / m.samples)
		m.sum, m.samples = 0, 0
	}
	if m.samples == 0 {
		m.start = position
	}
	m.sum, m.samples = m.sum+y, m.samples+1
}

func (m *Motion) forecast(y float64) {
	m.values.Add(y)
	for i := range m.held {
		if m.since > 0 {
			m.squares[i] += (y - m.held[i]) * (y - m.held[i])
		}
		if m.since%(1<<i) == 0 {
			m.held[i] = y
		}
	}
	m.since++
}

// Time returns that horizon, interpolated between the octaves. It is infinite if persistence always beats the mean.
func (m *Motion) Time() float64 {
	for i, squares := range m.squares {
		if squares <= m.values.Spread {
			continue
		}
		if i == 0 || m.squares[i-1] == 0 {
			return math.Ldexp(m.Interval, i)
		}
		below := math.Sqrt(m.squares[i-1])
		return math.Ldexp(m.Interval, i-1) * (1 + (math.Sqrt(m.values.Spread)-below)/(math.Sqrt(squares)-below))
	}
	return math.Inf(1)
}
