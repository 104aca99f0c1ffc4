package batch

import (
	"cmp"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"apefit/internal/atomicdir"
	"apefit/internal/table"
	"apefit/output"
)

// summary is an archive's rows, in order of name.
type summary struct {
	Analysis
	extras *Extras
	rows   []row
}

// quantities names a row's estimates.
func (s summary) quantities() []string {
	if s.extras == nil {
		return s.Parameters
	}
	return slices.Concat(s.Parameters, s.extras.Derived, s.extras.Autos)
}

// kind is "parameter", "derived" or "auto".
func (s summary) kind(quantity int) string {
	switch {
	case quantity < len(s.Parameters):
		return "parameter"
	case quantity < len(s.Parameters)+len(s.extras.Derived):
		return "derived"
	}
	return "auto"
}

func newSummary(analysis Analysis, extras *Extras, rows []row) summary {
	// Names that are not UTF-8 can come out equal.
	slices.SortFunc(rows, func(a, b row) int {
		return cmp.Or(cmp.Compare(a.Log, b.Log), cmp.Compare(a.Link, b.Link), cmp.Compare(a.Error, b.Error))
	})
	return summary{analysis, extras, rows}
}

func (s summary) outcome() *Outcome {
	outcome := &Outcome{Format: Format, Logs: len(s.rows), Fleet: s.fleet(), Causes: s.causes(), Trends: s.trends(), Suggestions: s.advice()}
	for _, r := range s.rows {
		if r.failed() {
			outcome.Failures = append(outcome.Failures, Failure{r.Log, r.Error})
		} else if r.Verdict == output.Sufficient {
			outcome.Sufficient++
		}
	}
	outcome.Failed = len(outcome.Failures)
	outcome.OK = outcome.Logs - outcome.Failed
	return outcome
}

func (s summary) write(dir string, outcome *Outcome) error {
	files, err := atomicdir.Open(dir)
	if err != nil {
		return err
	}
	defer files.Abort()
	if err := files.Write(indexPage, s.page(outcome).Write); err != nil {
		return err
	}
	if err := files.Write(summaryText, s.writeCSV); err != nil {
		return err
	}
	if err := files.Write(summaryTable, s.writeParquet); err != nil {
		return err
	}
	return files.Commit(summaryFiles...)
}

func (s summary) columns() []table.Column {
	columns := []table.Column{
		{Name: "log", Kind: table.Text},
		{Name: "status", Kind: table.Text},
		{Name: "error", Kind: table.Text, Nullable: true},
		{Name: "verdict", Kind: table.Text, Nullable: true},
		{Name: "samples", Kind: table.Int64, Nullable: true},
		{Name: "windows", Kind: table.Int64, Nullable: true},
	}
	for _, prefix := range []string{"theta_", "std_error_"} {
		for _, name := range s.Parameters {
			columns = append(columns, table.Column{Name: prefix + name, Nullable: true})
		}
	}
	columns = append(columns, table.Column{Name: "warnings", Kind: table.Text, Nullable: true})
	if s.extras == nil {
		return columns
	}
	for i, name := range s.quantities() {
		if i >= len(s.Parameters) {
			columns = append(columns, table.Column{Name: s.kind(i) + "_" + name, Nullable: true}, table.Column{Name: "std_error_" + name, Nullable: true})
		}
	}
	columns = append(columns, table.Column{Name: "r2", Nullable: true})
	for _, name := range []string{"started", "vehicle", "firmware"} {
		columns = append(columns, table.Column{Name: name, Kind: table.Text, Nullable: true})
	}
	return columns
}

// cells returns a row's values in the order of the columns.
func (s summary) cells(r row) []any {
	n := len(s.Parameters)
	if r.failed() {
		return append([]any{r.Log, "failed", r.Error}, make([]any, len(s.columns())-3)...)
	}
	cells := []any{r.Log, "ok", nil, r.Verdict, r.Samples, r.Windows}
	for i := range n {
		cells = append(cells, cell(r.estimate(i).Value))
	}
	for i := range n {
		cells = append(cells, cell(r.estimate(i).StdError))
	}
	cells = append(cells, strings.Join(r.Warnings, " "))
	if s.extras == nil {
		return cells
	}
	for i := n; i < len(s.quantities()); i++ {
		cells = append(cells, cell(r.estimate(i).Value), cell(r.estimate(i).StdError))
	}
	return append(cells, cell(r.R2), table.OrNull(r.Started), table.OrNull(r.Vehicle), table.OrNull(r.Firmware))
}

func (s summary) writeParquet(w io.Writer) error {
	writer, err := table.NewWriter(w, s.columns(), table.Provenance(Format, s.Version, s.Spec))
	if err != nil {
		return err
	}
	for _, r := range s.rows {
		if err := writer.Append(1, s.cells(r)...); err != nil {
			return err
		}
	}
	return writer.Close()
}

func (s summary) writeCSV(w io.Writer) error {
	var record []string
	for _, column := range s.columns() {
		record = append(record, column.Name)
	}
	writer := csv.NewWriter(w)
	_ = writer.Write(record) // the writer keeps its first error
	for _, r := range s.rows {
		for i, value := range s.cells(r) {
			record[i] = csvField(value)
		}
		_ = writer.Write(record)
	}
	writer.Flush()
	return writer.Error()
}

func csvField(value any) string {
	switch value := value.(type) {
	case nil:
		return ""
	case float64:
		return strconv.FormatFloat(value, 'g', -1, 64)
	case string:
		// A spreadsheet runs text that starts like a formula, unless an apostrophe comes first.
		if start := strings.TrimLeft(value, " "); start != "" && strings.ContainsAny(start[:1], "=+-@\t\r\n") {
			return "'" + value
		}
	}
	return fmt.Sprint(value)
}
