package dataset

import "cmp"

// A logger that stamps rows as they arrive, over a serial line or a network, gets several at once. Its stamps then say that a
// signal jumps within a burst and stands still between two, which no filter undoes. A signal that was really sampled at such
// stamps changes in proportion to the intervals, so its steps tell the two apart.
const (
	burstContrast = 4    // a pause is so many times longer than the interval before it
	leastPauses   = 0.02 // of the intervals; longer bursts have gaps between them, which are told as such
	fewestPauses  = 20
)

// stampedInBursts regresses the step before each pause on the step over it. On true stamps the slope is at most
// 1/burstContrast, and noise lowers it; on even samples it is near 1. It reads a few pieces of a long track.
func (k *track) stampedInBursts() (bool, error) {
	const pieces, leastSlope = 8, 0.5
	if c := &k.clock.cadence; burstContrast*c.Quantile(leastPauses) > c.Quantile(1-leastPauses) {
		return false, nil
	}
	var intervals, pauses, products, squares float64
	for piece := range pieces {
		from := piece * k.values.Len() / pieces
		n := min((piece+1)*k.values.Len()/pieces-from, pieceRows)
		t, v := make([]float64, n), make([]float64, n)
		if err := cmp.Or(k.clock.stamps.Read(t, from), k.read(v, from)); err != nil {
			return false, err
		}
		for i := 2; i < n; i++ {
			intervals++
			if before := t[i-1] - t[i-2]; before > 0 && t[i]-t[i-1] > burstContrast*before {
				step := v[i] - v[i-1]
				pauses, products, squares = pauses+1, products+step*(v[i-1]-v[i-2]), squares+step*step
			}
		}
	}
	return pauses >= max(fewestPauses, leastPauses*intervals) && products > leastSlope*squares, nil
}
