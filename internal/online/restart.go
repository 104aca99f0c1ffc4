package online

import (
	"slices"
	"sort"

	"apefit/internal/change"
	"apefit/nbe"
)

// The estimators are made for constant parameters, and their memory holds them to the old values after a change. So they
// start afresh there, from the Θ̂ that they have reached, as in covariance resetting.

// driftPieces is the number of parts of a drift over each of which the parameter is taken for constant.
const driftPieces = 6

// restarts returns the places in concatenated time at which to do so: after a step, once the filter has forgotten it.
func restarts(changes []change.Change, kappa float64) (positions []float64) {
	const memory = 10 // in κ
	for _, c := range changes {
		positions = append(positions, c.To+memory*kappa)
		for piece := 1; c.Drifts() && piece < driftPieces; piece++ {
			positions = append(positions, c.From+(c.To-c.From)*float64(piece)/driftPieces)
		}
	}
	slices.Sort(positions)
	return positions
}

// untilRestart restarts the estimator if that is due at a sample, and returns the sample of the next restart, or the batch's end.
func (r *runner) untilRestart(f *feed, from int) (to int) {
	for len(r.restarts) > 0 && r.restarts[0] <= f.time[from]+f.shift {
		r.restarts, r.config.Initial = r.restarts[1:], slices.Clone(r.estimator.Theta())
		if fresh, err := nbe.New(r.Method, r.config); err == nil { // one that has diverged goes on as it is
			r.use(fresh)
		}
	}
	if len(r.restarts) == 0 {
		return len(f.time)
	}
	return sort.Search(len(f.time), func(k int) bool { return r.restarts[0] <= f.time[k]+f.shift })
}

func (r *runner) use(estimator nbe.Estimator) {
	r.estimator, r.state = estimator, plainState{estimator}
	r.columnwise, _ = estimator.(columnStepper)
	if direct, ok := estimator.(stateReader); ok {
		r.state = direct
	}
}
