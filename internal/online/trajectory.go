package online

import (
	"math"
	"slices"

	"apefit/internal/kernel"
)

// Trajectory is consecutive rows of the replay of one log. Every slice has the length of Time.
type Trajectory struct {
	Log   int
	Time  []float64
	Theta [][]float64 // Θ̂, a slice for each parameter
	// GammaNorm is ‖Γ‖, MNorm ‖M‖, MMin the least eigenvalue of M, Forgetting l and Weight ℓ.
	GammaNorm, MNorm, MMin, Forgetting, Weight []float64
}

func columnsOf(t *Trajectory) []*[]float64 {
	columns := []*[]float64{&t.Time, &t.GammaNorm, &t.MNorm, &t.MMin, &t.Forgetting, &t.Weight}
	for i := range t.Theta {
		columns = append(columns, &t.Theta[i])
	}
	return columns
}

// thinner keeps a row every so many seconds, and the last of each log.
type thinner struct {
	every           float64
	origin, next    float64
	seen            float64
	started         bool
	kept, candidate Trajectory // candidate is the last row seen, unless it was kept
}

func (t *thinner) pass(rows *Trajectory, write func(*Trajectory) error) error {
	if t.every == 0 {
		return write(rows)
	}
	if !t.started || rows.Log != t.kept.Log || rows.Time[0] < t.seen {
		if err := t.flush(write); err != nil {
			return err
		}
		t.started, t.origin, t.next = true, rows.Time[0], rows.Time[0]
	}
	var picked, last []int
	slack := max(1e-6*t.every, 4e-16*math.Abs(t.origin)) // for rounding in the stamps
	for k, now := range rows.Time {
		if now+slack >= t.next {
			picked, t.next = append(picked, k), t.origin+t.every*(math.Floor((now+slack-t.origin)/t.every)+1)
		}
	}
	if end := len(rows.Time) - 1; !slices.Contains(picked, end) {
		last = []int{end}
	}
	t.seen = rows.Time[len(rows.Time)-1]
	pick(&t.candidate, rows, last)
	pick(&t.kept, rows, picked)
	return write(&t.kept)
}

func (t *thinner) flush(write func(*Trajectory) error) error {
	if len(t.candidate.Time) == 0 {
		return nil
	}
	return write(&t.candidate)
}

func pick(dst, rows *Trajectory, indices []int) {
	dst.Log, dst.Theta = rows.Log, kernel.Resize(dst.Theta, len(rows.Theta))
	sources := columnsOf(rows)
	for i, column := range columnsOf(dst) {
		*column = (*column)[:0]
		for _, k := range indices {
			*column = append(*column, (*sources[i])[k])
		}
	}
}
