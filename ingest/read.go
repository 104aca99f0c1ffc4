package ingest

import (
	"cmp"
	"slices"
	"sync"
	"sync/atomic"

	"apefit/ingest/internal/source"
)

// Chunk is some consecutive rows of one clock. Most tables have one clock; a flight log has one for each topic and instance.
// It is valid until the callback that got it returns.
type Chunk struct {
	Columns []int       // positions in the names given to Read: all those of this clock, the same in each of its chunks
	Run     int         // from 0; one more each time that the log's clock restarts, so a topic may lack some runs
	Time    []float64   // seconds since Summary.Origin, strictly increasing within a run; never empty
	Values  [][]float64 // Values[i] belongs to Columns[i]; NaN is an empty cell
}

// Summary is what a Read learnt about the log as a whole.
type Summary struct {
	Origin    float64      // whole seconds taken off every stamp; 0 unless the clock starts beyond 1e6 s
	SHA256    string       // in hex, of the file as it is stored, or of a folder's files joined in the order of their names
	Dropouts  [][2]float64 // spans that the log marks as lost, sorted, in seconds since Origin
	Warnings  []Warning
	Unmatched []Unmatched
}

// Warning says what was dropped or assumed. Its message does not name the file.
type Warning struct {
	Code    string `json:"code"` // dropped_rows, truncated or clock
	Message string `json:"message"`
}

// Read decodes the columns with exactly the given names or aliases, and passes each clock's rows to each in order.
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
		hashing.Go(func() { hash, hashErr = l.storage.SHA256(&abandon) })
	}
	summary, err := l.read(columns, func(c *Chunk) error {
		callerErr = each(c)
		return callerErr
	})
	abandon.Store(err != nil)
	hashing.Wait()
	if callerErr != nil {
		return nil, callerErr
	}
	if err := cmp.Or(err, hashErr); err != nil {
		return nil, locate(l.path, err)
	}
	l.sha256, summary.SHA256 = hash, hash
	return summary, nil
}

func (l *Log) read(columns []int, each func(*Chunk) error) (*Summary, error) {
	l.align(columns)
	unmatched := make([]*match, len(columns)) // by position
	for position, column := range columns {
		unmatched[position] = l.view.match(column)
	}
	p := l.newPass(columns, func(c *Chunk) error {
		for j, position := range c.Columns {
			if unmatched[position] != nil && slices.Contains(c.Values[j], 1) {
				unmatched[position] = nil
			}
		}
		return each(c)
	})
	summary, err := p.run()
	if err != nil {
		return nil, err
	}
	if p.disorder != nil {
		return nil, p.disorder[0]
	}
	mixed, err := l.mixedInstances(columns)
	if err != nil {
		return nil, err
	}
	summary.warn(mixed...)
	summary.warn(l.doubtClocks(columns)...)
	for _, m := range unmatched {
		if m == nil {
			continue
		}
		u, err := l.explain(m)
		if err != nil {
			return nil, err
		}
		summary.Unmatched = append(summary.Unmatched, u)
	}
	return summary, nil
}

// warn adds the warnings that are new.
func (s *Summary) warn(warnings ...source.Warning) {
	for _, w := range warnings {
		if !slices.Contains(s.Warnings, Warning(w)) {
			s.Warnings = append(s.Warnings, Warning(w))
		}
	}
}
