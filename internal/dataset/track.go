package dataset

import (
	"math"
	"sort"

	"apefit/internal/cadence"
	"apefit/internal/kernel"
	"apefit/internal/numeric"
	"apefit/internal/spool"
)

// clock is a sequence of stamps, increasing within each run.
type clock struct {
	stamps  *spool.Series
	starts  []int // index of the first stamp of each run
	cadence cadence.Histogram

	first, last float64
}

func (c *clock) append(run int, t []float64) error {
	for len(c.starts) <= run {
		c.starts = append(c.starts, c.stamps.Len())
		c.cadence.Restart()
	}
	if len(t) == 0 {
		return nil
	}
	c.last = t[len(t)-1]
	if c.stamps.Len() == 0 {
		c.first = t[0]
	}
	c.cadence.Add(t)
	return c.stamps.Append(t)
}

// run returns the index range of one run.
func (c *clock) run(i int) (from, to int) {
	from, to = c.stamps.Len(), c.stamps.Len()
	if i < len(c.starts) {
		from = c.starts[i]
	}
	if i+1 < len(c.starts) {
		to = c.starts[i+1]
	}
	return from, to
}

// fork returns a copy of the first n stamps.
func (c *clock) fork(store *spool.Spool, n int) (*clock, error) {
	own := &clock{stamps: store.NewSeries()}
	buffer := make([]float64, min(n, frameRows))
	for run := range c.starts {
		from, to := c.run(run)
		for to = min(to, n); from < to; from += len(buffer) {
			t := buffer[:min(len(buffer), to-from)]
			if err := c.stamps.Read(t, from); err != nil {
				return nil, err
			}
			if err := own.append(run, t); err != nil {
				return nil, err
			}
		}
	}
	return own, nil
}

// track is the finite samples of one column. It shares its group's clock until its first empty cell.
type track struct {
	name       string
	clock      *clock
	values     *spool.Series
	holed      bool // has a clock of its own
	statistics statistics
	slow       []slowStretch
	onChange   bool // it is logged only when it changes
	bursty     bool

	keptT, keptV []float64
}

// append adds a chunk whose stamps the group's clock already has.
func (k *track) append(store *spool.Spool, run int, t, v []float64) (err error) {
	if _, _, finite := kernel.Extremes(v); !k.holed && !finite {
		k.holed = true
		if k.clock, err = k.clock.fork(store, k.values.Len()); err != nil {
			return err
		}
	}
	if k.holed {
		k.keptT, k.keptV = k.keptT[:0], k.keptV[:0]
		for i, x := range v {
			if numeric.Finite(x) {
				k.keptT, k.keptV = append(k.keptT, t[i]), append(k.keptV, x)
			}
		}
		t, v = k.keptT, k.keptV
		if err := k.clock.append(run, t); err != nil {
			return err
		}
	}
	k.statistics.add(t, v)
	return k.values.Append(v)
}

// read fills dst with the values from index from on, with the spikes mended.
func (k *track) read(dst []float64, from int) error {
	if err := k.values.Read(dst, from); err != nil {
		return err
	}
	spikes := k.statistics.spikes
	first := sort.Search(len(spikes), func(i int) bool { return spikes[i].Index >= from })
	for _, s := range spikes[first:] {
		if s.Index >= from+len(dst) {
			break
		}
		dst[s.Index-from] = s.Value
	}
	return nil
}

// longestStep is the longest interval between two samples that is not a gap.
func (k *track) longestStep() float64 {
	c := &k.clock.cadence
	if k.values.Len() < 2 {
		return 0
	}
	// In a column that is otherwise regular, an empty cell is a missing value and not a sample that was never due.
	if strict := 1.5 * c.Median(); k.holed && c.Quantile(0.98) < strict {
		return strict
	}
	return c.GapThreshold()
}

// longestHold is longestStep for a signal that keeps its value. One that is logged only when it changes has no gaps.
func (k *track) longestHold() float64 {
	c := &k.clock.cadence
	if k.onChange || k.values.Len() < 8 || c.Quantile(0.9) > 3*c.Quantile(0.25) {
		return math.Inf(1)
	}
	return k.longestStep()
}
