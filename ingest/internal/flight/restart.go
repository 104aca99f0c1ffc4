package flight

import (
	"cmp"
	"slices"

	"apefit/ingest/internal/clock"
)

// When a log's clock restarts, as after a reboot, every topic steps back at the same place in the file. When one topic
// steps back alone, the others carry on, and its later rows still belong beside theirs. The topics therefore vote.

// maxSteps bounds the memory for steps back, of which a log with shuffled stamps has one every other record.
const maxSteps = 1 << 12

// Trace follows the stamps of one topic through the first pass. Positions are any that rise through the file.
type Trace struct {
	records     int
	first, last int64    // positions
	start       int64    // the first stamp
	recent      [2]int64 // the last two stamps, the latest first
	latest      *step    // while the topic has not caught up
	steps       []*step
	steady      bool // a stamp that is no lower than the last needs only advance
}

// step is a stamp below the two before it. One that is only below the last shows that the last was wild.
type step struct {
	after, at int64 // positions of the records on either side
	from, to  int64 // their stamps
	behind    int   // records that rise from there and stay below from
	lasting   bool
}

// add takes the topic's next stamp, and reports whether it kept a new step.
func (t *Trace) add(position, stamp int64, keep bool) (stepped bool) {
	if t.records == 0 {
		t.first, t.start, t.recent = position, stamp, [2]int64{stamp, stamp}
	}
	switch s := t.latest; {
	case stamp < min(t.recent[0], t.recent[1]) && keep:
		t.latest, stepped = &step{after: t.last, at: position, from: t.recent[0], to: stamp, behind: 1}, true
		t.steps = append(t.steps, t.latest)
	case s == nil || stamp == t.recent[0]:
	case stamp < t.recent[0] || stamp > s.from:
		t.latest = nil
	default:
		s.behind++
		s.lasting = s.behind >= clock.RowsToRestart(s.to <= t.start)
	}
	t.advance(position, stamp)
	t.steady = t.latest == nil && t.records >= earlyStamps
	return stepped
}

func (t *Trace) advance(position, stamp int64) {
	t.records++
	t.last, t.recent[1], t.recent[0] = position, t.recent[0], stamp
}

// findRestarts returns the steps at which most of the topics that are logged on both sides step back, one of them lastingly.
func findRestarts(traces []*Trace) (restarts []*step) {
	var steps []*step
	for _, t := range traces {
		steps = append(steps, t.steps...)
	}
	slices.SortFunc(steps, func(a, b *step) int { return cmp.Compare(a.at, b.at) })
	previous := int64(-1)
	for _, candidate := range steps {
		if candidate.after < previous { // it has voted for that restart
			continue
		}
		if carried(traces, candidate.at, previous) {
			restarts, previous = append(restarts, candidate), candidate.at
		}
	}
	return restarts
}

// carried holds the vote on a restart at a position, given that of the one before.
func carried(traces []*Trace, position, previous int64) bool {
	balance, lasting := 0, false
	for _, t := range traces {
		if t.first >= position || t.last < position {
			continue
		}
		i, _ := slices.BinarySearchFunc(t.steps, position, func(s *step, position int64) int { return cmp.Compare(s.at, position) })
		switch {
		case i < len(t.steps) && t.steps[i].after < position && t.steps[i].after >= previous:
			balance, lasting = balance+1, lasting || t.steps[i].lasting
		case t.records > clock.RowsToRestart(false): // a topic of a few records may restart without stepping back
			balance--
		}
	}
	return balance > 0 && lasting
}
