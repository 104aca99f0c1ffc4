package mcap

import (
	"cmp"
	"math"
	"slices"

	"apefit/ingest/internal/flight"
	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// A message has two times: the stamp in its header, which says when it was measured, and the log time, at which the
// recorder got it. The stamp is the better one, but it may be unset, or on another clock: a simulation's, or that of a
// device that counts from power-on. Which topics share a clock shows in how their stamps lie against the log time.

const (
	second = 1e9
	// sameEpoch is more than a message takes to reach the recorder. Clocks that lie further apart are different ones.
	sameEpoch = 1 * second
	// inStep is how far clocks may lie apart without a warning, since the delay of a slow sensor explains that much.
	inStep = 0.1 * second
	// maxKnots bounds the memory for a topic's clock.
	maxKnots = 512
)

// knot is a moment on both clocks, in ns.
type knot struct{ logged, stamp int64 }

func (k knot) delay() int64 { return k.logged - k.stamp }

// headerClock is what the first pass learns of a topic's stamps.
type headerClock struct {
	count, unset, repeated, behind int
	previous                       knot
	highest                        int64  // of the stamps that a later one has confirmed
	knots                          []knot // the least delayed message in each window of log time
	window                         int64
}

func (h *headerClock) add(k knot) {
	h.count++
	switch {
	case k.stamp <= 0:
		h.unset++
		return
	case k.stamp == h.previous.stamp:
		h.repeated++
	case k.stamp <= h.highest:
		h.behind++
	case k.stamp > h.previous.stamp && h.previous.stamp > h.highest:
		h.highest = h.previous.stamp
		h.addKnot(h.previous)
	}
	h.previous = k
}

func (h *headerClock) addKnot(k knot) {
	h.window = max(h.window, second)
	switch n := len(h.knots); {
	case n > 0 && k.logged <= h.knots[n-1].logged:
	case n == 0 || k.logged/h.window != h.knots[n-1].logged/h.window:
		h.knots = append(h.knots, k)
	case k.delay() < h.knots[n-1].delay():
		h.knots[n-1] = k
	}
	if len(h.knots) > maxKnots {
		dense := h.knots
		h.knots, h.window = nil, 2*h.window
		for _, k := range dense {
			h.addKnot(k)
		}
	}
}

// finish follows the last add.
func (h *headerClock) finish() {
	if h.knots == nil && h.previous.stamp > 0 {
		h.addKnot(h.previous)
	}
}

// isSound reports whether 99% of the stamps are set and new, and steps back cost less than a tenth of them.
func (h *headerClock) isSound() bool {
	return h.knots != nil && h.unset+h.repeated <= (h.count+80)/100 && 10*h.behind <= h.count
}

// rate returns the seconds of this clock in one of log time.
func (h *headerClock) rate() float64 {
	first, last := h.knots[0], h.knots[len(h.knots)-1]
	if last.logged-first.logged < second {
		return 1
	}
	return float64(last.stamp-first.stamp) / float64(last.logged-first.logged)
}

// at returns what the clock read at a log time. The nil clock is the log time itself.
func (h *headerClock) at(logged int64) int64 {
	if h == nil {
		return logged
	}
	i, _ := slices.BinarySearchFunc(h.knots, logged, func(k knot, logged int64) int { return cmp.Compare(k.logged, logged) })
	from, rate := h.knots[max(i-1, 0)], h.rate()
	if 0 < i && i < len(h.knots) {
		rate = float64(h.knots[i].stamp-from.stamp) / float64(h.knots[i].logged-from.logged)
	}
	return from.stamp + int64(rate*float64(logged-from.logged))
}

// apart returns how far the clock lies from another, in ns: at worst, but for the tenth of the log where it is furthest.
func (h *headerClock) apart(other *headerClock) float64 {
	distances := make([]float64, len(h.knots))
	for i, k := range h.knots {
		distances[i] = math.Abs(float64(other.at(k.logged)) - float64(k.stamp))
	}
	slices.Sort(distances)
	return distances[(len(distances)-1)*9/10]
}

// Align takes the clock of the busiest topic with sound stamps among those of the given columns, or else the log time.
// Topics whose stamps are on that clock keep them. The rest are timed by their log time, carried over to it.
func (l *Log) Align(columns []int) (sample []float64, unit label.TimeUnit) {
	used := make([]bool, len(l.listed))
	for _, column := range columns {
		used[l.TopicOf(column)] = true
	}
	topics := slices.DeleteFunc(slices.Clone(l.listed), func(t *topic) bool { return !used[t.number] })
	lead := busiest(topics)
	l.carrier, l.doubts = nil, nil
	if lead != nil && lead.header.apart(nil) > sameEpoch {
		l.carrier = &lead.header
	}
	for _, t := range topics {
		t.byHeader = t.header.isSound() && t.header.apart(&lead.header) <= sameEpoch
		l.doubt(t, lead)
	}
	if lead == nil {
		l.doubtPace()
		return l.Catalog.Align(nil)
	}
	return []float64{float64(lead.header.at(l.first))}, l.Unit
}

// busiest returns the topic with the most sound stamps, or nil.
func busiest(topics []*topic) (lead *topic) {
	for _, t := range topics {
		if t.header.isSound() && (lead == nil || t.header.count > lead.header.count) {
			lead = t
		}
	}
	return lead
}

// doubt warns where a topic's times may be out of step with those of the lead.
func (l *Log) doubt(t, lead *topic) {
	warn := func(format string, args ...any) {
		l.doubts = append(l.doubts, source.Warningf(source.Clock, format, args...))
	}
	if !t.header.isSound() && t.header.unset < t.header.count {
		warn("the header stamps of %s are unset, repeated or out of order in %d of %d messages, so it is timed by when they were recorded",
			t.name, t.header.unset+t.header.repeated+t.header.behind, t.header.count)
	}
	switch {
	case lead == nil || t == lead:
	case t.byHeader:
		if apart := t.header.apart(&lead.header); apart > inStep {
			warn("the header stamps of %s and %s lie %.2g s apart for messages that were recorded together; unless one is published that late, their clocks differ", t.name, lead.name, apart/second)
		}
	case t.header.isSound():
		warn("the header stamps of %s and %s are on different clocks, %.4g s apart, so the first is timed by when its messages were recorded, on the clock of the second",
			t.name, lead.name, t.header.apart(&lead.header)/second)
	case l.carrier != nil:
		warn("%s is timed by when its messages were recorded, carried over to the clock of the header stamps of %s, which is not the recorder's", t.name, lead.name)
	case lead.header.apart(nil) > inStep:
		warn("%s is timed by when its messages were recorded, and %s by its header stamps, which lie %.2g s from that; unless it is published that late, their clocks differ",
			t.name, lead.name, lead.header.apart(nil)/second)
	}
}

// doubtPace warns if the log time is in use and the log is of a simulation that did not run in real time.
func (l *Log) doubtPace() {
	lead := busiest(l.listed)
	if lead == nil {
		return
	}
	const tolerance = 0.02
	knots := lead.header.knots
	drift := math.Abs(float64(knots[len(knots)-1].delay() - knots[0].delay()))
	if rate := lead.header.rate(); math.Abs(rate-1) > tolerance && drift > inStep {
		l.doubts = append(l.doubts, source.Warningf(source.Clock, "the topics in use are timed by when they were recorded, but the header stamps of %s run at %.3g times that pace, "+
			"as in a simulation; use a column of that topic too, and all are timed by its clock", lead.name, rate))
	}
}

// stamp returns the time of a topic's message, as Align has chosen.
func (l *Log) stamp(t *topic, k knot) int64 {
	if t.byHeader {
		return flight.Published(k.stamp)
	}
	return l.carrier.at(k.logged)
}
