package numeric

import "math"

// Moments are the mean of some values and their Σ (x − mean)², kept by Welford's method.
type Moments struct{ Count, Mean, Spread float64 }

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
