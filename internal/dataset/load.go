// Package dataset holds the logs of one fit: the columns that the model uses, on one clock for each log, cut into segments
// at gaps and where the spec's condition fails. Once loaded they do not change, and any number of passes may read them.
package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"apefit/ingest"
	"apefit/internal/pagecache"
	"apefit/internal/spool"
	"apefit/internal/system"
	"apefit/internal/wording"
	"apefit/model"
)

// Dataset is a spec with its logs.
type Dataset struct {
	Spec  *model.Spec
	Model *system.Model
	Logs  []*Log
	// Unknowns is the one vector of the fit: first so many Parameters, a per-log one once for each log, and then the auto values.
	Unknowns   []system.Unknown
	Parameters int

	store *spool.Spool
}

// Load decodes the logs once. It refuses them if no sample reaches the equations. Workers is as in ingest.Options.
func Load(ctx context.Context, spec *model.Spec, paths []string, workers int) (*Dataset, error) {
	if len(paths) == 0 {
		return nil, errors.New("a fit needs the path of at least one log")
	}
	use := pagecache.ReadBack
	if len(spec.Autos()) > 0 || !spec.System().Linear {
		use = pagecache.ReadOften
	}
	return assemble(spec, use, len(paths), func(d *Dataset, i int) (*Log, error) { return d.load(ctx, paths[i], workers) })
}

// assemble makes a dataset of so many logs, which open puts into its store one by one.
func assemble(spec *model.Spec, use pagecache.Use, logs int, open func(d *Dataset, i int) (*Log, error)) (*Dataset, error) {
	d := &Dataset{Spec: spec, store: spool.New(use)}
	for i := range logs {
		l, err := open(d, i)
		if err != nil {
			d.Close()
			return nil, err
		}
		d.Logs, d.Model = append(d.Logs, l), l.binding.Model
	}
	d.concatenate()
	if err := cmp.Or(d.checkKept(), d.layOutUnknowns()); err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// Close releases the scratch space.
func (d *Dataset) Close() { d.store.Close() }

// ReadOptions returns what the spec says about reading a log.
func ReadOptions(spec *model.Spec) ingest.Options {
	return ingest.Options{
		TimeColumn: spec.Time.Column, TimeUnit: spec.Time.Unit, Rate: spec.Time.Rate, Sheet: spec.Sheet, Separator: spec.CSV.Separator,
		Decimal: spec.CSV.Decimal, Encoding: spec.CSV.Encoding, DateOrder: spec.CSV.DateOrder, HeaderRow: spec.CSV.HeaderRow,
	}
}

func (d *Dataset) load(ctx context.Context, path string, workers int) (*Log, error) {
	options := ReadOptions(d.Spec)
	options.Workers = workers
	file, err := ingest.Open(path, options)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	l := &Log{Info: file.Info(), Index: len(d.Logs), path: path}
	inputs, err := l.bind(d.Spec, file)
	if err != nil {
		return nil, err
	}
	l.Inputs = slices.DeleteFunc(slices.Clone(inputs), func(in model.Input) bool { return l.binding.IsIntegral(in.Column) })
	if err := l.decode(ctx, file, d.store, d.Spec.Estimator.Outliers); err != nil {
		return nil, err
	}
	if err := l.align(d.store); err != nil {
		return nil, err
	}
	l.describe(d.Spec.Estimator.Mode != "paper")
	if err := l.integrate(ctx, d.store, inputs); err != nil {
		return nil, err
	}
	if err := l.warnOfNames(file); err != nil {
		return nil, err
	}
	if err := l.split(ctx); err != nil {
		return nil, err
	}
	return l, l.measureMotion(ctx)
}

// decode stores the inputs' columns. With despike, isolated wild samples are replaced when they are read back.
func (l *Log) decode(ctx context.Context, file *ingest.Log, store *spool.Spool, despike bool) error {
	var names []string
	var columns []*track
	for _, in := range l.Inputs {
		if !slices.Contains(names, in.Column) {
			names = append(names, in.Column)
			columns = append(columns, &track{name: in.Column, values: store.NewSeries()})
		}
		k := columns[slices.Index(names, in.Column)]
		k.statistics.despike = k.statistics.despike || despike && !in.WhereOnly
		l.tracks = append(l.tracks, k)
	}
	clocks := map[int]*clock{}
	summary, err := file.Read(names, func(c *ingest.Chunk) error {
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
		return err
	}
	l.Summary = *summary
	for _, k := range columns {
		if k.values.Len() == 0 {
			return l.WithPath(fmt.Errorf("column %q holds no number; `apefit inspect` shows the columns that do", k.name))
		}
		k.statistics.finish()
		if k.bursty, err = k.stampedInBursts(); err != nil {
			return err
		}
	}
	return nil
}

// checkKept refuses logs of which no sample reaches the equations.
func (d *Dataset) checkKept() error {
	if d.Kept() > 0 {
		return nil
	}
	l := d.Logs[0]
	if l.Rejected > 0 && len(l.Unmatched) > 0 {
		return l.WithPath(fmt.Errorf("where keeps none of the %d rows: %s", l.Rejected, neverHolds(l.Unmatched[0])))
	}
	if l.Rejected > 0 {
		return l.WithPath(fmt.Errorf("where keeps none of the %d rows; time runs from %s to %s s, and `apefit inspect` shows each column's range",
			l.Rejected, wording.Seconds(l.Origin+l.grid.clock.first), wording.Seconds(l.Origin+l.grid.clock.last)))
	}
	return l.WithPath(errors.New("the columns in use never have values at the same time; `apefit inspect` shows each one's count and rate"))
}

// Step returns the shortest typical interval of any log, in seconds.
func (d *Dataset) Step() float64 {
	step := d.Logs[0].Step
	for _, l := range d.Logs {
		step = min(step, l.Step)
	}
	return step
}

// Duration returns the length of all segments together.
func (d *Dataset) Duration() (seconds float64) {
	for _, l := range d.Logs {
		seconds += l.Duration
	}
	return seconds
}

// Kept returns the number of samples in all segments.
func (d *Dataset) Kept() (samples int) {
	for _, l := range d.Logs {
		samples += l.Kept
	}
	return samples
}
