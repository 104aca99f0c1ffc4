package regress

import (
	"iter"
	"slices"

	"apefit/internal/moments"
	"apefit/internal/span"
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
func findRests(tiles []*moments.Block, step float64) (active []*moments.Block, resting span.Set, levels restLevels) {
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
	var kept []span.Span
	for from := 0; from < len(windows); from++ {
		to := from
		for to < len(windows) && marked[to] {
			to++
		}
		if to == from {
			continue
		}
		stretch := span.Span{From: windows[from].From, To: windows[to-1].To}
		if from > 0 {
			if t := levels.departure(windows[from-1], slices.All(tilesOf(windows[from:min(from+2, to)]))); t != nil {
				stretch.From = max(stretch.From, t.From-2*step)
			}
		}
		if to < len(windows) {
			if t := levels.departure(windows[to], slices.Backward(tilesOf(windows[max(to-3, from):to]))); t != nil {
				stretch.To = min(stretch.To, t.To+4*step)
			}
		}
		kept, from = append(kept, stretch), to
	}
	each := make([]block, len(tiles))
	marked = make([]bool, len(tiles))
	for i, t := range tiles {
		each[i], marked[i] = block{t, tiles[i : i+1]}, !span.Set(kept).Contains(t.Middle())
	}
	active, resting = partition(each, marked)
	return active, resting, levels
}

func tilesOf(blocks []block) (tiles []*moments.Block) {
	for _, b := range blocks {
		tiles = append(tiles, b.tiles...)
	}
	return tiles
}

// departure returns the first of the tiles that is clearly away from a rest, or nil. It finds a manoeuvre's edge within a block.
func (r restLevels) departure(rest block, tiles iter.Seq2[int, *moments.Block]) *moments.Block {
	const away = 50 // times the floor, in squared distance
	for _, t := range tiles {
		for c, floor := range r.floor {
			shift := t.Sum[c]/t.Rows - rest.Sum[c]/rest.Rows
			if t.Spread(c)/t.Rows+shift*shift > away*floor {
				return t
			}
		}
	}
	return nil
}
