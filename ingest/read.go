package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"

	"apefit/ingest/internal/clock"
	"apefit/ingest/internal/source"
)

// Chunk is some consecutive rows of one clock. A table has one clock; a flight log has one for each topic and instance.
// It is valid until the callback that got it returns.
type Chunk struct {
	Columns []int       // positions in the names given to Read: all those of this clock, the same in each of its chunks
	Run     int         // from 0; one more each time that the clock restarts
	Time    []float64   // seconds since Summary.Origin, strictly increasing within a run; never empty
	Values  [][]float64 // Values[i] belongs to Columns[i]; NaN is an empty cell
}

// Summary is what a Read learnt about the log as a whole.
type Summary struct {
	Origin   float64      // whole seconds taken off every stamp; 0 unless the clock starts beyond 1e6 s
	SHA256   string       // in hex, of the file as it is stored
	Dropouts [][2]float64 // spans that the log marks as lost, sorted, in seconds since Origin
	Warnings []Warning
}

// Warning says what was dropped or assumed. Its message does not name the file.
type Warning struct {
	Code    string `json:"code"` // dropped_rows, truncated or clock
	Message string `json:"message"`
}

// Read decodes the columns with exactly the given names, and passes them to each in the file's order.
// An error from each stops it and is returned as it is. Read may be called again.
func (l *Log) Read(names []string, each func(*Chunk) error) (*Summary, error) {
	columns, err := l.resolve(names)
	if err != nil {
		return nil, locate(l.path, err)
	}
	var hashing sync.WaitGroup
	var abandon atomic.Bool
	var hashErr, callerErr error
	hash := l.sha256
	if hash == "" {
		hashing.Go(func() { hash, hashErr = l.file.SHA256(&abandon) })
	}
	p := l.newPass(columns, func(c *Chunk) error {
		callerErr = each(c)
		return callerErr
	})
	summary, err := p.run()
	if err == nil && p.disorder != nil {
		err = p.disorder[0]
	}
	abandon.Store(err != nil)
	hashing.Wait()
	if callerErr != nil {
		return nil, callerErr
	}
	if err = cmp.Or(err, hashErr); err != nil {
		return nil, locate(l.path, err)
	}
	l.sha256, summary.SHA256 = hash, hash
	return summary, nil
}

func (l *Log) resolve(names []string) ([]int, error) {
	columns := l.reader.Columns()
	indices := make([]int, len(names))
	for i, name := range names {
		indices[i] = slices.IndexFunc(columns, func(c source.Column) bool { return c.Name == name })
		switch {
		case indices[i] < 0:
			return nil, fmt.Errorf("there is no column %q; %s", name, nearest(columns, name))
		case !columns[indices[i]].Numeric:
			return nil, fmt.Errorf("column %q holds %s, not numbers; `apefit inspect` shows the columns that do", name, columns[indices[i]].Type)
		case slices.Contains(names[:i], name):
			return nil, fmt.Errorf("column %q is asked for twice", name)
		}
	}
	return indices, nil
}

// pass is one reading of the file. It gives the reader's rows their times and puts them in order.
type pass struct {
	*Log
	columns  []int
	each     func(*Chunk) error
	sorters  []*clock.Sorter // at the position of each clock's first column
	unwrap   clock.Unwrapper
	counted  []float64 // stamps made from the rate
	rows     int
	disorder []error // one for each clock that is mostly out of order
}

func (l *Log) newPass(columns []int, each func(*Chunk) error) *pass {
	p := &pass{Log: l, columns: columns, each: each, sorters: make([]*clock.Sorter, len(columns))}
	if l.timing.column != source.NoClock {
		p.unwrap.Period = l.reader.Columns()[l.timing.column].Period
	}
	return p
}

func (p *pass) run() (*Summary, error) {
	summary := &Summary{Origin: p.timing.origin()}
	if len(p.columns) == 0 {
		return summary, nil
	}
	losses, err := p.reader.Read(source.Request{Columns: p.columns, Clock: p.timing.column, Offset: p.timing.offset, Workers: p.workers}, p.take)
	if err != nil {
		return nil, err
	}
	warnings := slices.Clone(losses.Warnings)
	for position, sorter := range p.sorters {
		if sorter == nil {
			continue
		}
		if err := sorter.Flush(); err != nil {
			return nil, err
		}
		warnings = append(warnings, p.review(&sorter.Tally, p.columns[position])...)
	}
	for _, w := range warnings {
		summary.Warnings = append(summary.Warnings, Warning(w))
	}
	for _, span := range losses.Dropouts {
		summary.Dropouts = append(summary.Dropouts, [2]float64{float64(span[0]-p.timing.offset) / 1e6, float64(span[1]-p.timing.offset) / 1e6})
	}
	slices.SortFunc(summary.Dropouts, func(a, b [2]float64) int { return slices.Compare(a[:], b[:]) })
	return summary, nil
}

func (p *pass) take(rows *source.Rows) error {
	if p.timing.unit.Ticks == 0 {
		p.counted = slices.Grow(p.counted[:0], rows.Len)[:rows.Len]
		for i := range p.counted {
			p.counted[i] = float64(p.rows+i) / cmp.Or(p.timing.rate, 1)
		}
		p.rows += rows.Len
		return p.each(&Chunk{Columns: rows.Columns, Time: p.counted, Values: rows.Values})
	}
	sorter := p.sorters[rows.Columns[0]]
	if sorter == nil {
		chunk := &Chunk{Columns: slices.Clone(rows.Columns)}
		sorter = clock.NewSorter(len(rows.Columns), slices.Index(p.columns, p.timing.column), func(run int, time []float64, values [][]float64) error {
			chunk.Run, chunk.Time, chunk.Values = run, time, values
			return p.each(chunk)
		})
		p.sorters[rows.Columns[0]] = sorter
	}
	p.timing.unit.ToSeconds(rows.Stamps)
	p.unwrap.Unwrap(rows.Stamps)
	return sorter.Add(rows.Stamps, rows.Values)
}

// review returns the warnings about the clock of the given column, and notes if it is in disorder.
func (p *pass) review(tally *clock.Tally, column int) []source.Warning {
	columns := p.reader.Columns()
	if p.timing.column == source.NoClock {
		subject := "the clock of " + columns[column].Topic
		if err := tally.Disorder(subject); err != nil {
			p.disorder = append(p.disorder, fmt.Errorf("%w; use another topic", err))
		}
		return tally.Warnings(subject, p.timing.origin())
	}
	c := columns[p.timing.column]
	subject := fmt.Sprintf("the clock %q", c.Name)
	if err := tally.Disorder(subject); err != nil {
		p.disorder = append(p.disorder, fmt.Errorf("%w; sort the rows by time, oldest first, or name another clock with `time: NAME`", err))
	}
	warnings := tally.Warnings(subject, p.timing.origin())
	if tally.MostlyRepeats() {
		warnings[0].Message += "; if the rows are evenly spaced and the stamps too coarse, give their rate with `time: {rate: …}`"
	}
	if c.Guess != "" {
		warnings = append(warnings, source.Warning{Code: source.Clock, Message: c.Guess})
	}
	return warnings
}
