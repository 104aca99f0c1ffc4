package output

import "fmt"

// Format is the version of the files that this package writes.
const Format = 1

// The values of Result.Verdict.
const (
	Sufficient   = "sufficient"
	Insufficient = "insufficient"
)

// Result is result.json. Times are seconds on the log's own clock; a nil number is one that the log does not determine.
type Result struct {
	Format  int    `json:"format"`
	Version string `json:"version"`
	Verdict string `json:"verdict"`
	Samples int    `json:"samples"`
	Rows    Rows   `json:"rows"`
	Windows int    `json:"windows"`
	// Objective is "equation" or "output": the error that the estimates minimise.
	Objective  string      `json:"objective"`
	Parameters []Parameter `json:"parameters"`
	// Autos are the values that the spec left on auto, with their errors.
	Autos   []Quantity        `json:"autos"`
	Derived []Quantity        `json:"derived"`
	Signals map[string]Timing `json:"signals"`
	// Constants holds the fitted value of each constant that the spec left on auto.
	Constants map[string]float64 `json:"constants"`
	// Representative holds one set of values, out of many that fit alike, for the unknowns that the model's form leaves open.
	// They are no estimates. They let the model be simulated.
	Representative map[string]float64 `json:"representative,omitempty"`
	Equations      []Equation         `json:"equations"`
	// TimeScale is the interval, in seconds, to which the equations were low-passed.
	TimeScale float64 `json:"time_scale"`
	// Correlation is between the estimates, in the order of Parameters.
	Correlation [][]*float64 `json:"correlation"`
	Excitation  Excitation   `json:"excitation"`
	Estimator   Estimator    `json:"estimator"`
	Warnings    []Warning    `json:"warnings"`
	// Suggestions are amended specs that fit the logs better, the best first.
	Suggestions []Suggestion `json:"suggestions"`
	Inputs      []Input      `json:"inputs"`
	// Changes are the parameters that did not keep their values, in the order of time.
	Changes []Change `json:"changes"`
	// Recordings holds the date, vehicle and firmware of the inputs that state any.
	Recordings []Recording `json:"recordings,omitempty"`
	// Conditions is what a design needs to know of the log. An older result has none.
	Conditions *Conditions `json:"conditions,omitempty"`
	// Frequency and Linear are nil if they were not asked for.
	Frequency *Frequency `json:"frequency,omitempty"`
	Linear    *Linear    `json:"linear,omitempty"`
	// Spec is the resolved spec, as YAML.
	Spec string `json:"spec"`
}

// Rows says what became of the rows of the logs' common clocks. The others add up to Read.
type Rows struct {
	Read int `json:"read"`
	// Where counts the rows that the spec's condition refuses, and Gaps those on which a column has no value or a term is
	// not finite, or that lie in a segment too short for the estimate's filter.
	Where int `json:"where"`
	Gaps  int `json:"gaps"`
	// Rests counts the rows that every equation set aside as still, and Outliers those that some equation left out.
	Rests    int `json:"rests"`
	Outliers int `json:"outliers"`
	Used     int `json:"used"`
}

// String lists the counts that are not 0, as in "6001 rows read: 200 at rest, 5801 used".
func (r Rows) String() string {
	text := fmt.Sprintf("%d rows read:", r.Read)
	for _, lost := range []struct {
		rows int
		how  string
	}{{r.Where, "refused by where"}, {r.Gaps, "in gaps"}, {r.Rests, "at rest"}, {r.Outliers, "left out as outliers"}} {
		if lost.rows > 0 {
			text += fmt.Sprintf(" %d %s,", lost.rows, lost.how)
		}
	}
	if r.Used == r.Read {
		return text + " all used"
	}
	return text + fmt.Sprintf(" %d used", r.Used)
}

// Quantity is an estimated number with its standard error and 95% interval.
type Quantity struct {
	Name       string   `json:"name"`
	Unit       string   `json:"unit,omitempty"`
	Estimate   *float64 `json:"estimate"`
	StdError   *float64 `json:"std_error"`
	CILow      *float64 `json:"ci_low"`
	CIHigh     *float64 `json:"ci_high"`
	Identified bool     `json:"identified"`
	// Reason says why the quantity is not identified, and Cure what would identify it.
	Reason string `json:"reason,omitempty"`
	Cure   string `json:"cure,omitempty"`
}

// Parameter is one entry of Θ.
type Parameter struct {
	Quantity
	// Final is the replayed Θ̂ at the last sample; nil where no estimator was run.
	Final *float64 `json:"final,omitempty"`
}

// Timing is a signal's delay and lag in seconds, given or fitted.
type Timing struct {
	Delay float64 `json:"delay"`
	Lag   float64 `json:"lag"`
}

// Equation says how well the estimate fits one equation, on the filtered data that is not at rest, outliers included.
type Equation struct {
	Text string   `json:"text"`
	R2   *float64 `json:"r2"`
	RMS  *float64 `json:"rms"`
	// R2Used is the R² without the outliers, of the equation solved for its highest derivative; nil if there are none.
	R2Used *float64 `json:"r2_used,omitempty"`
	// TimeScale is the interval, in seconds, to which this equation was low-passed.
	TimeScale float64 `json:"time_scale,omitempty"`
}

// Excitation says when the log carried information.
type Excitation struct {
	// Kind is "persistent", "finite" or "none".
	Kind string `json:"kind"`
	// Alpha is the level that a window must reach.
	Alpha float64 `json:"alpha"`
	// Spans are the windows, merged where they lie close together.
	Spans []Span `json:"spans"`
	// Outliers are the stretches that were left out because they disagree with the rest.
	Outliers []Span `json:"outliers"`
}

// Span is a stretch of one log. Log is the input's position, from 0.
type Span struct {
	Log   int     `json:"log"`
	Start float64 `json:"t_start"`
	End   float64 `json:"t_end"`
}

// Estimator holds the settings of the replay, given or chosen. Apart from Method, they are the spec's estimator keys.
type Estimator struct {
	Method   string             `json:"method"`
	Mode     string             `json:"mode"`
	Kappa    float64            `json:"kappa"`
	K0       float64            `json:"k0"`
	L0       float64            `json:"l0"`
	Ell0     float64            `json:"ell0"`
	GammaMax float64            `json:"gamma_max"`
	MMax     float64            `json:"m_max"`
	Rate     float64            `json:"rate"`
	Scales   map[string]float64 `json:"scales"`
	// Gain is Γ0, for a method that has a constant one.
	Gain     map[string][]float64 `json:"gain,omitempty"`
	Weights  []float64            `json:"weights"`
	Gate     bool                 `json:"gate"`
	Outliers bool                 `json:"outliers"`
}

// Warning is a reason to doubt the result. Code is for programs, Message for people.
type Warning struct {
	Code    string `json:"code"`
	Message string `json:"message"`
}

// Input names one log, without its folder.
type Input struct {
	Name   string `json:"name"`
	SHA256 string `json:"sha256"`
}
