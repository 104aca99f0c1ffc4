package model

import (
	"fmt"
	"strings"
	"testing"
)

func repeat(n int, separator string, item func(i int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return strings.Join(items, separator)
}

func numbered(n int, separator, format string) string {
	return repeat(n, separator, func(i int) string {
		return strings.NewReplacer("#", fmt.Sprint(i), "+1", fmt.Sprint(i+1)).Replace(format)
	})
}

func TestLimits(t *testing.T) {
	const head = "parameters: [a]\nequations: y = a*u\n"
	for name, c := range map[string]struct {
		most   int
		figure string
		spec   func(n int) string
	}{
		"size": {maxSpecBytes, "256 KiB", func(n int) string { return head + strings.Repeat("#", n-len(head)) }},
		"brackets": {200, "200", func(n int) string {
			return "parameters: [a]\nequations: a*u = " + strings.Repeat("(", n) + "y" + strings.Repeat(")", n)
		}},
		"terms": {4998, "10000", func(n int) string { return "parameters: [a]\nequations: y = a*u" + strings.Repeat("+u", n) }},
		"parameters": {100, "100", func(n int) string {
			return "parameters: [" + numbered(n, ",", "p#") + "]\nequations: y = " + numbered(n, "+", "p#*u#")
		}},
		"equations": {64, "64", func(n int) string { return "parameters: [a]\nequations:\n" + numbered(n, "\n", "- y# = a*u") }},
		"entries of Φ": {32, "512", func(n int) string {
			return "parameters: [" + numbered(16, ",", "p#") + "]\nequations:\n" + strings.Repeat("- y = "+numbered(16, "+", "p#*u#")+"\n", n)
		}},
		"autos": {8, "8", func(n int) string {
			return "parameters: [a]\nconstants: {" + numbered(n, ",", "c#: auto") + "}\nequations: y = a*u*" + numbered(n, "*", "c#")
		}},
		"chain": {200, "200", func(n int) string { return head + "signals:\n" + numbered(n, "\n", "  s#: s+1") }},
		"operations": {99, "100000", func(n int) string {
			return head + "signals:\n  s: &s u" + strings.Repeat("+u", 499) + "\n" + numbered(n, "\n", "  s#: *s")
		}},
		"states": {64, "64", func(n int) string {
			return "parameters: [a]\nstates: [" + numbered(n, ",", "x#") + "]\nequations:\n" + numbered(n, "\n", "- der(x#) = a*u")
		}},
		"entries": {4996, "10000", func(n int) string { return head + "constants:\n" + numbered(n, "\n", "  c#: 1") }},
	} {
		if _, err := Parse("spec.yaml", []byte(c.spec(c.most))); err != nil {
			t.Errorf("%s, at the limit: %.300v", name, err)
		}
		if _, err := Parse("spec.yaml", []byte(c.spec(c.most+1))); err == nil || !strings.Contains(err.Error(), "limit of "+c.figure) {
			t.Errorf("%s, past the limit: %.300v", name, err)
		}
	}
	for name, text := range map[string]string{
		"YAML brackets": "a: " + strings.Repeat("[", 100000), "YAML dashes": strings.Repeat("- ", 100000),
		"indentation":  repeat(400, "\n", func(i int) string { return strings.Repeat(" ", i) + "a:" }),
		"coefficients": "parameters: [a]\nequations: y = u" + numbered(1900, "", "*exp(a + #)"),
		"aliases":      "a0: &a0 [1, 1]\n" + numbered(40, "\n", "a+1: &a+1 [*a#, *a#]"),
	} {
		if _, err := Parse("spec.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), "limit of") || len(err.Error()) > 500 {
			t.Errorf("%s: %.600v", name, err)
		}
	}
}
