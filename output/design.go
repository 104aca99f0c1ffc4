package output

import (
	"encoding/csv"
	"io"
	"strconv"
	"strings"

	"apefit/internal/atomicdir"
)

const (
	manoeuvreFile = "manoeuvre.csv"
	designPage    = "design.html"
	designFile    = "design.json"
)

// Conditions is what a design needs to know of the fitted log: the first, if there were several.
type Conditions struct {
	Rate    float64 `json:"rate"` // Hz
	Columns []Level `json:"columns"`
	// Stored holds the values that the spec takes from the log, by their text in the spec.
	Stored map[string]float64 `json:"stored,omitempty"`
}

// Level is a column's trim, and the standard deviation of its white noise.
type Level struct {
	Name  string  `json:"name"`
	Trim  float64 `json:"trim"`
	Noise float64 `json:"noise"`
	// Misfit is the white noise on the column that would spoil the estimates as much as its equation's residual does.
	Misfit float64 `json:"misfit,omitempty"`
	// Derivative names the column that the log shows to be this one's rate of change.
	Derivative string `json:"derivative,omitempty"`
}

// Design is design.json: the manoeuvre to fly next, and what a fit of its log is predicted to give.
type Design struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
	// Shape names the one of Shapes that manoeuvre.csv holds, and that Parameters, Limits and Signals describe.
	Shape      string       `json:"shape"`
	Criterion  string       `json:"criterion"` // "d" or "mean"
	Duration   float64      `json:"duration"`
	Rate       float64      `json:"rate"`
	Parameters []Prediction `json:"parameters"`
	Limits     []Reach      `json:"limits"`
	// Signals are the designed inputs, and then the outputs and the other limited signals.
	Signals  []Course  `json:"signals"`
	Shapes   []Shape   `json:"shapes"`
	Warnings []Warning `json:"warnings"`
	Inputs   []Input   `json:"inputs"` // the fitted logs
	Spec     string    `json:"spec"`
}

// Prediction is the error that an unknown would have, if the model is right. It is nil where the manoeuvre does not determine it.
type Prediction struct {
	Name     string   `json:"name"`
	Unit     string   `json:"unit,omitempty"`
	Value    float64  `json:"value"` // that the design assumes
	StdError *float64 `json:"std_error"`
	// Before is the fitted log's standard error.
	Before *float64 `json:"std_error_before"`
}

// Reach is a limit, from trim, and the largest share of it that is used with the parameters up to one standard error off.
type Reach struct {
	Name  string  `json:"name"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
	Share float64 `json:"share"`
}

// Course is one signal through the manoeuvre.
type Course struct {
	Name string `json:"name"`
	// Role is "input", "output" or "limited".
	Role string  `json:"role"`
	Trim float64 `json:"trim"`
	// Noise is what the prediction assumes of an output.
	Noise float64 `json:"noise,omitempty"`
	// Values are from trim, at the times T. An input's are the rows of manoeuvre.csv.
	T      []float64 `json:"-"`
	Values []float64 `json:"-"`
}

// Shape is the best manoeuvre of one kind within the limits.
type Shape struct {
	// Name is "optimal", "doublet", "3211", "sweep" or "multisine".
	Name string `json:"name"`
	// Settings are in seconds and hertz, and Amplitudes the largest size of each input from trim.
	Settings   map[string]float64 `json:"settings"`
	Amplitudes map[string]float64 `json:"amplitudes"`
	// RelativeError is the geometric mean of std_error/|value| over the parameters that the design is for. It leaves out
	// those that no shape determines, and is nil if this one misses another.
	RelativeError *float64     `json:"relative_error"`
	Parameters    []Prediction `json:"parameters"`
}

// WriteDesign writes manoeuvre.csv, design.html and, last, design.json. It leaves the files of a fit alone.
func WriteDesign(dir string, d *Design) error {
	area, err := atomicdir.Open(dir)
	if err != nil {
		return err
	}
	defer area.Abort()
	names := []string{manoeuvreFile, designPage, designFile}
	for i, encode := range []func(io.Writer) error{d.writeManoeuvre, d.page().Write, func(w io.Writer) error { return WriteJSON(w, d) }} {
		if err := area.Write(names[i], encode); err != nil {
			return err
		}
	}
	return area.Commit(names...)
}

func (d *Design) writeManoeuvre(w io.Writer) error {
	row, columns := []string{"t"}, [][]float64{nil}
	for _, s := range d.Signals {
		if s.Role == "input" {
			row, columns = append(row, inert(s.Name)), append(columns, s.Values)
			columns[0] = s.T
		}
	}
	table := csv.NewWriter(w)
	err := table.Write(row)
	for k := 0; k < len(columns[0]) && err == nil; k++ {
		for i, column := range columns {
			row[i] = strconv.FormatFloat(column[k]+0, 'g', -1, 64)
		}
		err = table.Write(row)
	}
	table.Flush()
	return table.Error()
}

// inert keeps a spreadsheet from taking a column's name for a formula.
func inert(name string) string {
	if strings.IndexAny(name, "=+-@\t\r") == 0 {
		return "'" + name
	}
	return name
}
