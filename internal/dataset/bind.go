package dataset

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"apefit/ingest"
	"apefit/internal/system"
	"apefit/model"
)

// bind finds the spec's names in a file, and selects the instance that where asks for. It returns the model's inputs.
func (l *Log) bind(spec *model.Spec, file *ingest.Log) ([]model.Input, error) {
	catalog := system.Catalog{Aliases: map[string]string{}, Values: map[string]float64{}, Match: file.Match, First: l.Index == 0}
	for _, c := range file.Columns() {
		catalog.Columns = append(catalog.Columns, c.Name)
		if c.Alias != "" {
			catalog.Aliases[c.Alias] = c.Name
		}
		if c.Text {
			catalog.Texts = append(catalog.Texts, c.Name)
		}
	}
	values, err := storedValues(spec.System(), file)
	if err != nil {
		return nil, err
	}
	for _, v := range values {
		catalog.Values[v.Name] = v.Value
	}
	program, err := spec.Bind(catalog)
	if err != nil {
		return nil, l.WithPath(err)
	}
	l.catalog, l.binding = catalog, program.Binding()
	l.Stored = l.binding.Values
	for _, r := range l.binding.Required {
		if _, err := file.Select(r.Column, r.Value); err != nil {
			return nil, err
		}
	}
	return program.Inputs(), nil
}

// storedValues returns the file's, if the spec asks for any.
func storedValues(m *system.Model, file *ingest.Log) ([]ingest.Value, error) {
	if len(m.Stored) == 0 {
		return nil, nil
	}
	return file.Values()
}

// warnOfNames tells of a text that its column never holds, and of a stored value that does not stay as it was taken.
func (l *Log) warnOfNames(file *ingest.Log) error {
	for _, u := range l.Unmatched {
		l.warn("unmatched_text", "%s", neverHolds(u))
	}
	values, err := storedValues(l.binding.Model, file)
	for _, v := range values {
		if v.Changes && slices.Contains(l.binding.Stores, v.Name) {
			l.warn("value_changed", "the stored value %s changes during the log, and its first value, %g, is used throughout; keep to the rows before the change with where", v.Name, v.Value)
		}
	}
	return err
}

func (l *Log) warn(code, format string, args ...any) {
	l.Warnings = append(l.Warnings, ingest.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

func neverHolds(u ingest.Unmatched) string {
	var texts []string
	for _, text := range u.Holds {
		texts = append(texts, strconv.Quote(text))
	}
	switch {
	case u.More:
		texts = append(texts, "and others")
	case texts == nil:
		texts = []string{"no text"}
	}
	return fmt.Sprintf("the column %q is never %q; it holds %s", u.Column, u.Text, strings.Join(texts, ", "))
}
