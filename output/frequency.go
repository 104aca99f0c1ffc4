package output

import (
	"apefit/internal/numeric"
	"apefit/internal/table"
)

const frequencyFile = "frequency.parquet"

// Coverage says where the logs measure the response from one input to one output.
type Coverage struct {
	Input  string `json:"input"`
	Output string `json:"output"`
	// Bands are where the coherence is at least 0.6. Message says so in words.
	Bands   []Band `json:"bands"`
	Message string `json:"message"`
}

// Band is a range of frequencies.
type Band struct {
	Low  float64 `json:"low_hz"`
	High float64 `json:"high_hz"`
}

// Frequency sums up frequency.parquet.
type Frequency struct {
	Responses []Coverage `json:"responses"`
	// Note says how far to trust them, or why there are none.
	Note string `json:"note"`
}

// Linear is the fitted model for small deviations from an operating point, in continuous time:
//
//	ẋ = A·x + B·u(t − delay)      y = C·x + D·u(t − delay)
type Linear struct {
	// Reason says why there is no linear model, in which case all else is empty.
	Reason string `json:"reason,omitempty"`
	// Exact says that the model is linear, so that the operating point does not matter.
	Exact bool `json:"exact"`
	// Note says what the linear model takes for granted.
	Note string `json:"note"`
	// States name the rows of A and B, Outputs those of C and D, and Inputs the columns of B and D. The lag of an input is
	// a state. An input that acts with two delays has two columns.
	States  []string `json:"states"`
	Inputs  []string `json:"inputs"`
	Outputs []string `json:"outputs"`

	A [][]float64 `json:"A"`
	B [][]float64 `json:"B"`
	C [][]float64 `json:"C"`
	D [][]float64 `json:"D"`
	// Delays are those of the inputs, in seconds.
	Delays []float64 `json:"delays"`
	// Poles are the eigenvalues of A, the slowest first.
	Poles []Pole `json:"poles"`
	// OperatingPoint holds the values of the states and the inputs there, by name.
	OperatingPoint map[string]float64 `json:"operating_point"`
}

// Pole is an eigenvalue in rad/s, with its natural frequency and its damping ratio. One at 0 has no damping.
type Pole struct {
	Real    float64  `json:"real"`
	Imag    float64  `json:"imag"`
	Hz      float64  `json:"hz"`
	Damping *float64 `json:"damping"`
}

// Response is the curves from one input to one output. A value that is not known is NaN.
type Response struct {
	Coverage
	// Gains are plain ratios, and phases are in degrees from −180 to 180. All have the length of Hz.
	Hz, Gain, Phase, Coherence, ModelGain, ModelPhase []float64
	// Step is the linear model's response to a unit step, at each StepTime. Both may be nil.
	StepTime, Step []float64
}

var frequencyColumns = []table.Column{
	{Name: "input", Kind: table.Text}, {Name: "output", Kind: table.Text}, {Name: "hz"},
	{Name: "gain", Nullable: true}, {Name: "phase_deg", Nullable: true}, {Name: "coherence"},
	{Name: "model_gain", Nullable: true}, {Name: "model_phase_deg", Nullable: true},
}

// WriteFrequency stages frequency.parquet.
func (f *Folder) WriteFrequency(responses []Response) error {
	s, err := f.newStream(frequencyFile, frequencyColumns)
	if err != nil {
		return err
	}
	for _, r := range responses {
		for k, hz := range r.Hz {
			known := func(values []float64) *float64 { return numeric.OrNil(values[k]) }
			err := s.append(1, r.Input, r.Output, hz, known(r.Gain), known(r.Phase), r.Coherence[k], known(r.ModelGain), known(r.ModelPhase))
			if err != nil {
				return err
			}
		}
	}
	return s.close()
}
