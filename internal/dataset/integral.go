package dataset

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"apefit/internal/evaluator"
	"apefit/internal/numeric"
	"apefit/internal/spool"
	"apefit/internal/system"
	"apefit/internal/wording"
	"apefit/model"
)

// mostOverheld is the share of an integral's range that may rest on which end of an interval a row describes.
const mostOverheld = 0.01

// integrate computes the integrals, and gives them their places among the inputs. Until now the log has had only the others.
func (l *Log) integrate(ctx context.Context, store *spool.Spool, inputs []model.Input) error {
	tracks := map[string]*track{}
	for _, k := range l.tracks {
		tracks[k.name] = k
	}
	for _, integral := range l.binding.Integrals {
		k, err := l.integral(ctx, store, integral, tracks)
		if err != nil {
			return err
		}
		tracks[k.name] = k
	}
	for i, in := range inputs {
		if !l.binding.IsIntegral(in.Column) {
			continue
		}
		k := tracks[in.Column]
		l.Inputs, l.tracks, l.aligned = slices.Insert(l.Inputs, i, in), slices.Insert(l.tracks, i, k), slices.Insert(l.aligned, i, k.read)
		if l.noise != nil {
			l.noise = slices.Insert(l.noise, i, 0) // integration leaves no white noise
		}
	}
	return nil
}

// integral returns a track on the common clock. The integrand is evaluated on the clock of its own fastest column, so that
// nothing is lost where another column begins late or pauses.
func (l *Log) integral(ctx context.Context, store *spool.Spool, integral system.Integral, tracks map[string]*track) (*track, error) {
	own := &Log{}
	q := &quadrature{backward: integral.Backward, common: l.grid.clock, store: store, out: &track{name: integral.Column, clock: l.grid.clock, values: store.NewSeries()}}
	settings := evaluator.Settings{
		Unknowns: l.binding.Vector(nil), Origin: l.Origin, Held: func(string) bool { return false },
		Input: func(column string, held bool) int { return own.need(l, tracks[l.binding.Columns[column]], held) },
	}
	var e *evaluator.Evaluator
	var value, before *evaluator.Register
	e = evaluator.New(settings, func(from, to int) error {
		return q.add(e.Time[from:to], value.Values[from:to], before.Values[from:to])
	})
	value, before = e.Value(integral.Integrand), e.Before(integral.Integrand)
	own.grid = cmp.Or(own.fastestTrack(), l.grid)
	own.Step, own.Rows = own.grid.clock.cadence.Median(), own.grid.values.Len()
	if err := own.resampleAll(store); err != nil {
		return nil, err
	}
	e.Step, q.jumps, q.longest, q.source = own.Step, value != before, own.grid.longestStep(), own.grid
	if evaluator.IsHeld(integral.Integrand) {
		q.longest = own.grid.longestHold()
	}
	f := own.newFrame(len(own.Inputs))
	for run := range l.grid.clock.starts {
		q.begin(run)
		for from, to := own.grid.clock.run(run); from < to; {
			n, err := f.read(from, to)
			if err == nil {
				err = e.Push(f.t, f.inputs)
			}
			if err = cmp.Or(err, ctx.Err()); err != nil {
				return nil, err
			}
			from += n
		}
		if err := cmp.Or(e.Break(), q.end()); err != nil {
			return nil, err
		}
	}
	if !q.sampled || !numeric.Finite(q.sum) {
		return nil, l.WithPath(fmt.Errorf("%s is NaN or infinite; look for a division by 0, or the root or logarithm of a negative number", integral.Column))
	}
	if q.guessed > 0 {
		l.warn("gap", "%s runs across %s s in which its argument has no value, first at %s s; what it gains there is a guess, and an error in that stays in all later rows",
			integral.Column, wording.Figure(q.guessed, 2), wording.Seconds(l.Origin+q.firstGuess))
	}
	if share := math.Abs(q.overheld) / (q.high - q.low); share > mostOverheld && !own.grid.onChange {
		l.warn("held_too_long", "%s keeps the last value of a step until the first of the slow rows after it, first at %s s; if the logger writes each row at the end of its interval, "+
			"as cyclers do, the integral ends %s%% of its range off; write backward_integral in its place",
			integral.Column, wording.Seconds(l.Origin+q.firstOverheld), wording.Figure(100*share, 2))
	}
	q.out.statistics.finish()
	return q.out, nil
}

// need returns the place of one of another log's tracks among this one's inputs, and adds it if it is new.
func (l *Log) need(other *Log, k *track, held bool) int {
	in := model.Input{Column: k.name}
	if held {
		in.Sampling = model.HeldMean
	}
	for _, use := range other.Inputs {
		if use.Column == k.name {
			in.Period = max(in.Period, use.Period)
		}
	}
	if !slices.Contains(l.Inputs, in) {
		l.Inputs, l.tracks = append(l.Inputs, in), append(l.tracks, k)
	}
	return slices.Index(l.Inputs, in)
}
