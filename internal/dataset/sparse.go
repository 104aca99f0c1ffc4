package dataset

import (
	"cmp"
	"math"
	"slices"

	"apefit/internal/span"
)

// A long interval between two samples is a gap, unless the logger meant it. There are two ways of meaning it:
//
//   - It slowed down, as a battery cycler does during a rest. Several intervals in a row are then alike, and the column
//     bends so little over them that its samples still describe it.
//   - It writes a held value only when that changes. No sample then repeats the one before, and most of the long intervals
//     are at a level that a command would keep: 0, an extreme, one that it jumped to, or one that it resumes from.
const (
	slowIntervals = 4    // alike, in a row: lost samples do not come so regularly
	slowTolerance = 1.25 // the ratio within which intervals are alike
	slowBend      = 0.25 // the largest RMS second difference, in the column's standard deviations: about ten samples a period
	noiseBend     = 2    // or in its own usual second differences, which is what a column of noise keeps to

	mostRepeats = 0.02 // the share of the samples that may repeat a value, as a logger's first or periodic ones do
	jumpRatio   = 4    // of one change to the next, from which it is a jump
)

// findSparse sets what the track's long intervals mean. It reads the track only if it has some, or is held and ends before the log does.
func (k *track) findSparse(held bool, end float64) error {
	longest, c := k.longestStep(), k.clock
	sums := &k.statistics.sums
	mayHold := held && sums.changes >= (1-mostRepeats)*(sums.count-float64(k.statistics.pieces))
	endsEarly := end-c.last > longest
	if k.values.Len() < 2 || c.cadence.Longest() <= longest && !(mayHold && endsEarly) {
		return nil
	}
	low, high := k.statistics.finder.Low, k.statistics.finder.High
	kept := func(level float64) bool { return level == 0 || level <= low || level >= high }
	levels := 0 // long intervals at a level that a command would keep, less the others
	vote := func(yes bool) { levels += map[bool]int{true: 1, false: -1}[yes] }
	var slow slowRun
	last := 0.0
	err := k.eachInterval(func(t, v *[4]float64) {
		last = v[3]
		if t[3]-t[2] > longest {
			before := math.Abs(v[2] - v[1])
			vote(kept(v[2]) || t[2]-t[1] > longest || before > jumpRatio*math.Abs(v[1]-v[0]) || math.Abs(v[3]-v[2]) < jumpRatio*before)
		}
		if t[3]-t[2] > longest && t[2] == slow.To && slow.intervals > 0 {
			slow.extend(t, v)
			return
		}
		k.closeRun(&slow)
		if t[3]-t[2] > longest {
			slow = slowRun{Span: span.Span{From: t[2]}}
			slow.extend(t, v)
		}
	})
	k.closeRun(&slow)
	if endsEarly {
		vote(kept(last))
	}
	slices.SortFunc(k.slow, func(a, b slowStretch) int { return cmp.Compare(a.To, b.To) }) // a clock that restarts leaves them out of order
	k.onChange = mayHold && levels > 0
	return err
}

// slowRun is consecutive long intervals.
type slowRun struct {
	span.Span
	intervals, alike int // all, and those that are like the one before
	last, usual      float64
	bends            float64 // Σ(Δ²x)²
}

func (r *slowRun) extend(t, v *[4]float64) {
	h := t[3] - t[2]
	if r.intervals > 0 && max(h/r.last, r.last/h) < slowTolerance {
		bend := v[3] - 2*v[2] + v[1]
		r.alike, r.usual, r.bends = r.alike+1, max(r.usual, h), r.bends+bend*bend
	}
	r.intervals, r.last, r.To = r.intervals+1, h, t[3]
}

// closeRun notes a run as slow rows, if it is that, and empties it.
func (k *track) closeRun(r *slowRun) {
	s := &k.statistics.sums
	regular := r.alike+1 >= slowIntervals && 2*r.alike >= r.intervals
	limit := max(slowBend*slowBend*(s.squares-s.sum*s.sum/s.count), noiseBend*noiseBend*s.bends) / s.count
	if regular && r.bends <= limit*float64(r.alike) && len(k.slow) < maxHoles {
		k.slow = append(k.slow, slowStretch{r.Span, slowTolerance * r.usual})
	}
	*r = slowRun{}
}

// slowStretch is a time over which a track's intervals may be as long as longest.
type slowStretch struct {
	span.Span
	longest float64
}

// loggedSlowly reports whether the interval between two stamps lies among the track's slow rows.
func (k *track) loggedSlowly(from, to float64) bool {
	i, _ := slices.BinarySearchFunc(k.slow, to, func(s slowStretch, to float64) int { return cmp.Compare(s.To, to) })
	return i < len(k.slow) && k.slow[i].From <= from && to-from <= k.slow[i].longest
}

// eachInterval visits every interval of every run, as the last two of four samples. A run's first sample stands for those before it.
func (k *track) eachInterval(visit func(t, v *[4]float64)) error {
	stamps, values := make([]float64, frameRows), make([]float64, frameRows)
	for run := range k.clock.starts {
		var t, v [4]float64
		first, to := k.clock.run(run)
		for from := first; from < to; from += frameRows {
			n := min(frameRows, to-from)
			if err := cmp.Or(k.clock.stamps.Read(stamps[:n], from), k.read(values[:n], from)); err != nil {
				return err
			}
			for i := range n {
				t, v = [4]float64{t[1], t[2], t[3], stamps[i]}, [4]float64{v[1], v[2], v[3], values[i]}
				if from+i == first {
					t, v = [4]float64{t[3], t[3], t[3], t[3]}, [4]float64{v[3], v[3], v[3], v[3]}
					continue
				}
				visit(&t, &v)
			}
		}
	}
	return nil
}
