// Package suggest finds the names that a misspelt one may have meant.
package suggest

import (
	"slices"
	"strings"
)

// Nearest returns up to n of the known names, the most alike first. It leaves out those that have little in common with name.
func Nearest(name string, known []string, n int) []string {
	type candidate struct {
		name     string
		distance int
	}
	wanted := folded(name)
	var near []candidate
	for _, k := range known {
		other := folded(k)
		distance := editDistance(wanted, other)
		limit := max(len(wanted), len(other)) / 2
		if len(wanted) > 2 && strings.Contains(string(other), string(wanted)) {
			distance = min(distance, 2)
		}
		if distance <= limit {
			near = append(near, candidate{k, distance})
		}
	}
	slices.SortStableFunc(near, func(a, b candidate) int { return a.distance - b.distance })
	var names []string
	for _, c := range near[:min(n, len(near))] {
		names = append(names, c.name)
	}
	return names
}

// folded also cuts a name short, which bounds the cost of a comparison.
func folded(name string) []rune {
	runes := []rune(strings.ToLower(name))
	return runes[:min(len(runes), 64)]
}

// editDistance counts insertions, deletions, replacements and swaps of neighbours.
func editDistance(a, b []rune) int {
	var rows [3][65]int
	older, last, row := &rows[0], &rows[1], &rows[2]
	for j := range len(b) + 1 {
		last[j] = j
	}
	for i := range a {
		row[0] = i + 1
		for j := range b {
			replace := last[j]
			if a[i] != b[j] {
				replace++
			}
			row[j+1] = min(replace, last[j+1]+1, row[j]+1)
			if i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j] {
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
		older, last, row = last, row, older
	}
	return last[len(b)]
}
