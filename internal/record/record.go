// Package record holds the columns that a model uses from one log, and replays them on one clock, split at gaps.
package record

import (
	"context"
	"fmt"
	"slices"

	"apefit/ingest"
	"apefit/internal/spool"
	"apefit/model"
)

// Recording is one log's columns, ready for any number of replays.
type Recording struct {
	ingest.Summary
	inputs []model.Input
	tracks []*track // one for each input; inputs of one column share it
	step   float64
	grid   *track // the track whose stamps are the common clock
}

// Read decodes the inputs' columns into store. With despike, replays leave out isolated wild samples.
func Read(ctx context.Context, log *ingest.Log, inputs []model.Input, store *spool.Spool, despike bool) (*Recording, error) {
	r := &Recording{inputs: inputs}
	var names []string
	var columns []*track
	for _, in := range inputs {
		if !slices.Contains(names, in.Column) {
			names = append(names, in.Column)
			columns = append(columns, &track{name: in.Column, values: store.NewSeries()})
		}
		k := columns[slices.Index(names, in.Column)]
		k.survey.despike = k.survey.despike || despike && !in.WhereOnly
		r.tracks = append(r.tracks, k)
	}
	clocks := map[int]*clock{}
	summary, err := log.Read(names, func(c *ingest.Chunk) error {
		shared := clocks[c.Columns[0]]
		if shared == nil {
			shared = &clock{stamps: store.NewSeries()}
			clocks[c.Columns[0]] = shared
			for _, i := range c.Columns {
				columns[i].clock = shared
			}
		}
		if err := shared.append(c.Run, c.Time); err != nil {
			return err
		}
		for j, i := range c.Columns {
			if err := columns[i].append(store, c.Run, c.Time, c.Values[j]); err != nil {
				return err
			}
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	r.Summary = *summary
	for _, k := range columns {
		if k.values.Len() == 0 {
			return nil, &UnusableError{fmt.Sprintf("column %q holds no number; `apefit inspect` shows the columns that do", k.name)}
		}
		k.survey.finish()
	}
	return r, r.chooseGrid()
}

// UnusableError says that a log was read but holds too little to replay. It does not name the log.
type UnusableError struct{ reason string }

func (e *UnusableError) Error() string { return e.reason }

// chooseGrid takes the fastest clock, so that nothing is aliased. A held signal loses nothing on another's clock,
// so it has to be clearly faster to win.
func (r *Recording) chooseGrid() error {
	best := 0.0
	for i, k := range r.tracks {
		if r.inputs[i].WhereOnly || !(k.clock.cadence.Median() > 0) {
			continue
		}
		// The count breaks ties, and keeps a short burst of fast samples from winning.
		merit := float64(k.values.Len())
		if r.inputs[i].Sampling != model.Smooth {
			merit /= 1.5
		}
		if merit > best {
			r.grid, best = k, merit
		}
	}
	if r.grid == nil {
		return &UnusableError{"the columns in use have only one sample; a fit needs a log of the system in motion"}
	}
	r.step = r.grid.clock.cadence.Median()
	return nil
}

// Step returns the typical interval of the common clock, in seconds.
func (r *Recording) Step() float64 { return r.step }

// Range returns the first and the last stamp of the common clock.
func (r *Recording) Range() (first, last float64) { return r.grid.clock.first, r.grid.clock.last }

// Len returns the number of stamps of the common clock.
func (r *Recording) Len() int { return r.grid.values.Len() }

// Noise returns, for each input, the standard deviation of its white noise, or 0 if that is not known.
func (r *Recording) Noise() []float64 {
	noise := make([]float64, len(r.tracks))
	for i, k := range r.tracks {
		if r.inputs[i].Sampling == model.Smooth {
			noise[i] = k.survey.noise()
		}
	}
	return noise
}

// Column describes one column that the equations use.
type Column struct {
	Name string
	Held bool
	Step float64 // its own typical interval
	Roughness
	Spikes []float64 // times of the samples that were left out
}

// Columns describes the columns that the equations use, each once.
func (r *Recording) Columns() []Column {
	var columns []Column
	for i, k := range r.tracks {
		if r.inputs[i].WhereOnly || slices.ContainsFunc(columns, func(c Column) bool { return c.Name == k.name }) {
			continue
		}
		c := Column{Name: k.name, Held: r.inputs[i].Sampling != model.Smooth, Step: k.clock.cadence.Median(), Roughness: k.survey.moments.roughness()}
		for _, s := range k.survey.spikes {
			c.Spikes = append(c.Spikes, s.time)
		}
		columns = append(columns, c)
	}
	return columns
}
