package clock

import "math"

// Unwrapper carries a clock that starts again each Period, such as a time of day, over its wraps.
type Unwrapper struct {
	Period   float64
	previous float64
	turns    float64
}

// Unwrap changes the next stamps in place. Only a step between the last and the first quarter of the period is a wrap.
func (u *Unwrapper) Unwrap(time []float64) {
	if u.Period == 0 {
		return
	}
	late := func(t float64) bool { return 0.75*u.Period < t && t <= u.Period+1 }
	early := func(t float64) bool { return 0 <= t && t < 0.25*u.Period }
	for i, t := range time {
		switch {
		case math.IsNaN(t):
			continue
		case late(u.previous) && early(t):
			u.turns++
		case early(u.previous) && late(t) && u.turns > 0: // a late row from before the wrap
			u.turns--
		}
		u.previous, time[i] = t, t+u.turns*u.Period
	}
}
