package output

import (
	"strings"
	"testing"
)

func TestReportShowsSuggestionsAndChanges(t *testing.T) {
	known := func(name string, value float64) Quantity {
		return Quantity{Name: name, Estimate: &value, StdError: new(0.1), CILow: new(value - 0.2), CIHigh: new(value + 0.2), Identified: true}
	}
	s := NewSeries("k", 0, 200)
	s.Add([]float64{0, 200}, []float64{1, 2})
	result := &Result{
		Parameters: []Parameter{{Quantity: known("k", 7)}}, Inputs: []Input{{Name: "a"}, {Name: "b"}},
		Suggestions: []Suggestion{{Message: "add `f*sign(v)`", Parameters: []Quantity{known("k", 5), known("f", 3)}}},
		Changes:     []Change{{Log: 1, T: 12, Parameter: "k", Before: 6, After: 8}},
	}
	rest := render(t, result.page(&Plots{Offsets: []float64{0, 100}, Theta: []*Series{s}}))
	for _, want := range []string{"<h2>What is missing", "<code>f*sign(v)</code>", `caution">7.00`, ">5.00", "not in the spec", ">3.00",
		"at t = 12.00 s<small>b", "<h2>The replay", `"marks":[{"x":112,"text":"6.00 → 8.00"}]`} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("%q is missing or out of order", want)
		}
	}
}
