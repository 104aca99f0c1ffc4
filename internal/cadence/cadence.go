// Package cadence measures the intervals of a clock in bounded memory.
package cadence

import (
	"maps"
	"math"
	"slices"
)

// binShift keeps an interval's exponent and five bits of its mantissa: bins are at most 3% wide.
const binShift = 52 - 5

type bin struct{ count, sum float64 }

// Histogram counts the intervals between stamps. The zero value is ready for use.
type Histogram struct {
	bins    map[uint64]*bin
	last    float64
	started bool
	sorted  []uint64 // the keys of bins, once asked for
}

// Add takes the next stamps, which must increase.
func (h *Histogram) Add(t []float64) {
	if len(t) == 0 {
		return
	}
	if h.bins == nil {
		h.bins = map[uint64]*bin{}
	}
	if !h.started {
		h.started, h.last, t = true, t[0], t[1:]
	}
	var recent [128]struct {
		key uint64
		*bin
	}
	for len(t) > 0 {
		key, n, last := math.Float64bits(t[0]-h.last)>>binShift, 1, t[0]
		for ; n < len(t) && math.Float64bits(t[n]-last)>>binShift == key; n++ {
			last = t[n]
		}
		slot := &recent[key%uint64(len(recent))]
		if slot.bin == nil || slot.key != key {
			if h.bins[key] == nil {
				h.bins[key], h.sorted = new(bin), nil
			}
			slot.key, slot.bin = key, h.bins[key]
		}
		slot.count, slot.sum = slot.count+float64(n), slot.sum+(last-h.last)
		h.last, t = last, t[n:]
	}
}

// Restart says that the next stamp does not follow the last.
func (h *Histogram) Restart() { h.started = false }

// Quantile returns the interval that the given share of all intervals does not exceed, or 0 if there are none.
// It is the mean of a bin, and so exact for an even clock.
func (h *Histogram) Quantile(share float64) float64 {
	if h.sorted == nil {
		h.sorted = slices.Sorted(maps.Keys(h.bins))
	}
	total := 0.0
	for _, b := range h.bins {
		total += b.count
	}
	left := share * total
	for _, key := range h.sorted {
		b := h.bins[key]
		left -= b.count
		if left <= 0 {
			return b.sum / b.count
		}
	}
	return 0
}

// Median returns the typical interval.
func (h *Histogram) Median() float64 { return h.Quantile(0.5) }

// GapThreshold returns the longest interval that is not a gap. It lets a few lost rows pass, and more where losses are common.
func (h *Histogram) GapThreshold() float64 { return max(4.5*h.Median(), 4*h.Quantile(0.95)) }

// Longest returns a bound that no interval exceeds.
func (h *Histogram) Longest() (bound float64) {
	for key := range h.bins {
		bound = max(bound, math.Float64frombits((key+1)<<binShift))
	}
	return bound
}
