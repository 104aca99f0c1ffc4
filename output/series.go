package output

import (
	"math"
	"slices"
	"sort"

	"apefit/internal/kernel"
	"apefit/internal/numeric"
)

const (
	seriesBuckets = 1000
	seriesSamples = 4000 // up to this many are kept as they are
)

// Series is a signal thinned for a chart. A short one keeps every sample. A long one keeps the least and the greatest
// value in each of 1,000 equal stretches of time, so that peaks survive.
type Series struct {
	name     string
	from, to float64
	t, v     []float64 // the samples, until there are too many
	buckets  []bucket  // from then on
}

// bucket sums up the samples of one stretch of time.
type bucket struct {
	count           int // of finite values
	first, last     float64
	low, high       float64
	lowAt, highAt   float64
	endsInterrupted bool // a value that is not finite lies in it, or follows it
}

// NewSeries returns an empty series for the times from..to on the page's axis.
func NewSeries(name string, from, to float64) *Series { return &Series{name: name, from: from, to: to} }

// Add takes the values v at the rising times t. A value that is not finite, and a stretch without samples, break the line.
func (s *Series) Add(t, v []float64) {
	v = v[:len(t)]
	if s.buckets == nil {
		if len(s.t)+len(t) <= seriesSamples {
			s.t, s.v = append(s.t, t...), append(s.v, v...)
			return
		}
		s.buckets = make([]bucket, seriesBuckets)
		s.fold(s.t, s.v)
		s.t, s.v = nil, nil
	}
	s.fold(t, v)
}

func (s *Series) fold(t, v []float64) {
	scale := seriesBuckets / (s.to - s.from)
	for i := 0; i < len(t); {
		// The comparisons also send NaN, from an empty range, to a bucket.
		index := 0
		if position := (t[i] - s.from) * scale; position >= 1 {
			index = int(min(position, seriesBuckets-1))
		}
		start, limit := i, float64(index+1)
		i += 1 + sort.Search(len(t)-start-1, func(k int) bool { return !((t[start+1+k]-s.from)*scale < limit) })
		s.buckets[index].add(t[start:i], v[start:i])
	}
}

func (b *bucket) add(t, v []float64) {
	if low, high, finite := kernel.Extremes(v); finite {
		if b.count == 0 {
			b.widen(t[0], v[0])
		}
		if low < b.low {
			b.low, b.lowAt = low, t[kernel.Index(v, low)]
		}
		if high > b.high {
			b.high, b.highAt = high, t[kernel.Index(v, high)]
		}
		b.count, b.last = b.count+len(v), t[len(t)-1]
		return
	}
	for i, value := range v {
		if value >= b.low && value <= b.high && b.count > 0 || b.widen(t[i], value) {
			b.count, b.last = b.count+1, t[i]
		}
	}
}

// widen takes in a value that lies outside the bucket's range, and reports whether it is finite.
func (b *bucket) widen(at, value float64) bool {
	switch {
	case !(math.Abs(value) <= math.MaxFloat64):
		b.endsInterrupted = true
		return false
	case b.count == 0:
		b.first, b.low, b.lowAt, b.high, b.highAt = at, value, at, value, at
	case value < b.low:
		b.low, b.lowAt = value, at
	default:
		b.high, b.highAt = value, at
	}
	return true
}

// points returns the line to draw, with NaN at its breaks.
func (s *Series) points() (t, v []float64) {
	buckets := s.occupied()
	t, v = slices.Grow(t, 2*len(buckets)), slices.Grow(v, 2*len(buckets))
	for i, b := range buckets {
		if i > 0 && (buckets[i-1].endsInterrupted || startsAfterGap(buckets, i)) {
			t, v = append(t, (buckets[i-1].last+b.first)/2), append(v, math.NaN())
		}
		switch {
		case b.lowAt < b.highAt:
			t, v = append(t, b.lowAt, b.highAt), append(v, b.low, b.high)
		case b.low != b.high:
			t, v = append(t, b.highAt, b.lowAt), append(v, b.high, b.low)
		default:
			t, v = append(t, b.first), append(v, b.low)
		}
	}
	return t, v
}

// occupied returns the buckets that hold a value. A sample that was kept is a bucket of its own.
func (s *Series) occupied() []bucket {
	all := s.buckets
	if all == nil {
		all = make([]bucket, len(s.t))
		for i, at := range s.t {
			if all[i].widen(at, s.v[i]) {
				all[i].count, all[i].last = 1, at
			}
		}
	}
	occupied := make([]bucket, 0, len(all))
	for _, b := range all {
		if b.count > 0 && numeric.Finite(b.first) && numeric.Finite(b.last) {
			occupied = append(occupied, b)
		} else if b.endsInterrupted && len(occupied) > 0 {
			occupied[len(occupied)-1].endsInterrupted = true
		}
	}
	return occupied
}

// startsAfterGap reports whether the wait before bucket i is far longer than the median sample period around it.
// The period is local because the logs of one fit may have different rates.
func startsAfterGap(buckets []bucket, i int) bool {
	const reach, factor = 4, 5
	wait, periods, outlasted := buckets[i].first-buckets[i-1].last, 0, 0
	for k := max(i-reach, 1); k <= min(i+reach, len(buckets)-1); k++ {
		b := &buckets[k]
		period := b.first - buckets[k-1].last
		if b.count > 1 {
			period = (b.last - b.first) / float64(b.count-1)
		}
		if periods++; wait > factor*period {
			outlasted++
		}
	}
	return outlasted > periods/2
}
