// Package clock turns stamps as they were logged into runs of strictly increasing ones, and counts what that took.
package clock

import (
	"math"
	"slices"

	"apefit/internal/numeric"
)

const (
	lookahead = 64  // rows that are seen before a stamp is judged
	reach     = 128 // rows by which a late row can be moved back
	lasting   = 8   // rows for which a step back has to last to be a restart
)

// RowsToRestart returns for how many rows a step back has to last to be a restart.
func RowsToRestart(returnsToStart bool) int {
	if returnsToStart {
		return 3 // a short run may be over soon
	}
	return lasting
}

// Sorter puts the rows of one clock in order. What it decides does not depend on how the rows are split between calls.
type Sorter struct {
	emit     func(run int, time []float64, values [][]float64) error
	waiting  rows // not yet judged
	sorted   rows // of the current run, not yet emitted
	view     [][]float64
	own      int
	run      int
	runStart float64
	emitted  bool    // some of the current run
	led      bool    // its runs are those that Follow gives
	overlap  float64 // the stamp from which a led clock last stepped back
	Tally
}

// NewSorter returns a Sorter for rows of the given width, of which column own, unless it is -1, is the clock itself.
// The slices that emit gets are valid until it returns.
func NewSorter(columns, own int, emit func(run int, time []float64, values [][]float64) error) *Sorter {
	s := &Sorter{emit: emit, own: own, overlap: math.Inf(-1), view: make([][]float64, columns)}
	s.waiting.values, s.sorted.values = make([][]float64, columns), make([][]float64, columns)
	return s
}

// Follow says that the next rows are in the given run of a log with several topics. From then on the Sorter begins no run
// of its own, which the other topics would lack: after a step back, it drops rows until the clock has caught up.
func (s *Sorter) Follow(run int) error {
	s.led = true
	if run == s.run {
		return nil
	}
	err := s.Flush()
	s.run, s.emitted, s.overlap = run, false, math.Inf(-1)
	return err
}

// Add takes the next rows, with stamps in seconds.
func (s *Sorter) Add(time []float64, values [][]float64) error {
	in := rows{time, values}
	if len(time) > 2*(reach+lookahead) && s.continues(time) {
		return s.passThrough(&in)
	}
	from := 0
	for i, t := range time {
		if !numeric.Finite(t) {
			s.waiting.append(&in, from, i)
			from = i + 1
			if in.filled(i) {
				s.unstamped++
			}
		}
	}
	s.waiting.append(&in, from, len(time))
	if err := s.judge(len(s.waiting.time) - lookahead); err != nil {
		return err
	}
	return s.release(len(s.sorted.time) - reach)
}

// Flush emits the rows that are still held. It follows the last Add.
func (s *Sorter) Flush() error {
	if err := s.judge(len(s.waiting.time)); err != nil {
		return err
	}
	return s.release(len(s.sorted.time))
}

// continues reports whether the held stamps and then time increase strictly.
func (s *Sorter) continues(time []float64) bool {
	last := s.last()
	for _, stamps := range [...][]float64{s.waiting.time, time} {
		for _, t := range stamps {
			if !(t > last) {
				return false
			}
			last = t
		}
	}
	return !math.IsInf(last, 1)
}

// passThrough emits most of in without copying it.
func (s *Sorter) passThrough(in *rows) error {
	n := len(in.time)
	s.rows += len(s.waiting.time) + n - lookahead
	s.accept(&s.waiting, 0, len(s.waiting.time))
	s.waiting.discard(len(s.waiting.time))
	if len(s.sorted.time) == 0 {
		s.runStart = in.time[0]
	}
	if err := s.release(len(s.sorted.time)); err != nil {
		return err
	}
	s.emitted = true
	s.sorted.append(in, n-lookahead-reach, n-lookahead)
	s.waiting.append(in, n-lookahead, n)
	most := in.slice(0, n-lookahead-reach, s.view)
	return s.emit(s.run, most.time, most.values)
}

func (s *Sorter) last() float64 {
	if n := len(s.sorted.time); n > 0 {
		return s.sorted.time[n-1]
	}
	return math.Inf(-1)
}

func (s *Sorter) accept(in *rows, from, to int) {
	if len(s.sorted.time) == 0 && from < to {
		s.runStart = in.time[from]
	}
	s.sorted.append(in, from, to)
}

// release emits the first n sorted rows.
func (s *Sorter) release(n int) error {
	if n <= 0 {
		return nil
	}
	ready := s.sorted.slice(0, n, s.view)
	err := s.emit(s.run, ready.time, ready.values)
	s.sorted.discard(n)
	s.emitted = true
	return err
}

// judge places or drops the first n waiting rows.
func (s *Sorter) judge(n int) error {
	if n <= 0 {
		return nil
	}
	time := s.waiting.time
	descent := 0 // the next row whose stamp is below that of the row before it
	for i := 0; i < n; i++ {
		for descent <= i || descent < len(time) && time[descent] >= time[descent-1] {
			descent++
		}
		calm := n // rows before this see no descent ahead
		if descent < len(time) {
			calm = min(n, descent-lookahead)
		}
		t, ahead := time[i], time[i+1:min(i+1+lookahead, len(time))]
		switch last := s.last(); {
		case t > last && i < calm:
			from := i
			for i+1 < calm && time[i+1] > time[i] {
				i++
			}
			s.accept(&s.waiting, from, i+1)
		case t > last && isFarAhead(t, last, ahead):
			s.wild++
		case t > last:
			s.accept(&s.waiting, i, i+1)
		case t <= s.overlap:
			s.overlapped++
		case t < last && s.restartsAt(t, ahead):
			s.restarts++
			if s.restarts == 1 {
				s.firstRestart = [2]float64{last, t}
			}
			if s.led {
				s.overlap = last
				s.overlapped++
				continue
			}
			if err := s.release(len(s.sorted.time)); err != nil {
				return err
			}
			s.run, s.emitted = s.run+1, false
			s.accept(&s.waiting, i, i+1)
		default:
			s.putBack(i)
		}
	}
	s.rows += n
	s.waiting.discard(n)
	return nil
}

// isFarAhead reports whether most of the stamps after t carry on from last, and so far below t that it is not just early.
func isFarAhead(t, last float64, ahead []float64) bool {
	below, low, high := 0, t, last
	for _, next := range ahead {
		if last <= next && next < t {
			below, low, high = below+1, min(low, next), max(high, next)
		}
	}
	if !math.IsInf(last, -1) {
		low = last
	}
	if 2*below <= len(ahead) || high == low {
		return false
	}
	return below == lookahead || t-high > lookahead*(high-low)/float64(below)
}

// restartsAt reports whether the clock, having stepped back to t, runs on from there.
func (s *Sorter) restartsAt(t float64, ahead []float64) bool {
	needed := RowsToRestart(t <= s.runStart)
	held := s.sorted.time
	if len(held) < needed || held[len(held)-needed] < t {
		return false
	}
	behind, descents, previous := 1, 0, t
	for _, next := range ahead {
		if next > s.last() {
			break
		}
		if next < previous {
			descents++
		}
		behind, previous = behind+1, next
	}
	// If the old clock then resumes with a leap, these were a few wild stamps.
	if behind < lasting && behind <= len(ahead) && ahead[behind-1]-previous > lookahead*(previous-t) {
		return false
	}
	return behind >= needed && 4*descents < behind && previous > t
}

// putBack finds the place of waiting row i among the sorted rows.
func (s *Sorter) putBack(i int) {
	t, held := s.waiting.time[i], s.sorted.time
	at, found := len(held)-1, true
	if t != held[at] {
		at, found = slices.BinarySearch(held, t)
	}
	first := at == 0 && !found
	switch {
	case len(held)-at >= reach || first && s.emitted:
		s.wild++
	case first && len(held) > 1 && held[0]-t > lookahead*(s.last()-held[0])/float64(len(held)-1):
		s.wild++
	case !found:
		s.sorted.insert(at, &s.waiting, i)
		s.moved++
	case !s.sorted.merge(at, &s.waiting, i, s.own):
		s.repeated++
	}
}
