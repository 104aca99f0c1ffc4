package ingest

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"apefit/ingest/internal/source"
)

// Match adds a numeric column that is 1 where a text column holds text and 0 where it holds another, and returns its name.
// Spaces around either text do not count, but case does. The new column has the text column's clock, and Read delivers it
// like any other. An empty cell of a table is NaN; an empty text in a logged message is a value, and so gives 0.
// The same arguments give the same name.
func (l *Log) Match(column, text string) (name string, err error) {
	v := l.view
	i, err := l.find(column)
	if err != nil {
		return "", locate(l.path, err)
	}
	c := v.columns[i]
	if !c.Text {
		return "", locate(l.path, fmt.Errorf("column %q holds %s, not text, and so cannot be compared with %q", column, c.Type, text))
	}
	m := match{i, strings.TrimSpace(text)}
	if j := slices.Index(v.matches, m); j >= 0 {
		return v.columns[len(v.columns)-len(v.matches)+j].Name, nil
	}
	name = fmt.Sprintf("%s == %q", c.Name, m.text)
	for slices.ContainsFunc(v.columns, func(other source.Column) bool { return other.Name == name }) {
		name += "'"
	}
	v.matches, v.columns = append(v.matches, m), append(v.columns, source.Column{Name: name, Type: "boolean", Numeric: true, Topic: c.Topic})
	return name, nil
}

// Unmatched is a Match that was read and was never 1.
type Unmatched struct {
	Column, Text string   // as Match got them
	Holds        []string // the first different texts in the column, up to eight
	More         bool     // it holds others too
}

// errEnough ends a read that has seen what it came for.
var errEnough = errors.New("enough was read")

// explain reads a text column again, for the texts that it does hold.
func (l *Log) explain(m *match) (Unmatched, error) {
	held, err := l.texts([]int{m.column})
	if err != nil {
		return Unmatched{}, err
	}
	return Unmatched{held[0].Column, m.text, held[0].Holds, held[0].More}, nil
}

// Texts are what a text column holds.
type Texts struct {
	Column string   `json:"column"`
	Holds  []string `json:"holds"` // the first different texts, up to eight
	More   bool     `json:"more"`  // it holds others too
}

func (l *Log) texts(columns []int) (all []Texts, err error) {
	const shown = 8
	request := source.Request{Columns: columns, Clock: source.NoClock, Workers: 1}
	for range columns {
		request.Lexicons = append(request.Lexicons, &source.Lexicon{Room: shown + 2}) // one may be empty, and one shows that there are more
	}
	_, err = l.view.reader.Read(request, func(*source.Rows) error {
		if slices.ContainsFunc(request.Lexicons, func(x *source.Lexicon) bool { return x.Room > 0 }) {
			return nil
		}
		return errEnough
	})
	if err != nil && !errors.Is(err, errEnough) {
		return nil, err
	}
	for i, lexicon := range request.Lexicons {
		texts := slices.DeleteFunc(append([]string{}, lexicon.Texts...), func(text string) bool { return text == "" })
		all = append(all, Texts{l.view.columns[columns[i]].Name, texts[:min(len(texts), shown)], len(texts) > shown})
	}
	return all, nil
}
