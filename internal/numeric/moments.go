package numeric

import (
	"math"

	"apefit/internal/kernel"
)

// Moments are the mean of some values and their Σ (x − mean)², kept by Welford's method.
type Moments struct{ Count, Mean, Spread float64 }

// MomentsOf returns those of some values.
func MomentsOf(values []float64) Moments {
	m := Moments{Count: float64(len(values)), Mean: kernel.Sum(values) / float64(len(values))}
	m.Spread = kernel.SquaresAbout(values, m.Mean)
	return m
}

// Join takes in the moments of other values (Chan, Golub and LeVeque, 1979).
func (m *Moments) Join(other Moments) {
	if other.Count > 0 {
		change, share := other.Mean-m.Mean, other.Count/(m.Count+other.Count)
		m.Count, m.Mean, m.Spread = m.Count+other.Count, m.Mean+share*change, m.Spread+other.Spread+change*change*m.Count*share
	}
}

// Add takes a value.
func (m *Moments) Add(x float64) {
	m.Count++
	change := x - m.Mean
	m.Mean += change / m.Count
	m.Spread += change * (x - m.Mean)
}

// Size returns the standard deviation, or for values that never move their magnitude, or else 1.
func (m Moments) Size() float64 {
	const rounding = 1e-12
	if deviation := math.Sqrt(m.Spread / m.Count); deviation > rounding*math.Abs(m.Mean) {
		return deviation
	} else if m.Mean != 0 {
		return math.Abs(m.Mean)
	}
	return 1
}
