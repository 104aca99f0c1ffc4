package output

// Validation is validation.json: how well a fitted model reproduces another log.
type Validation struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
	// Horizon is the length in seconds of the stretches after which the simulation restarts from the log.
	Horizon    float64     `json:"horizon"`
	Equations  []Score     `json:"equations"`
	Parameters []Parameter `json:"parameters"`
	Warnings   []Warning   `json:"warnings"`
	Inputs     []Input     `json:"inputs"`
	Spec       string      `json:"spec"`
}

// Score says how well one equation reproduces its output y. A fit is 100·(1 − ‖y − ŷ‖/‖y − mean y‖) percent.
type Score struct {
	Text string `json:"text"`
	// Output names the signal that is scored.
	Output string `json:"output"`
	// Method is "simulation", "prediction" or "none".
	Method            string   `json:"method"`
	FitPercent        *float64 `json:"fit_percent"`
	RMS               *float64 `json:"rms"`
	HorizonFitPercent *float64 `json:"horizon_fit_percent"`
	HorizonRMS        *float64 `json:"horizon_rms"`
	Diverged          bool     `json:"diverged"`
	// Note says why the equation cannot be simulated, or when it diverged.
	Note string `json:"note,omitempty"`
	// Measured is y. Free is ŷ run from the first sample, and Restarted is ŷ restarted at every horizon. Any may be nil.
	Measured  *Series `json:"-"`
	Free      *Series `json:"-"`
	Restarted *Series `json:"-"`
}

// CommitValidation finishes a validation: validation.html and, last, validation.json.
// It leaves the files of a fit alone. If it fails it aborts the run.
func (f *Folder) CommitValidation(validation *Validation) error {
	defer f.Abort()
	if err := f.area.Write(validationPage, validation.page().Write); err != nil {
		return err
	}
	if err := f.writeJSON(validationFile, validation); err != nil {
		return err
	}
	return f.area.Commit(validationPage, validationFile)
}
