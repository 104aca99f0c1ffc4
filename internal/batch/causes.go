package batch

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// Cause is the logs that failed for one reason. Error is the first one's.
type Cause struct {
	Error string   `json:"error"`
	Logs  []string `json:"logs"`
}

// Advice is the logs whose best suggestion is of one kind. Message is the first one's, and Spec the path of its amended
// spec within the batch folder.
type Advice struct {
	Kind    string   `json:"kind"`
	Message string   `json:"message"`
	Spec    string   `json:"spec"`
	Logs    []string `json:"logs"`
}

// quotedOrNumber matches a quoted name whole, so that the digits in it are not taken for a number.
var quotedOrNumber = regexp.MustCompile("\"[^\"]*\"|`[^`]*`|-?\\b[0-9]+([.,][0-9]+)*(e[-+]?[0-9]+)?\\b")

// causeOf drops from an error what varies from log to log: its numbers, and the cure that follows a semicolon.
func causeOf(message string) string {
	cause, _, _ := strings.Cut(message, "; ")
	return quotedOrNumber.ReplaceAllStringFunc(cause, func(match string) string {
		if match[0] == '"' || match[0] == '`' {
			return match
		}
		return "#"
	})
}

func (s summary) causes() []Cause {
	var causes []Cause
	for _, group := range largestFirst(groupBy(s.rows, func(r row) (string, bool) { return causeOf(r.Error), r.failed() })) {
		causes = append(causes, Cause{group[0].Error, logsOf(group)})
	}
	return causes
}

func (s summary) advice() []Advice {
	var advice []Advice
	for _, group := range largestFirst(groupBy(s.rows, func(r row) (string, bool) { return r.Suggestion, r.Suggestion != "" })) {
		first := group[0]
		advice = append(advice, Advice{first.Suggestion, first.Advice, resultFolder(first.Log) + "/suggested.yaml", logsOf(group)})
	}
	return advice
}

// advised counts the logs that have a suggestion.
func (o *Outcome) advised() (logs int) {
	for _, a := range o.Suggestions {
		logs += len(a.Logs)
	}
	return logs
}

// groupBy gathers the rows that key takes. The groups are in the order of their first rows.
func groupBy(rows []row, key func(row) (name string, taken bool)) [][]row {
	var groups [][]row
	places := map[string]int{}
	for _, r := range rows {
		name, taken := key(r)
		if !taken {
			continue
		}
		if _, known := places[name]; !known {
			places[name], groups = len(groups), append(groups, nil)
		}
		groups[places[name]] = append(groups[places[name]], r)
	}
	return groups
}

func largestFirst(groups [][]row) [][]row {
	slices.SortStableFunc(groups, func(a, b []row) int { return cmp.Compare(len(b), len(a)) })
	return groups
}

func logsOf(rows []row) []string {
	logs := make([]string, len(rows))
	for i, r := range rows {
		logs[i] = r.Log
	}
	return logs
}

// Some names the first few logs, and counts the rest.
func Some(logs []string) string {
	const named = 3
	if len(logs) <= named {
		return strings.Join(logs, ", ")
	}
	return fmt.Sprintf("%s and %d more", strings.Join(logs[:named], ", "), len(logs)-named)
}
