package output

// Validation is validation.json: how well a fitted model reproduces another log.
type Validation struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
	// Horizon is the length in seconds of the stretches after which the simulation restarts from the log.
	Horizon float64 `json:"horizon"`
	// HeadlinePercent is the lowest of the equations'.
	HeadlinePercent *float64 `json:"headline_percent"`
	// Outliers, such as a crash, and Rests were not scored.
	Outliers []Span `json:"outliers"`
	Rests    []Span `json:"rests"`
	// Offsets move each log's time onto the axis of the series.
	Offsets    []float64   `json:"-"`
	Equations  []Score     `json:"equations"`
	Parameters []Parameter `json:"parameters"`
	Warnings   []Warning   `json:"warnings"`
	Inputs     []Input     `json:"inputs"`
	Spec       string      `json:"spec"`
}

// The runs by which an equation is judged.
const (
	FreeRun      = "free"
	RestartedRun = "restarted"
)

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
	// TimeScale is the interval, in seconds, to which y and ŷ were low-passed for those, or 0. The raw ones have no filter.
	TimeScale            float64  `json:"time_scale"`
	RawFitPercent        *float64 `json:"raw_fit_percent"`
	RawRMS               *float64 `json:"raw_rms"`
	RawHorizonFitPercent *float64 `json:"raw_horizon_fit_percent"`
	RawHorizonRMS        *float64 `json:"raw_horizon_rms"`
	// JudgedBy is the run that suits the model, and HeadlinePercent its fit. R2 is the same as 1 − (1 − fit/100)², and
	// FittedR2 is the equation's R² in the fit, without the outliers.
	JudgedBy        string   `json:"judged_by,omitempty"`
	HeadlinePercent *float64 `json:"headline_percent"`
	R2              *float64 `json:"r2"`
	FittedR2        *float64 `json:"fitted_r2"`
	// Unstable says that the model's errors grow exponentially along this log.
	Unstable bool `json:"unstable"`
	Diverged bool `json:"diverged"`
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
