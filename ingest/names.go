package ingest

import (
	"fmt"
	"slices"
	"strings"

	"apefit/ingest/internal/source"
	"apefit/internal/suggest"
)

// find returns the index of the column with the given name, or else with that alias.
func (l *Log) find(name string) (int, error) {
	if i := indexOf(l.view.columns, name); i >= 0 {
		return i, nil
	}
	return 0, fmt.Errorf("there is no column %q; %s", name, nearest(l.view.columns, name))
}

func indexOf(columns []source.Column, name string) int {
	if i := slices.IndexFunc(columns, func(c source.Column) bool { return c.Name == name }); i >= 0 || name == "" {
		return i
	}
	return slices.IndexFunc(columns, func(c source.Column) bool { return c.Alias == name })
}

// resolve finds numeric columns.
func (l *Log) resolve(names []string) ([]int, error) {
	var indices []int
	for _, name := range names {
		i, err := l.find(name)
		switch {
		case err != nil:
			return nil, err
		case !l.view.columns[i].Numeric:
			return nil, fmt.Errorf("column %q holds %s, not numbers; `apefit inspect` shows the columns that do", name, l.view.columns[i].Type)
		case slices.Contains(indices, i):
			return nil, fmt.Errorf("column %q is asked for twice", name)
		}
		indices = append(indices, i)
	}
	return indices, nil
}

func columnsWhere(columns []source.Column, test func(source.Column) bool) (indices []int) {
	for i, c := range columns {
		if test(c) {
			indices = append(indices, i)
		}
	}
	return indices
}

func listColumns(columns []source.Column, indices []int) string {
	const most = 12
	var names []string
	for _, i := range indices[:min(len(indices), most)] {
		names = append(names, fmt.Sprintf("%.60q", columns[i].Name))
	}
	if len(indices) > most {
		names = append(names, fmt.Sprintf("and %d more", len(indices)-most))
	}
	return strings.Join(names, ", ")
}

// nearest helps with a name that matches no column.
func nearest(columns []source.Column, name string) string {
	known := make([]string, len(columns))
	for i, c := range columns {
		known[i] = c.Name
	}
	var near []int
	for _, other := range suggest.Nearest(name, known, 3) {
		near = append(near, slices.Index(known, other))
	}
	if near == nil {
		return "its columns are " + listColumns(columns, source.Positions(len(columns)))
	}
	return "did you mean " + listColumns(columns, near) + "?"
}
