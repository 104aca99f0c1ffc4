package dataset

import (
	"math"
	"slices"

	"apefit/internal/kernel"
	"apefit/model"
)

// sampler reads one run of a track at the stamps of another clock. It gives NaN where the track has a gap.
type sampler struct {
	track      *track
	sampling   model.Sampling
	period     float64
	longest    float64
	step       float64
	next, stop int       // the part of the track not yet loaded
	t, v       []float64 // a sliding window on the track
	at         int       // t[at] is the last stamp at or before the time in hand; -1 before the first
}

func newSampler(k *track, run int, in model.Input) *sampler {
	s := &sampler{track: k, sampling: in.Sampling, period: in.Period, longest: k.longestStep(), step: k.clock.cadence.Median(), at: -1}
	if in.Sampling != model.Smooth {
		s.longest = k.longestHold()
	}
	if in.WhereOnly && in.Sampling != model.Smooth {
		s.longest = math.Inf(1) // modes and switches are logged when they change
	}
	s.next, s.stop = k.clock.run(run)
	return s
}

// sample fills dst with the values at t, which has one stamp more: the end of the last step.
func (s *sampler) sample(dst, t []float64) error {
	for k := range dst {
		if err := s.seek(t[k]); err != nil {
			return err
		}
		switch {
		case s.at < 0:
			dst[k] = math.NaN()
		case s.sampling == model.Smooth:
			dst[k] = s.interpolate(t[k])
		case !s.holds(t[k]):
			dst[k] = math.NaN()
		case s.sampling == model.Held:
			dst[k] = s.v[s.at]
		default:
			mean, err := s.meanUntil(t[k], t[k+1])
			if err != nil {
				return err
			}
			dst[k] = mean
		}
	}
	return nil
}

// seek moves to the time now, keeping one sample before it and two after it in the window.
func (s *sampler) seek(now float64) error {
	for {
		if s.at+3 >= len(s.t) && s.next < s.stop {
			if err := s.load(); err != nil {
				return err
			}
		}
		if s.at+1 == len(s.t) || s.t[s.at+1] > now {
			return nil
		}
		s.at++
	}
}

func (s *sampler) load() error {
	done := max(0, s.at-1)
	s.t, s.v, s.at = slices.Delete(s.t, 0, done), slices.Delete(s.v, 0, done), s.at-done
	have, n := len(s.t), min(frameRows, s.stop-s.next)
	s.t, s.v = slices.Grow(s.t, n)[:have+n], slices.Grow(s.v, n)[:have+n]
	if err := s.track.clock.stamps.Read(s.t[have:], s.next); err != nil {
		return err
	}
	s.next += n
	if err := s.track.read(s.v[have:], s.next-n); err != nil {
		return err
	}
	for i := max(have, 1); i < len(s.v) && s.period > 0; i++ { // or interpolation would sweep the long way round
		s.v[i] -= s.period * math.Round((s.v[i]-s.v[i-1])/s.period)
	}
	return nil
}

// holds reports whether the last sample still stands at the time now.
func (s *sampler) holds(now float64) bool {
	if math.IsInf(s.longest, 1) || now-s.t[s.at] < 0.999*s.step {
		return true
	}
	return s.at+1 < len(s.t) && s.continues(s.at)
}

// continues reports whether there is no gap between sample i of the window and the next.
func (s *sampler) continues(i int) bool {
	return s.t[i+1]-s.t[i] <= s.longest || s.track.loggedSlowly(s.t[i], s.t[i+1])
}

// meanUntil averages the held value over [from, to).
func (s *sampler) meanUntil(from, to float64) (float64, error) {
	first, change := s.v[s.at], 0.0
	for s.at+1 < len(s.t) && s.t[s.at+1] < to {
		before := s.v[s.at]
		if err := s.seek(s.t[s.at+1]); err != nil {
			return 0, err
		}
		change += (s.v[s.at] - before) * (to - s.t[s.at])
	}
	return first + change/(to-from), nil
}

func (s *sampler) interpolate(now float64) float64 {
	t, v, i := s.t, s.v, s.at
	if t[i] == now {
		return v[i]
	}
	if i+1 == len(t) || !s.continues(i) {
		return math.NaN()
	}
	return kernel.Cubic(t, v, i, now, s.longest)
}
