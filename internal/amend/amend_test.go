package amend

import (
	"fmt"
	"strings"
	"testing"

	"apefit/model"
)

const commented = `# Rig 3, "as built"
parameters:
  b: {min: 0}   # gain
  c:
signals:
  u: Throttle/100   # per cent
  v:
    expr: speed
    hold: true

# Newton's law
equations:
  - der(v) = b*u - c*v   # no drag yet
`

func TestEditsKeepCommentsAndLayout(t *testing.T) {
	for _, c := range []struct {
		name     string
		edit     func(d *Document)
		old, new string
	}{
		{"parameter", func(d *Document) { d.AddParameter("k") }, "  c:\n", "  c:\n  k: {}\n"},
		{"option of a short signal", func(d *Document) { d.SetOption("u", "lag", "auto") }, "u: Throttle/100 ", "u: {expr: Throttle/100, lag: auto} "},
		{"option in a block", func(d *Document) { d.SetOption("v", "delay", "0.1") }, "hold: true\n", "hold: true\n    delay: 0.1\n"},
		{"option replaced", func(d *Document) { d.SetOption("v", "hold", "false") }, "hold: true", "hold: false"},
		{"wrap", func(d *Document) { d.Wrap("v", func(x string) string { return "min(" + x + ", 1)" }) }, "expr: speed", "expr: 'min(speed, 1)'"},
		{"term", func(d *Document) { d.Extend(0, " + v^2") }, "c*v ", "c*v + v^2 "},
		{"section", func(d *Document) { d.Define("constants", "g", "9.81") }, "# Newton", "constants:\n  g: 9.81\n# Newton"},
	} {
		d := New(commented)
		c.edit(d)
		if want := strings.Replace(commented, c.old, c.new, 1); d.String() != want {
			t.Errorf("%s: got\n%swant\n%s", c.name, d, want)
		}
	}
}

// The spec's own parser is the judge: however one model is written, the same edits must give the same model.
func TestEveryStyleOfYAMLGivesTheSameModel(t *testing.T) {
	parse := func(text string) string {
		spec, err := model.Parse("spec.yaml", []byte(text))
		if err != nil {
			t.Fatalf("%v in\n%s", err, text)
		}
		return fmt.Sprint(spec.Parameters, spec.Equations()[0].Text, spec.Timings([]float64{0.5}))
	}
	want := parse("parameters: [b, c, k]\nsignals: {u: {lag: auto}}\nequations:\n  - der(v) = b*u - c*v + k\n")
	for _, text := range []string{
		"parameters: [b, c]\nequations:\n  - der(v) = b*u - c*v",
		"parameters:\n- b\n- c # last\nequations:\n- der(v) = b*u - c*v\n",
		"---\nequations: [\"der(v) = b*u - c*v\"]\nparameters: {b: {}, c: {}}\n...\n",
		`{"parameters": ["b", "c"], "equations": ["der(v) = b*u - c*v"]}`,
		"  parameters: [b,\n    c, ]\n  signals: {}\n  equations: 'der(v) = b*u - c*v'\n",
		"parameters: [b, c]\nsignals:\n  u:\nequations:\n  - >-\n    der(v) = b*u\n    - c*v\n",
		"parameters: [b, c]\nequations:\n  - der(v) = b*u\n      - c*v # it's: [odd\n",
	} {
		d := New(text)
		d.AddParameter("k")
		d.Extend(0, " + k")
		d.SetOption("u", "lag", "auto")
		if got := parse(d.String()); got != want {
			t.Errorf("%s\nbecame\n%s\nwhich is\n%s\nnot\n%s", text, d, got, want)
		}
	}
}

func TestAliasReplacesWholeOperandsButNotInWhere(t *testing.T) {
	d := New("parameters: [b]\nwhere: RC.C1 > 0\nequations:\n  - der(v) = b*RC.C1 + RC.C10 + col('RC.C1')\n")
	d.Alias(d.Unused("b"), "RC.C1")
	if want := "parameters: [b]\nwhere: RC.C1 > 0\nsignals:\n  b_2: RC.C1\nequations:\n  - der(v) = b*b_2 + RC.C10 + b_2\n"; d.String() != want {
		t.Errorf("got\n%s", d)
	}
}

func TestAliasReplacesACallHoweverItIsSpaced(t *testing.T) {
	d := New("parameters: [b]\nequations: v = b*integral( 2*u ) + backward_integral(2*u)\n")
	d.Alias("q", "integral(2*u)")
	if want := "parameters: [b]\nsignals:\n  q: integral(2*u)\nequations: v = b*q + backward_integral(2*u)\n"; d.String() != want {
		t.Errorf("got\n%s", d)
	}
}
