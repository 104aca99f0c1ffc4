package model

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"apefit/internal/expr"
	"apefit/internal/suggest"
	"apefit/internal/system"
)

var trailingUnit = regexp.MustCompile(`\s*(\([^()]*\)|\{[^{}]*\}|\[[^\[\]]*[^\d\[\]][^\[\]]*\]|\s\[1\])$`)

// plainName drops what a name may differ in: case, surrounding spaces, and a unit in brackets. An index is no unit.
func plainName(name string) string {
	name = strings.ToLower(strings.TrimSpace(name))
	if name != "" && strings.ContainsAny(name[len(name)-1:], ")]}") {
		return trailingUnit.ReplaceAllString(name, "")
	}
	return name
}

// matchColumns returns the columns that a name may mean.
func matchColumns(name string, log system.Catalog) []string {
	if slices.Contains(log.Columns, name) {
		return []string{name}
	}
	if column, ok := log.Aliases[name]; ok {
		return []string{column}
	}
	wanted := strings.ToLower(strings.TrimSpace(name))
	var matches, repeats []string
	for _, c := range log.Columns {
		if plainName(c) == wanted || strings.ToLower(strings.TrimSpace(c)) == wanted {
			matches = append(matches, c)
		} else if i := strings.LastIndexByte(c, '#'); i > 0 && (plainName(c[:i]) == wanted || c[:i] == name) {
			repeats = append(repeats, c)
		}
	}
	for _, alias := range slices.Sorted(maps.Keys(log.Aliases)) {
		if strings.ToLower(alias) == wanted && !slices.Contains(matches, log.Aliases[alias]) {
			matches = append(matches, log.Aliases[alias])
		}
	}
	if matches != nil || repeats != nil {
		return append(matches, repeats...)
	}
	// Reading the spec has evened out its no-break spaces and tabs.
	for _, c := range log.Columns {
		even := strings.ReplaceAll(invisibles.Replace(c), "\t", " ")
		if plainName(even) == wanted || strings.ToLower(strings.TrimSpace(even)) == wanted {
			matches = append(matches, c)
		}
	}
	return matches
}

func (s *Spec) findColumn(name string, log system.Catalog) (string, error) {
	matches, columns := matchColumns(name, log), log.Columns
	if len(matches) == 1 {
		return matches[0], nil
	}
	m := s.mentions[slices.IndexFunc(s.mentions, func(m mention) bool { return m.column == name })]
	var message string
	if len(matches) > 1 {
		message = fmt.Sprintf("%q is ambiguous: the log has the columns %s; choose one, as in col(%q)", name, quoteAll(matches), matches[0])
	} else {
		message = fmt.Sprintf("the log has no column %.80q; ", name)
		if m.ownUse && m.source != s.names[name].key && m.source.text != name {
			message = fmt.Sprintf("%s is defined by itself, which is a cycle, since the log has no column %q; ", name, name)
		}
		if strings.Contains(name, "[0].") { // or the nearest would be another instance's
			columns = append(slices.Sorted(maps.Keys(log.Aliases)), columns...)
		}
		if near := suggest.Nearest(name, columns, 3); len(near) > 0 {
			message += "the nearest: " + quoteAll(near)
		} else {
			message += "it has " + quoteAll(log.Columns)
		}
		switch {
		case strings.Contains(strings.ReplaceAll(m.source.text, " ", ""), name+"/dt"):
			message = fmt.Sprintf("the log has no column %q; a derivative is written der(%s)", name, strings.TrimPrefix(name, "d"))
		case expr.IsName(name) && !m.ownUse:
			message += s.nearestName(name) + "; if it is to be fitted, add it to parameters"
			if slices.Contains(s.differentiated().Columns(), name) {
				message += "; if it is a state that is not logged, add it to states"
			}
		}
	}
	return "", m.errorf("%s", message)
}

func quoteAll(names []string) string {
	const shown = 8
	var quoted []string
	for _, name := range names[:min(len(names), shown)] {
		quoted = append(quoted, strconv.Quote(name))
	}
	if len(names) > shown {
		quoted = append(quoted, fmt.Sprintf("and %d more, which `apefit inspect` lists", len(names)-shown))
	}
	return strings.Join(quoted, ", ")
}
