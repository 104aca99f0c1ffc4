package numeric

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Moments are the mean of some values and their Σ (x − mean)², kept by Welford's method.
type Moments struct{ Count, Mean, Spread float64 }

// MomentsOf returns those of some values.
func MomentsOf(values []float64) Moments {
	m := Moments{Count: float64(len(values)), Mean: floats.Sum(values) / float64(len(values))}
	for _, x := range values {
		m.Spread += (x - m.Mean) * (x - m.Mean)
	}
	return m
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
