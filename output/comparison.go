package output

import "apefit/internal/table"

// Comparison is comparison.json: several estimators replayed on the same logs.
type Comparison struct {
	Format     int      `json:"format"`
	Version    string   `json:"version"`
	Parameters []string `json:"parameters"`
	// Truth holds the true parameters, or is nil where they are unknown.
	Truth      map[string]float64 `json:"truth" nil:"null"`
	Estimators []Contender        `json:"estimators"`
	Warnings   []Warning          `json:"warnings"`
	Inputs     []Input            `json:"inputs"`
	Spec       string             `json:"spec"`
}

// Contender is how one estimator fared.
type Contender struct {
	Name string `json:"name"`
	// Final is Θ̂ at the last sample, and ErrorNorm its distance ‖Θ̃‖ from the truth, if that is known.
	Final     map[string]float64 `json:"final"`
	ErrorNorm *float64           `json:"error_norm"`
	// Theta holds Θ̂, in the order of the parameters.
	Theta []*Series `json:"-"`
	// LogError is log10‖Θ̃‖, or nil without a truth.
	LogError  *Series `json:"-"`
	GammaNorm *Series `json:"-"`
}

// WriteComparison copies one estimator's rows to comparison.parquet. errorNorm is nil where the truth is unknown.
func (f *Folder) WriteComparison(method string, rows *Trajectory, errorNorm []float64) error {
	if err := f.startComparison(); err != nil {
		return err
	}
	var errorValue any
	if errorNorm != nil {
		errorValue = errorNorm
	}
	values := rows.appendEstimates(append(make([]any, 0, len(rows.Theta)+6), method))
	return f.comparison.append(len(rows.Time), append(values, errorValue, rows.GammaNorm, rows.MNorm)...)
}

func (f *Folder) startComparison() (err error) {
	if f.comparison == nil {
		columns := append([]table.Column{{Name: "estimator", Kind: table.Text}, logColumn, timeColumn}, f.thetaColumns()...)
		columns = append(columns, table.Column{Name: "error_norm", Nullable: true},
			table.Column{Name: "gamma_norm"}, table.Column{Name: "m_norm"})
		f.comparison, err = f.newStream(comparisonTable, columns)
	}
	return err
}

// CommitComparison finishes a comparison: comparison.parquet, comparison.html and, last, comparison.json.
// It leaves the files of a fit alone. If it fails it aborts the run.
func (f *Folder) CommitComparison(comparison *Comparison) error {
	defer f.Abort()
	if err := f.startComparison(); err != nil {
		return err
	}
	if err := f.comparison.close(); err != nil {
		return err
	}
	if err := f.area.Write(comparisonPage, comparison.page().Write); err != nil {
		return err
	}
	if err := f.writeJSON(comparisonFile, comparison); err != nil {
		return err
	}
	return f.area.Commit(comparisonTable, comparisonPage, comparisonFile)
}
