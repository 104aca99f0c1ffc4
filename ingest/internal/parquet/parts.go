package parquet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/source"
)

// Parts is a table that is stored in several files with the same columns.
type Parts struct {
	names   []string // of the parts that have rows, in the order in which they are read
	open    func(name string) (*io.SectionReader, error)
	order   cell.DateOrder
	columns []source.Column

	latest     *Table
	latestName string
}

// OpenParts checks that the named files belong together. What open returns need only last until its next call.
func OpenParts(names []string, order cell.DateOrder, open func(name string) (*io.SectionReader, error)) (*Parts, error) {
	p := &Parts{open: open, order: order}
	for _, name := range names {
		t, err := p.table(name)
		if errors.Is(err, errNoRows) { // Spark writes a file for each task, even an idle one
			continue
		} else if err != nil {
			return nil, err
		}
		if p.names == nil {
			p.columns = t.columns
		}
		p.names = append(p.names, name)
		if _, err := p.locate(t, name); err != nil {
			return nil, err
		}
	}
	if p.names == nil {
		return nil, errNoRows
	}
	return p, nil
}

func (p *Parts) table(name string) (*Table, error) {
	if name == p.latestName {
		return p.latest, nil
	}
	p.latestName = ""
	content, err := p.open(name)
	if err == nil {
		p.latest, err = Open(content, p.order)
	}
	if err != nil {
		return nil, source.InPart(name, err)
	}
	p.latestName = name
	return p.latest, nil
}

// locate returns where a part has each of the table's columns.
func (p *Parts) locate(t *Table, name string) ([]int, error) {
	byName := make(map[string]int, len(t.columns))
	for i, c := range t.columns {
		byName[c.Name] = i
	}
	const cure = "so they are not parts of one table; name the files, or use `apefit batch`"
	places := make([]int, len(p.columns))
	for i, want := range p.columns {
		var found bool
		places[i], found = byName[want.Name]
		if got := t.columns[places[i]]; !found || got.Numeric != want.Numeric || got.Text != want.Text || got.Temporal != want.Temporal || got.Period != want.Period {
			return nil, fmt.Errorf("%s lacks the column %q of %s, or has another type there, %s", name, want.Name, p.names[0], cure)
		}
	}
	if len(t.columns) > len(p.columns) {
		return nil, fmt.Errorf("%s has more columns than %s, %s", name, p.names[0], cure)
	}
	return places, nil
}

// Columns describes the columns.
func (p *Parts) Columns() []source.Column { return p.columns }

// Sample returns the first values of a column in the first part.
func (p *Parts) Sample(column int) ([]float64, error) { return p.sample(p.names[0], column) }

func (p *Parts) sample(name string, column int) ([]float64, error) {
	t, places, err := p.part(name)
	if err != nil {
		return nil, err
	}
	sample, err := t.Sample(places[column])
	return sample, source.InPart(name, err)
}

func (p *Parts) part(name string) (t *Table, places []int, err error) {
	if t, err = p.table(name); err == nil {
		places, err = p.locate(t, name)
	}
	return t, places, err
}

// SortBy puts the parts in the order of their clocks. It goes by the median of the first three stamps, since one may be wild.
func (p *Parts) SortBy(column int) error {
	starts := map[string]float64{}
	for _, name := range p.names {
		sample, err := p.sample(name, column)
		if err != nil {
			return err
		}
		starts[name] = math.Inf(1)
		if early := slices.Sorted(slices.Values(sample[:min(len(sample), 3)])); len(early) > 0 {
			starts[name] = early[(len(early)-1)/2]
		}
	}
	slices.SortStableFunc(p.names, func(a, b string) int { return cmp.Compare(starts[a], starts[b]) })
	return nil
}

// Read streams the requested columns of one part after another.
func (p *Parts) Read(request source.Request, each func(*source.Rows) error) (source.Losses, error) {
	for _, name := range p.names {
		t, places, err := p.part(name)
		if err != nil {
			return source.Losses{}, err
		}
		own := request
		own.Columns = make([]int, len(request.Columns))
		for i, column := range request.Columns {
			own.Columns[i] = places[column]
		}
		if request.Clock != source.NoClock {
			own.Clock = places[request.Clock]
		}
		if _, err := t.Read(own, each); err != nil {
			return source.Losses{}, source.InPart(name, err)
		}
	}
	return source.Losses{}, nil
}
