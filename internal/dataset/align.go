package dataset

import (
	"errors"
	"slices"

	"apefit/internal/spool"
	"apefit/model"
)

// align chooses the common clock, and stores every input that has another clock at the common one's stamps.
func (l *Log) align(store *spool.Spool) error {
	l.grid = l.fastestTrack()
	if l.grid == nil {
		return l.WithPath(errors.New("the columns in use have only one sample; a fit needs a log of the system in motion"))
	}
	l.Step, l.Rows = l.grid.clock.cadence.Median(), l.grid.values.Len()
	return l.resampleAll(store)
}

// resampleAll gives each input its values on the common clock.
func (l *Log) resampleAll(store *spool.Spool) error {
	for i, k := range l.tracks {
		if slices.Index(l.tracks, k) < i {
			continue
		}
		// On the common clock a long interval is a gap in every column, and says nothing of how this one is logged.
		held := k.clock != l.grid.clock && l.isHeld(k)
		if err := k.findSparse(held, l.grid.clock.last); err != nil {
			return err
		}
	}
	for i, k := range l.tracks {
		if k.clock == l.grid.clock {
			l.aligned = append(l.aligned, k.read)
			continue
		}
		series := store.NewSeries()
		if err := l.resample(series, k, l.Inputs[i]); err != nil {
			return err
		}
		l.aligned = append(l.aligned, series.Read)
	}
	return nil
}

// isHeld reports whether the equations hold a track between its samples.
func (l *Log) isHeld(k *track) bool {
	for i, in := range l.Inputs {
		if l.tracks[i] == k && in.Sampling != model.Smooth && !in.WhereOnly {
			return true
		}
	}
	return false
}

// fastestTrack returns the track on whose clock nothing is aliased. A held signal loses nothing on another's clock,
// so it has to be clearly faster to win.
func (l *Log) fastestTrack() (fastest *track) {
	const heldHandicap = 1.5
	best := 0.0
	for i, k := range l.tracks {
		if l.Inputs[i].WhereOnly || !(k.clock.cadence.Median() > 0) {
			continue
		}
		// The count breaks ties, and keeps a short burst of fast samples from winning.
		merit := float64(k.values.Len())
		if l.Inputs[i].Sampling != model.Smooth {
			merit /= heldHandicap
		}
		if merit > best {
			fastest, best = k, merit
		}
	}
	return fastest
}

// resample appends a track's value at every stamp of the common clock to dst: NaN where the track has a gap.
func (l *Log) resample(dst *spool.Series, k *track, in model.Input) error {
	common := l.grid.clock
	stamps, values := make([]float64, min(frameRows, l.Rows)+1), make([]float64, min(frameRows, l.Rows))
	for run := range common.starts {
		s := newSampler(k, run, in)
		for from, to := common.run(run); from < to; from += frameRows {
			n := min(frameRows, to-from)
			t := stamps[:n+1] // one more, where the last step ends
			if err := common.stamps.Read(t[:min(n+1, to-from)], from); err != nil {
				return err
			}
			if from+n == to {
				t[n] = t[n-1] + l.Step
			}
			if err := s.sample(values[:n], t); err != nil {
				return err
			}
			if err := dst.Append(values[:n]); err != nil {
				return err
			}
		}
	}
	return nil
}
