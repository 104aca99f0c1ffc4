package output

import (
	"encoding/json"

	"apefit/internal/atomicdir"
	"apefit/internal/table"
)

// Trajectory is consecutive rows of the replay of one log. Every slice has the length of Time.
type Trajectory struct {
	Log  int
	Time []float64
	// Theta holds Θ̂, a slice for each parameter.
	Theta [][]float64
	// GammaNorm is ‖Γ‖, MNorm ‖M‖, MMin the least eigenvalue of M, Forgetting l and Weight ℓ.
	GammaNorm, MNorm, MMin, Forgetting, Weight []float64
}

// Window is a stretch of one log that excited every parameter.
type Window struct {
	Log int
	// Alpha is the level that the window reached, and Condition the condition number of its information.
	Start, End, Alpha, Condition float64
	// Weakest is the parameter that it says least about.
	Weakest string
	Samples int
}

var (
	logColumn  = table.Column{Name: "log", Kind: table.Int32, Statistics: true}
	timeColumn = table.Column{Name: "t", Statistics: true}

	windowColumns = []table.Column{
		logColumn, {Name: "t_start"}, {Name: "t_end"}, {Name: "duration"}, {Name: "alpha"}, {Name: "condition"},
		{Name: "weakest", Kind: table.Text}, {Name: "samples", Kind: table.Int64},
	}
	parameterColumns = []table.Column{
		{Name: "name", Kind: table.Text},
		{Name: "unit", Kind: table.Text, Nullable: true},
		{Name: "estimate", Nullable: true},
		{Name: "std_error", Nullable: true},
		{Name: "ci_low", Nullable: true},
		{Name: "ci_high", Nullable: true},
		{Name: "final", Nullable: true},
		{Name: "identified", Kind: table.Bool},
		{Name: "reason", Kind: table.Text, Nullable: true},
		{Name: "cure", Kind: table.Text, Nullable: true},
	}
)

// WriteTrajectory copies rows to trajectory.parquet.
func (f *Folder) WriteTrajectory(rows *Trajectory) (err error) {
	if f.trajectory == nil {
		columns := append([]table.Column{logColumn, timeColumn}, f.thetaColumns()...)
		for _, name := range []string{"gamma_norm", "m_norm", "m_min", "forgetting", "weight"} {
			columns = append(columns, table.Column{Name: name})
		}
		if f.trajectory, err = f.newStream(trajectoryFile, columns); err != nil {
			return err
		}
	}
	values := rows.appendEstimates(make([]any, 0, len(rows.Theta)+7))
	return f.trajectory.append(len(rows.Time), append(values, rows.GammaNorm, rows.MNorm, rows.MMin, rows.Forgetting, rows.Weight)...)
}

// WriteWindow adds a row to windows.parquet.
func (f *Folder) WriteWindow(w Window) error {
	return f.windows.append(1, w.Log, w.Start, w.End, w.End-w.Start, w.Alpha, w.Condition, w.Weakest, w.Samples)
}

func (f *Folder) writeParameters(parameters []Parameter) error {
	s, err := f.newStream(parametersFile, parameterColumns)
	if err != nil {
		return err
	}
	for _, p := range parameters {
		err := s.append(1, p.Name, table.OrNull(p.Unit), p.Estimate, p.StdError, p.CILow, p.CIHigh, p.Final,
			p.Identified, table.OrNull(p.Reason), table.OrNull(p.Cure))
		if err != nil {
			return err
		}
	}
	return s.close()
}

func (f *Folder) thetaColumns() []table.Column {
	columns := make([]table.Column, len(f.meta.Parameters))
	for i, name := range f.meta.Parameters {
		columns[i].Name = "theta_" + name
	}
	return columns
}

// appendEstimates appends the values of the columns log, t and theta_<name>.
func (t *Trajectory) appendEstimates(values []any) []any {
	values = append(values, t.Log, t.Time)
	for _, theta := range t.Theta {
		values = append(values, theta)
	}
	return values
}

// stream is a staged Parquet file.
type stream struct {
	file  *atomicdir.File
	table *table.Writer
}

func (f *Folder) newStream(name string, columns []table.Column) (*stream, error) {
	inputs, err := json.Marshal(append([]Input{}, f.meta.Inputs...))
	if err != nil {
		return nil, err
	}
	file, err := f.area.Create(name)
	if err != nil {
		return nil, err
	}
	pairs := append(table.Provenance(Format, f.meta.Version, f.meta.Spec), table.Pair{Key: "apefit.inputs", Value: string(inputs)})
	writer, err := table.NewWriter(file, columns, pairs)
	if err != nil {
		return nil, file.Explain(err)
	}
	return &stream{file, writer}, nil
}

func (s *stream) append(rows int, values ...any) error {
	if err := s.file.Explain(nil); err != nil {
		return err
	}
	return s.file.Explain(s.table.Append(rows, values...))
}

// close finishes the file, if there is one.
func (s *stream) close() error {
	if s == nil {
		return nil
	}
	if err := s.file.Explain(nil); err != nil {
		return err
	}
	return s.file.Explain(s.table.Close())
}
