package dataset

import (
	"math"
	"slices"

	"apefit/internal/kernel"
	"apefit/internal/numeric"
	"apefit/internal/spool"
)

// quadrature integrates a stream of samples, and stores the integral at the stamps of the common clock. Between samples
// a smooth integrand is the cubic through four of them, which Simpson's rule integrates exactly. One that jumps runs
// straight to its value just before the next sample. Before the first sample it is 0, and after the last it stays level.
type quadrature struct {
	jumps    bool
	backward bool    // each sample holds over the step that ends at it
	longest  float64 // step that is no gap
	source   *track  // whose clock the samples are on

	t, value, before []float64 // a sliding window on the finite samples
	at               int       // the first step that is not yet in sum; −1 before the first sample
	sum              float64
	sampled          bool

	guessed, firstGuess float64 // the length of the gaps, and where the first begins
	// overheld is what the integral has too much if each jump that shows in the first of some slow rows came at that
	// interval's start: a logger slows down because a step has ended. low and high are the integral's range.
	overheld, firstOverheld, low, high float64

	common          *clock
	store           *spool.Spool
	out             *track
	run, next, stop int       // the common clock's run, and its rows not yet loaded
	stamps, results []float64 // loaded rows, and the integral at the first of them
}

func (q *quadrature) begin(run int) {
	q.t, q.value, q.before, q.at, q.run = nil, nil, nil, -1, run
	q.next, q.stop = q.common.run(run)
}

func (q *quadrature) add(t, value, before []float64) error {
	done := max(q.at-1, 0)
	q.t, q.value, q.before, q.at = slices.Delete(q.t, 0, done), slices.Delete(q.value, 0, done), slices.Delete(q.before, 0, done), q.at-done
	for k, x := range value {
		if !numeric.Finite(x) {
			continue
		}
		late := before[k]
		if last := len(q.t) - 1; !numeric.Finite(late) {
			late = x
			if last >= 0 {
				late = q.value[last]
			}
		}
		q.t, q.value, q.before, q.sampled = append(q.t, t[k]), append(q.value, x), append(q.before, late), true
	}
	return q.advance(len(q.t) - 2) // a step's cubic needs the sample after it
}

func (q *quadrature) end() error {
	if err := q.advance(len(q.t) - 1); err != nil {
		return err
	}
	return q.deliver(math.Inf(1))
}

// advance takes the steps up to a sample.
func (q *quadrature) advance(to int) error {
	for ; q.at < to; q.at++ {
		end := q.t[q.at+1]
		if err := q.deliver(end); err != nil {
			return err
		}
		q.sum += q.gain(end)
		q.low, q.high = min(q.low, q.sum), max(q.high, q.sum)
		if i := q.at; q.jumps && !q.backward && q.slowsDown(i) {
			if q.overheld == 0 {
				q.firstOverheld = q.t[i]
			}
			q.overheld += (q.before[i+1] - q.value[i+1]) * (end - q.t[i])
		}
		if q.at >= 0 && q.isGuess(q.at) {
			if q.guessed == 0 {
				q.firstGuess = q.t[q.at]
			}
			q.guessed += end - q.t[q.at]
		}
	}
	return nil
}

// slowsDown reports whether a step is the first of some that are alike, and far longer than the one before.
func (q *quadrature) slowsDown(i int) bool {
	if i < 1 || i+2 >= len(q.t) {
		return false
	}
	last, h, next := q.t[i]-q.t[i-1], q.t[i+1]-q.t[i], q.t[i+2]-q.t[i+1]
	return h > jumpRatio*last && max(h/next, next/h) < slowTolerance
}

// isGuess reports whether a step is a gap, with something to integrate at either end.
func (q *quadrature) isGuess(i int) bool {
	return q.t[i+1]-q.t[i] > q.longest && !q.source.loggedSlowly(q.t[i], q.t[i+1]) && (q.value[i] != 0 || q.before[i+1] != 0)
}

// gain returns the integral from the start of the step in hand to a time within it.
func (q *quadrature) gain(now float64) float64 {
	i := q.at
	if i < 0 {
		return 0
	}
	h, first := now-q.t[i], q.value[i]
	switch {
	case i+1 == len(q.t):
		return h * first
	case q.backward:
		return h * q.value[i+1]
	case q.jumps:
		return h * (first + (q.before[i+1]-first)*h/(2*(q.t[i+1]-q.t[i])))
	}
	return h * (first + 4*kernel.Cubic(q.t, q.value, i, now-h/2, q.longest) + kernel.Cubic(q.t, q.value, i, now, q.longest)) / 6
}

// deliver stores the integral at the common clock's stamps before a time, which lie in the step in hand.
func (q *quadrature) deliver(end float64) error {
	for {
		for len(q.results) < len(q.stamps) {
			now := q.stamps[len(q.results)]
			if now >= end {
				return nil
			}
			q.results = append(q.results, q.sum+q.gain(now))
		}
		if len(q.stamps) > 0 {
			if err := q.out.append(q.store, q.run, q.stamps, q.results); err != nil {
				return err
			}
		}
		q.stamps, q.results = kernel.Resize(q.stamps, min(frameRows, q.stop-q.next)), q.results[:0]
		if len(q.stamps) == 0 {
			return nil
		}
		if err := q.common.stamps.Read(q.stamps, q.next); err != nil {
			return err
		}
		q.next += len(q.stamps)
	}
}
