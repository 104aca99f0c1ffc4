package model

import (
	"strings"
	"testing"
)

// The forms with a continued line are those that PyYAML reads as the plain one.
func TestYAMLForms(t *testing.T) {
	const head, want = "parameters: [c, k]\n", "der(v) = u - c*v - k*y"
	for _, text := range []string{
		"equations:\n  - der(v) = u - c*v\n    - k*y",
		"equations:\n  - der(v) = u - c*v\n    - k*y\n\n\n",
		"equations:\n- der(v) = u\n  - c*v\n\n  - k*y # stiffness\n- der(y) = v\n",
		"equations:\n- der(v) = u\n  - c*v\n  - k*y\n# the end: of it\nwhere: u > 0\n",
		"equations: der(v) = u - c*v\n  - k*y\n",
		"equations: # one\n  der(v) = u - c*v\n  - k*y\n",
		"equations: [der(v) = u - c*v\n  - k*y, der(y) = v]\n",
		"equations: &all\n  - &first der(v) = u - c*v\n    - k*y\n",
		"\"equations\" :\n  -\n    der(v) = u - c*v\n    - k*y\n",
		"equations:\n  - >\n    der(v) = u - c*v\n    - k*y\n",
		"equations: |\n  der(v) = u - c*v\n  - k*y\n",
		"equations:\n  - \"der(v) = u - c*v\n    - k*y\"\n",
		"equations:\t\n  -\tder(v)\t=\tu - c*v \t- k*y\t# tabs\nwhere:\tu > 0\tand\ty > 0\n",
	} {
		s, err := Parse("spec.yaml", []byte(head+text))
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if got := s.Equations()[0].Text; got != want {
			t.Errorf("%q gives %q", text, got)
		}
	}
	// A comment ends a value, so the line after it must be neither added nor lost in silence.
	if s, err := Parse("spec.yaml", []byte(head+"equations:\n- der(v) = k*u - c*v # drag\n  - y\n")); err == nil && !strings.HasSuffix(s.Equations()[0].Text, "- y") {
		t.Errorf("the last line is lost: %s", s.Equations()[0].Text)
	}
	if s := mustParse(t, head+"csv: {separator: \"\t\"}\nequations: "+want); s.CSV.Separator != "\t" {
		t.Errorf("the separator is %q", s.CSV.Separator)
	}
}

func TestANoBreakSpaceInAColumnsName(t *testing.T) {
	for _, space := range []string{" ", "\u00a0"} {
		p, err := mustParse(t, "parameters: [a]\nequations: col(\"pos"+space+"y\") = a").Compile([]string{"pos", "pos\u00a0y"})
		if err != nil || p.Inputs()[0].Column != "pos\u00a0y" {
			t.Errorf("written with %q: %v", space, err)
		}
	}
}
