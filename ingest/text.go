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
	const shown = 8
	lexicon := &source.Lexicon{Room: shown + 2} // one may be empty, and one shows that there are more
	request := source.Request{Columns: []int{m.column}, Lexicons: []*source.Lexicon{lexicon}, Clock: source.NoClock, Workers: 1}
	_, err := l.view.reader.Read(request, func(*source.Rows) error {
		if lexicon.Room == 0 {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return Unmatched{}, err
	}
	texts := slices.DeleteFunc(lexicon.Texts, func(text string) bool { return text == "" })
	return Unmatched{l.view.columns[m.column].Name, m.text, texts[:min(len(texts), shown)], len(texts) > shown}, nil
}
