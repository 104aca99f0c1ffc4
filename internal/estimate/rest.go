package estimate

import (
	"slices"

	"apefit/internal/pyramid"
)

// restLevels compares each column of Φ in its quietest and its busiest stretches. It is empty for a short log.
type restLevels struct {
	floor, peak []float64 // variances
}

// contrast returns how many times a column's variance rises above its floor.
func (r restLevels) contrast(column int) float64 {
	if r.floor == nil || r.peak[column] == 0 {
		return 1
	}
	return r.peak[column] / r.floor[column]
}

// findRests sets aside the stretches in which no column of Φ varies beyond its floor or has moved away from where it
// last stood. A constant column thus keeps nothing active, while a slow ramp and the start of each plateau count.
// A log that is equally busy throughout has no rests.
func findRests(tiles []*pyramid.Tile) (active []*pyramid.Tile, resting pyramid.Spans, levels restLevels) {
	const (
		busy     = 6  // times the floor, in variance
		moved    = 9  // times the floor, in squared distance
		standOut = 25 // contrast below which the log is left whole
	)
	windows := blocks(tiles, min(max(rowsOf(tiles)/64, 32), 256))
	if len(windows) < 4 {
		return tiles, nil, levels
	}
	columns := tiles[0].Width - 1
	marked := make([]bool, len(windows))
	variances := make([]float64, len(windows))
	contrast := 0.0
	for c := range columns {
		size := 0.0
		for i, w := range windows {
			variances[i] = w.Spread(c) / w.Rows
			size = max(size, w.Energy(c)/w.Rows)
		}
		peak := slices.Max(variances)
		floor := max(quantile(variances, 0.15), 1e-8*peak, 100*precision*size)
		levels.floor, levels.peak = append(levels.floor, floor), append(levels.peak, peak)
		contrast = max(contrast, levels.contrast(c))
		anchor := windows[0].Sum[c] / windows[0].Rows
		for i, w := range windows {
			mean := w.Sum[c] / w.Rows
			if variances[i] > busy*floor || (mean-anchor)*(mean-anchor) > moved*floor {
				marked[i], anchor = true, mean
			}
		}
	}
	if contrast < standOut {
		return tiles, nil, levels
	}
	marked = widen(marked)
	for i := range marked {
		marked[i] = !marked[i]
	}
	active, resting = partition(windows, marked)
	return active, resting, levels
}
