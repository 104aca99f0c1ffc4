package simulate

import "math"

// line fits a straight line to a run's error before a restart. Its end is the error less the sensor's noise, and has no
// lag where the error grows steadily, as an integrator's does.
type line struct{ n, t, tt, e, te float64 }

func (l *line) add(t, e float64) {
	*l = line{l.n + 1, l.t + t, l.tt + t*t, l.e + e, l.te + t*e}
}

// at returns the line's value at a time. It is NaN for fewer than three points, which say nothing of the noise.
func (l *line) at(t float64) float64 {
	if l.n < 3 {
		return math.NaN()
	}
	slope := (l.n*l.te - l.t*l.e) / (l.n*l.tt - l.t*l.t)
	return (l.e + slope*(l.n*t-l.t)) / l.n
}
